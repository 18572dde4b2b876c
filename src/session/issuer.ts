import { certificateOf, suits, type Profile, type ProfileSettings } from '../config/profile.js';
import { ProviderManager, type AuthenticationManager } from '../core/provider-manager.js';
import { LocalIssuer } from '../dev/local-issuer.js';
import { isOnThisMachine } from '../dev/server/address.js';
import { bearerProviders } from '../methods/bearer-providers.js';
import { METHODS } from '../methods/index.js';
import { localProviders } from '../methods/local.js';
import { nameOfRunningServer } from '../methods/local-server.js';
import type { LoginContext, SessionProvider } from '../methods/method.js';
import { refreshProvider } from '../methods/refresh.js';
import { targetProvider, waysAt, type Way } from '../methods/target.js';
import type { TrustedIssuer } from '../oauth/jwt.js';
import { httpClientFor, tlsAt } from '../oauth/named-addresses.js';
import { RemoteIssuer } from '../oauth/remote-issuer.js';
import { PublicCache } from '../store/public-cache.js';
import { confirmLocally, confirmRemotely, type Confirmation } from './confirmation.js';
import { revokeLocally, revokeRemotely, type Revocation } from './revocation.js';
import type { Session, SessionAuthentication } from './session.js';
import type { Workspace } from './workspace.js';

/** A profile's issuer. Callers need not know whether it is the built-in one. */
export interface Issuer {
  /** The issuer over HTTP. For the built-in one, that is `dev serve`. */
  readonly remote: RemoteIssuer;
  /** Has the keys that its tokens are checked against. */
  readonly trusted: TrustedIssuer;
  /** Has a provider for each method. Its parent checks tokens. */
  readonly manager: AuthenticationManager<SessionAuthentication>;
  /** What has been fetched from the issuer. It reaches the disk only through `persist`. */
  readonly cache: PublicCache;
  /** The ways in which a session can get a token for another target, best first. */
  waysOf(session: Session): Promise<Way[]>;
  /** For the built-in issuer: its name at the `dev serve` that is running, if one is. */
  servedAs?(): Promise<string | undefined>;
  confirm(session: Session): Promise<Confirmation>;
  revoke(session: Session): Promise<Revocation>;
}

type IssuerOptions = Partial<Pick<LoginContext, 'client' | 'remember'>> & { cache?: PublicCache };

const caches = new WeakMap<Workspace, PublicCache>();

/** The issuer of a profile. This is the one place that chooses the built-in issuer. */
export function issuerOf(
  workspace: Workspace,
  profile: Profile,
  { client, remember = true, cache = cacheOf(workspace) }: IssuerOptions = {},
): Issuer {
  const { env, now, trace, paths } = workspace;
  const local = profile.local && new LocalIssuer(profile.settings, paths.dev, now);
  const localCas = async (): Promise<string[]> =>
    (await import('../dev/local-ca.js')).localCasIn(paths.dev);
  const reach = (settings: ProfileSettings, documents: PublicCache): RemoteIssuer => {
    const plainOrigin = local ? new URL(settings.issuer).origin : undefined;
    const mayBeLocal = profile.local || isOnThisMachine(new URL(settings.issuer).hostname);
    const moreCas = mayBeLocal ? localCas : undefined;
    const tls = { ...tlsAt(settings, new URL(settings.issuer)), moreCas };
    const http = httpClientFor(settings, { env, now, trace, ...tls, plainOrigin });
    return new RemoteIssuer(settings, http, documents, now, workspace.warn);
  };
  const remote = reach(profile.settings, cache);
  const events = workspace.auditLog.publisherFor(profile.name);
  const context = { issuer: remote, client, remember, env };
  const wire = (
    trusted: TrustedIssuer,
    providers: SessionProvider[],
  ): Omit<Issuer, 'waysOf' | 'confirm' | 'revoke'> => {
    const parent = new ProviderManager<SessionAuthentication>(bearerProviders(trusted, client), {
      events,
    });
    const manager = new ProviderManager<SessionAuthentication>(providers, { parent, events });
    return { remote, trusted, manager, cache };
  };

  if (!local) {
    const providers = METHODS.flatMap((method) => method.provider?.(context) ?? []);
    return {
      ...wire(remote, [refreshProvider(context), targetProvider(context), ...providers]),
      waysOf: (session) => waysAt(remote, session),
      confirm: (session) => confirmRemotely(remote, session, client, profile),
      revoke: (session) => revokeRemotely(remote, session),
    };
  }
  // The server's keys are not cached, because another home's server may have that address next.
  const reachServer = (settings: ProfileSettings): RemoteIssuer =>
    reach(settings, new PublicCache(now));
  return {
    ...wire(local, localProviders(local, { ...context, events, reachServer })),
    waysOf: ({ renewal }) => Promise.resolve(renewal ? ['repeat'] : []),
    servedAs: () => nameOfRunningServer(local, reachServer),
    confirm: (session) => confirmLocally(local, session),
    revoke: (session) => revokeLocally(local, session),
  };
}

/** The issuer that granted a session, with the settings of that time. Only the files for TLS are today's. */
export function issuerOfSession(
  workspace: Workspace,
  { settings, client }: Session,
  profile: Pick<Profile, 'name' | 'local'> & Partial<Profile>,
): Issuer {
  const { settings: today = settings } = profile;
  const latest = suits(settings, today) ? today : settings;
  const files = { caFile: latest.caFile, ...certificateOf(latest) };
  const granting = { ...profile, settings: { ...settings, ...files } };
  return issuerOf(workspace, granting, { client });
}

function cacheOf(workspace: Workspace): PublicCache {
  const cache = caches.get(workspace) ?? new PublicCache(workspace.now, workspace.paths.cache);
  caches.set(workspace, cache);
  return cache;
}
