import { InvalidBearerTokenError, type AuthenticationError } from '../core/errors.js';
import { scopesIn } from '../oauth/claims.js';
import { connect } from '../oauth/connect.js';
import { accessFromRefresh } from '../oauth/grant-access.js';
import { decodeWithoutVerifying } from '../oauth/jwt.js';
import type { OAuthClient } from '../oauth/oauth-client.js';
import { refusedWith } from '../oauth/oauth-errors.js';
import { refreshGrant } from '../oauth/refresh-grant.js';
import { BARE_REFUSAL } from '../oauth/repair.js';
import { refreshNarrows, type Session } from '../session/session.js';
import { LoginRequest, providerOf, type LoginContext, type SessionProvider } from './method.js';

interface Refresh {
  readonly session: Session;
  readonly refreshToken: string;
  /** Saves the next refresh token. The old one is spent, however the rest of the renewal goes. */
  readonly keep: (refreshToken: string) => Promise<void>;
}

/** A request to renew a session with its refresh token. */
export class RefreshRequest extends LoginRequest<Refresh> {
  readonly kind = 'refresh';

  endsSession(error: AuthenticationError): boolean {
    return refusedWith(error, 'invalid_grant', BARE_REFUSAL);
  }
}

/** The refresh token grant, which renews the session of any method that got a refresh token. */
export function refreshProvider({ issuer }: LoginContext): SessionProvider {
  return providerOf(RefreshRequest, async ({ credentials }) => {
    const { session, refreshToken: spent, keep } = credentials;
    const client = await connect(issuer, session.client);
    // A session that does not record its scopes asked for those that its settings give.
    const asked = session.scopes ?? (await issuer.userScopes());
    const scopes = {
      asked,
      granted: scopesIn(session.authorities),
      areKept: refreshNarrows(session) === false,
    };
    const audience = session.refreshTakesAudience && issuer.settings.audience;
    const params = { refresh_token: spent, audience };
    const grant = await refreshGrant(client, params, scopes).finally(() =>
      keepRotated(client, session, keep),
    );
    // Two ID tokens are compared when the new one is verified, and they have the last word.
    const hasIdTokens = grant.unverifiedIdToken && session.tokens.idToken;
    if (!hasIdTokens && namesAnotherUser(grant.accessToken, session.tokens.accessToken))
      throw forAnotherUser();
    const renewal = { type: 'refresh', refreshToken: grant.refreshToken ?? spent };
    return { ...session, ...(await accessFromRefresh(issuer, grant, session)), renewal };
  });
}

/** Saves the refresh token of the client's last reply, even a refused reply, unless that names another user. */
export async function keepRotated(
  { received }: OAuthClient,
  session: Session,
  keep: Refresh['keep'],
): Promise<void> {
  const { refreshToken, unverifiedIdToken } = received;
  const isNew = refreshToken && refreshToken !== session.renewal?.refreshToken;
  if (isNew && !namesAnotherUser(unverifiedIdToken, session.tokens.idToken))
    await keep(refreshToken);
}

/** Whether two tokens of the same kind both name a user, and not the same one. */
export function namesAnotherUser(token: string | undefined, known: string | undefined): boolean {
  const [one, other] = [token, known].map((it) => decodeWithoutVerifying(it).sub);
  return one !== undefined && other !== undefined && one !== other;
}

/** The error for a grant that is not for the session's user. */
export function forAnotherUser(): InvalidBearerTokenError {
  return new InvalidBearerTokenError('The token that came back is for another user.');
}
