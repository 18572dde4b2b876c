import type { LoginProfile } from '../config/login-profile.js';
import { loginHint, type Profile } from '../config/profile.js';
import { otherProfileHint, type Selection } from '../config/selection.js';
import { changedTarget, isTargetOf, keyOf, namedTarget, type Target } from '../config/target.js';
import {
  checkMayBeShown,
  namesOfVariables,
  settingsIn,
  standInOf,
  withheldFrom,
  type Variables,
} from '../config/variables.js';
import {
  AuthenticationError,
  AuthenticationServiceError,
  hasCode,
  isRefusal,
} from '../core/errors.js';
import { scopesIn } from '../oauth/claims.js';
import type { Credential } from '../oauth/presentation.js';
import { unboundWarning } from './binding.js';
import type { Login } from './login.js';
import type { Logout } from './logout.js';
import { withTokens, type Session } from './session.js';
import type { StandIns } from './stand-in.js';
import { cannotRenew, expiryOf, isFresh, isUsable, type Freshness } from './tokens/freshness.js';
import type { Workspace } from './workspace.js';

/** Which token a caller wants, and how fresh. */
export type Wanted = Freshness & Target;

/** A token that is ready to send, and the session that it came from. */
export interface Token extends Credential {
  readonly expiresAt: number | undefined;
  readonly session: Session;
}

/** Gets, makes and ends sessions, for the CLI and the library alike. Slow parts load on first use. */
export class Sessions {
  #loadedStandIns: Promise<StandIns> | undefined;

  constructor(private readonly workspace: Workspace) {}

  /** The session that the variables give, else the stored one, renewed if it is not fresh enough. */
  async current(selection: Selection, freshness: Freshness): Promise<Session> {
    if (standInOf(selection.variables)) return (await this.#standIns()).get(selection, freshness);
    const session = await this.#freshen(selection, await this.stored(selection), freshness);
    const { audience = session.settings.audience } = selection.settings;
    if (audience === session.settings.audience || freshness.idToken) return session;
    const { namesApiOf } = await import('./tokens/fit.js');
    if (!namesApiOf(session, { audience })) {
      this.workspace.warn(
        `These are the roles and scopes of a login that was not for '${audience ?? ''}'. ${loginHint(selection)}`,
      );
    }
    return session;
  }

  /** An access token of the current session, for its own API or another, or its ID token. */
  async token(selection: Selection, wanted: Wanted): Promise<Token> {
    const session = await (wanted.idToken
      ? this.current(selection, wanted)
      : this.#forTarget(selection, wanted));
    const value = wanted.idToken ? session.tokens.idToken : session.tokens.accessToken;
    const variable = standInOf(selection.variables);
    if (!value) {
      const first = variable ? `Unset ${variable}, and log` : 'Log';
      throw new AuthenticationError('credentials_required', 'This login has no ID token.', {
        hint: `${first} in as a user, with the scope \`openid\`.`,
      });
    }
    const now = this.workspace.now();
    const expiresAt = expiryOf(session.tokens, wanted, now);
    const dpopKey = session.tokens.dpop && !wanted.idToken ? session.client?.dpopKey : undefined;
    if (selection.settings.dpop && !session.client?.dpopKey && !wanted.idToken)
      this.workspace.warnOnce(unboundWarning(session));
    if ((expiresAt ?? Infinity) > now) return { value, dpopKey, expiresAt, session };
    const hint = variable ? `Check the clock, and renew ${variable}.` : loginHint(selection);
    if (!wanted.idToken) throw cannotRenew(session.tokens, {}, now, hint);
    const message = 'The ID token has expired, and the issuer gives no new one on renewal.';
    throw new AuthenticationError('session_expired', message, { hint });
  }

  /** Asks the issuer whether `session` still holds, and throws if not. That may renew it. */
  async confirm(selection: Selection, session: Session): Promise<Session> {
    const { issuerOfSession } = await import('./issuer.js');
    const isStored = session.source !== 'env';
    if (!isStored) checkMayBeShown('the token in the variables', selection);
    const valid = isStored ? await this.#freshen(selection, session, { minTtl: 0 }) : session;
    if (valid !== session) return valid;
    const outcome = await issuerOfSession(this.workspace, session, selection).confirm(session);
    if (outcome !== 'test-by-renewing') return session;
    if (isStored) return this.#freshen(selection, session, { refresh: true });
    // A client grant from variables has only just been made, unless it is borrowed from `exec`.
    return selection.variables.token ? this.current(selection, { refresh: true }) : session;
  }

  /** Authenticates, and saves the session and the profile. A failure changes neither. */
  async logIn(profile: LoginProfile, login: Login): Promise<Session> {
    return (await import('./login.js')).runLoginFilter(this.workspace, profile, login);
  }

  /** Revokes and deletes a profile's session. Undefined if there is none. */
  async logOut(profile: string, force = false): Promise<Logout | undefined> {
    return (await import('./logout.js')).logOut(this.workspace, profile, force);
  }

  /** The stored session as it is. This warns of variables that someone expects to have an effect. */
  async stored(selection: Selection): Promise<Session> {
    const { workspace } = this;
    const { name, variables, withheld } = selection;
    const session = await workspace
      .repository(name)
      .find(selection)
      .catch((error: unknown) => {
        if (!hasCode(error, 'not_logged_in')) throw error;
        if (variables.issuer) throw lacking(variables);
        const isUnchosen = selection.local && selection.chosenBy === 'default';
        const other = isUnchosen && otherProfileHint(workspace.settings.lastRead);
        throw other ? Object.assign(error, { hint: `${error.hint ?? ''} ${other}` }) : error;
      });
    const { empty = [], passedOver } = variables;
    const outcome = `so this runs as ${session.identity.name}, who is logged in to profile '${name}'.`;
    if (empty.length > 0)
      workspace.warnOnce(`There is nothing in ${namesOfVariables(empty)}, ${outcome}`);
    if (passedOver) workspace.warnOnce(`${passedOver} is for another issuer, ${outcome}`);
    if (withheld.length > 0) {
      const { message, hint = '' } = withheldFrom(selection, namesOfVariables(withheld));
      workspace.warnOnce(`${message} ${hint}`);
    }
    return session;
  }

  #standIns(): Promise<StandIns> {
    const { workspace } = this;
    return (this.#loadedStandIns ??= import('./stand-in.js').then(
      (it) => new it.StandIns(workspace),
    ));
  }

