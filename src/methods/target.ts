import { overlay, type ProfileSettings } from '../config/profile.js';
import type { Target } from '../config/target.js';
import { authority } from '../oauth/claims.js';
import { connect } from '../oauth/connect.js';
import { tokensOf } from '../oauth/grant-access.js';
import type { Params } from '../oauth/oauth-client.js';
import { presetFor } from '../oauth/presets.js';
import type { RemoteIssuer } from '../oauth/remote-issuer.js';
import { withKnownEnd } from '../oauth/token-life.js';
import type { Session } from '../session/session.js';
import { SIGN_IN_SCOPES } from '../support/scopes.js';
import { words } from '../support/text.js';
import { LoginRequest, providerOf, type LoginContext, type SessionProvider } from './method.js';
import { forAnotherUser, keepRotated, namesAnotherUser } from './refresh.js';

/** The grant type of RFC 8693. */
const TOKEN_EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange';
const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token';

/** A way to get a target's token. `repeat` makes the session's own grant again, or signs again. */
export type Way = 'repeat' | 'refresh' | 'exchange';

interface TargetGrant {
  readonly session: Session;
  readonly target: Target;
  /** Scopes that a refresh asks for beside the target's, so that the login does not lose them. */
  readonly spared?: readonly string[];
  /** Saves the next refresh token. The old one is spent, however the rest of the grant goes. */
  readonly keep: (refreshToken: string) => Promise<void>;
}

/** A request for a target's token, in return for a session's refresh token or its access token. */
export class TargetRequest extends LoginRequest<TargetGrant> {
  constructor(
    readonly kind: 'refresh' | 'exchange',
    grant: TargetGrant,
  ) {
    super(grant);
  }
}

/** The ways that a session has at an issuer on the network, best first. */
export async function waysAt(issuer: RemoteIssuer, { renewal, settings }: Session): Promise<Way[]> {
  if (renewal && !renewal.refreshToken) return ['repeat'];
  if (!settings.clientId) return [];
  const refresh: Way[] = renewal ? ['refresh'] : [];
  if (issuer.preset.targetBy === 'exchange') return ['exchange', ...refresh];
  const grants = await issuer.supported('grant_types_supported');
  return grants?.includes(TOKEN_EXCHANGE) ? [...refresh, 'exchange'] : refresh;
}

/** Answers with a session that has only the target's token, and the scopes that the issuer states. */
export function targetProvider({ issuer }: LoginContext): SessionProvider {
  return providerOf(TargetRequest, async ({ kind, credentials }) => {
    const { session, target, spared = [], keep } = credentials;
    const { audience, resource, scopes: wanted } = inIssuersTerms(target, issuer.settings);
    const scopes = wanted && [...wanted, ...spared];
    const params: Params = { audience, resource, scope: scopes?.join(' ') };
    const client = await connect(issuer, session.client);
    const spent = session.renewal?.refreshToken;
    const grant = await (kind === 'exchange'
      ? client.grant(TOKEN_EXCHANGE, {
          ...params,
          subject_token: session.tokens.accessToken,
          subject_token_type: ACCESS_TOKEN,
          requested_token_type: ACCESS_TOKEN,
        })
      : client
          .grant('refresh_token', { ...params, refresh_token: spent })
          .finally(() => keepRotated(client, session, keep)));
    // Entra ID gives a user another subject at each API, so there only the ID token can tell.
    const ownToken = issuer.preset.targetBy === 'scope' ? undefined : session.tokens.accessToken;
    if (
      namesAnotherUser(grant.unverifiedIdToken, session.tokens.idToken) ||
      namesAnotherUser(grant.accessToken, ownToken)
    ) {
      throw forAnotherUser();
    }
    const tokens = tokensOf(issuer, await withKnownEnd(issuer, grant));
    const granted = grant.scope === undefined ? (scopes ?? []) : words(grant.scope);
    const authorities = granted.map((scope) => authority('scope', scope));
    return { ...session, target, tokens, authorities };
  });
}

/** The settings under which repeating a login gives a token for `target`. */
export function settingsFor(target: Target, settings: ProfileSettings): ProfileSettings {
  const { audience, resource, scopes = settings.scopes } = inIssuersTerms(target, settings);
  const namesApi = (target.audience ?? target.resource) !== undefined;
  const params = Object.entries(settings.params ?? {}).filter(
    ([name]) => !namesApi || !/^(audience|resource)$/.test(name),
  );
  return overlay(settings, { audience, resource, scopes, params: Object.fromEntries(params) });
}

/**
 * Entra ID knows neither audience nor resource. It takes all before a scope's last slash for the
 * API, so a name that ends in a slash, as Azure SQL's does, is followed by a second one.
 */
function inIssuersTerms(target: Target, settings: ProfileSettings): Target {
  const api = target.audience ?? target.resource;
  if (!api || presetFor(settings).targetBy !== 'scope') return target;
  const scopes = target.scopes ?? ['.default'];
  return {
    scopes: scopes.map((scope) =>
      scope.includes('/') || SIGN_IN_SCOPES.includes(scope) ? scope : `${api}/${scope}`,
    ),
  };
}
