import { sameIssuer } from '../config/issuer-url.js';
import {
  checkProfileStands,
  saveLoginProfile,
  type LoginProfile,
} from '../config/login-profile.js';
import { AuthctlError, hasCode } from '../core/errors.js';
import type { SecurityContext, SecurityContextRepository } from '../core/security-context.js';
import { enforce, fail } from '../oauth/checks.js';
import type { StoreKind } from '../store/session-record.js';
import { formatDuration } from '../support/time.js';
import { unboundWarning } from './binding.js';
import { issuerOfSession } from './issuer.js';
import type { SessionRepository } from './repository.js';
import { isSameUser, type Session, type SessionAuthentication } from './session.js';
import { ignoredAudienceWarning } from './tokens/fit.js';
import type { Workspace } from './workspace.js';

/** Where a login's session is to go. */
export interface Placement {
  readonly store: StoreKind;
  /** Asked before another user's session is replaced. It may name another profile to save to. */
  readonly keepBoth?: (previous: Session, next: Session) => Promise<LoginProfile | undefined>;
}

/** The profile that a login saves to, and the session that is there already. */
export class LoginPlace implements SecurityContextRepository<SessionAuthentication> {
  repository: SessionRepository;
  #replaced: Session | undefined;

  constructor(
    private readonly workspace: Workspace,
    public profile: LoginProfile,
    private readonly placement: Placement,
  ) {
    this.repository = workspace.repository(profile.name);
  }

  /** Throws if there is a session that must not be overwritten, such as a newer authctl's. */
  async loadContext(): Promise<SecurityContext<SessionAuthentication>> {
    try {
      return await this.repository.loadContext();
    } catch (error) {
      const inKeychain = error instanceof AuthctlError && error.code.startsWith('keychain_');
      if ((inKeychain && this.placement.store === 'file') || hasCode(error, 'store_damaged'))
        return { authentication: null };
      throw error;
    }
  }

  /** Refuses a session that cannot be used, and moves to another profile if the user wants that. */
  async settle(next: Session): Promise<void> {
    const { keepBoth } = this.placement;
    refuseExpired(next, this.workspace.now());
    if (next.settings.dpop && !next.client?.dpopKey) this.workspace.warn(unboundWarning(next));
    const ignored = ignoredAudienceWarning(next);
    if (ignored) this.workspace.warn(ignored);
    const previous = keepBoth && (await this.loadContext()).authentication?.session;
    if (!previous || isSameUser(previous, next)) return;
    this.profile = (await keepBoth(previous, next)) ?? this.profile;
    this.repository = this.workspace.repository(this.profile.name);
  }

  async saveContext({ authentication }: SecurityContext<SessionAuthentication>): Promise<void> {
    if (!authentication) return;
    const { workspace, profile } = this;
    checkProfileStands(workspace.settings.read(), profile);
    const previous = (await this.loadContext()).authentication?.session;
    const session = knowing(previous, authentication.session);
    await this.repository.replace(session, {
      previous,
      before: profile.before,
      saveSettings: () => saveLoginProfile(workspace.settings, profile, workspace.warn),
      // An issuer may serve both logins of one user from one grant. Revoking would then end both.
      retired: () =>
        (this.#replaced = previous && !isSameUser(previous, session) ? previous : undefined),
    });
  }

  async revokeReplaced(): Promise<void> {
    const { workspace, profile } = this;
    const old = this.#replaced;
    if (!old) return;
    const { status, detail } = await issuerOfSession(workspace, old, profile).revoke(old);
    // Changing the local identity is routine, but the end of a real session should be seen.
    if (profile.local && status !== 'failed') return;
    workspace.warn(`This replaced the session of ${old.identity.name}. ${detail}`);
  }
}

/** That an issuer narrows a login is found out by losing scopes, which must not happen twice. */
function knowing(previous: Session | undefined, next: Session): Session {
  const narrows =
    previous?.refreshNarrows && sameIssuer(previous.identity.issuer, next.identity.issuer);
  return narrows ? { ...next, refreshNarrows: true } : next;
}

/** The checks of a token allow for clocks that differ, but no command hands out an expired one. */
function refuseExpired({ tokens: { expiresAt = Infinity }, renewal }: Session, now: number): void {
  if (expiresAt > now || renewal?.refreshToken) return;
  enforce([fail('expiry', `it expired ${formatDuration(now - expiresAt)} ago`)]);
}