  /** The current session, with the wanted target's token in place of its own. */
  async #forTarget(selection: Selection, wanted: Wanted): Promise<Session> {
    const { settings, variables } = selection;
    const named = namedTarget(wanted, settings) ?? namedTarget(targetOfStep(selection), settings);
    const standsIn = standInOf(variables) !== undefined;
    if (standsIn) {
      const standIns = await this.#standIns();
      if (!named) return standIns.unaimed(selection, wanted);
      const granted = await standIns.grantedFor(selection, named, wanted);
      if (granted) return granted;
    }

    const session = await (standsIn ? this.current(selection, wanted) : this.stored(selection));
    const target = named ?? targetOfChangedProfile(selection, session);
    if (!target)
      return this.#checkAudience(selection, await this.#freshen(selection, session, wanted));
    const kept = session.targets?.[keyOf(target)];
    if (kept?.accessToken && isFresh(kept, wanted, this.workspace.now()))
      return withTokens(session, target, kept);
    if (!standsIn && isTargetOf(session.settings, target)) {
      const { checked, isLoginFor } = await import('./tokens/fit.js');
      if (isLoginFor(session, target))
        return checked(await this.#freshen(selection, session, wanted), target, selection);
    }
    // A grant for the target may end the login's own token, so the session is read again.
    const own = async (freshness: Freshness): Promise<Session> =>
      standsIn ? session : this.#freshen(selection, await this.stored(selection), freshness);
    const { TargetToken } = await import('./tokens/targets.js');
    const demand = { target, named: named !== undefined, wanted, own };
    return new TargetToken(this.workspace, selection, session, demand).get();
  }

  /** Returns `session`. Its login has warned of an ignored audience, but a variable asks for it anew. */
  async #checkAudience(selection: Selection, session: Session): Promise<Session> {
    if (!selection.variables.audience) return session;
    const warning = (await import('./tokens/fit.js')).ignoredAudienceWarning(session);
    if (warning) this.workspace.warnOnce(warning);
    return session;
  }

  /** `session`, renewed first if it is not fresh enough. */
  async #freshen(profile: Profile, session: Session, freshness: Freshness): Promise<Session> {
    const { workspace } = this;
    const { now } = workspace;
    const usable = (): boolean => isUsable(session.tokens, freshness, now());
    if (isFresh(session.tokens, freshness, now())) return session;
    if (!session.renewal) {
      if (usable()) return session;
      throw cannotRenew(session.tokens, freshness, now(), loginHint(profile));
    }
    try {
      return await (await import('./tokens/renewal.js')).renew(workspace, profile, session);
    } catch (error) {
      if (!(error instanceof AuthenticationServiceError && usable())) throw error;
      // A grant that failed halfway may have ended the token.
      const { tokens } = await workspace.repository(profile.name).find(profile);
      if (!isUsable(tokens, {}, now())) throw error;
      workspace.warn(`The token is about to expire and could not be renewed. ${error.message}`);
      return session;
    }
  }
}

/** Whether logging in could mend the failure to get a token. */
export function callsForLogin(
  error: unknown,
  { variables }: Selection,
  { idToken }: Wanted,
): error is AuthenticationError {
  // A target that the issuer will not grant is no reason to replace a good session.
  const isAboutTarget = hasCode(error, 'credentials_required') && !idToken;
  // No login would help against a variable, which takes precedence over it.
  return !isAboutTarget && isRefusal(error) && !standInOf(variables);
}

function targetOfChangedProfile({ settings }: Profile, session: Session): Target | undefined {
  const scopes = session.settings.scopes ?? session.scopes ?? scopesIn(session.authorities);
  return changedTarget(settings, { ...session.settings, scopes });
}

/** Within `exec`, a step that sets an audience or a scope has named a target. */
function targetOfStep(selection: Selection): Target {
  const { variables, withheld } = selection;
  const { own = [] } = variables;
  const refused = withheld.filter((key) => own.includes(key));
  if (refused.length > 0) throw withheldFrom(selection, namesOfVariables(refused));
  const { audience, scopes } = settingsIn(variables);
  return {
    audience: own.includes('audience') ? audience : undefined,
    scopes: own.includes('scope') ? scopes : undefined,
  };
}

function lacking(variables: Variables): AuthenticationError {
  const unset = (['clientId', 'secret'] as const).filter((key) => !variables[key]);
  const message = 'AUTHCTL_ISSUER is set, but there are no credentials and no session for it.';
  const hint = `Set AUTHCTL_TOKEN, or ${namesOfVariables(unset)}; an empty variable counts as unset. Or run \`authctl login\`.`;
  return new AuthenticationError('not_logged_in', message, { hint });
}
