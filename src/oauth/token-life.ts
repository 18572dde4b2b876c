import { ignoreExpected } from '../support/quietly.js';
import { CLOCK_NOISE_SECONDS } from '../support/time.js';
import { timeClaim } from './claims.js';
import { connect } from './connect.js';
import { decodeWithoutVerifying } from './jwt.js';
import type { Grant } from './oauth-client.js';
import type { RemoteIssuer } from './remote-issuer.js';

/**
 * When a new access token ends by this machine's clock: the earliest of the reply's lifetime, the
 * reply's date and the token's own `exp`. Undefined if nothing tells.
 */
export function endOf(issuer: RemoteIssuer, grant: Grant): number | undefined {
  const { accessToken, askedAt, expiresAt, expiresIn } = grant;
  const dates = [
    byThisClock(issuer, askedAt, accessToken, expiresAt),
    byThisClock(issuer, askedAt, accessToken),
  ].filter((it) => it !== undefined);
  const lifetime = expiresIn ? [askedAt + expiresIn] : [];
  // A date that has already passed contradicts a lifetime, and is the more likely to be wrong.
  const ends = [...lifetime, ...dates.filter((it) => it > askedAt || lifetime.length === 0)];
  return ends.length > 0 ? Math.min(...ends) : undefined;
}

/** The end of a token that was asked for at `askedAt`, moved from the issuer's clock to this one. */
export function byThisClock(
  issuer: RemoteIssuer,
  askedAt: number,
  token?: string,
  stated?: number,
): number | undefined {
  const claims = decodeWithoutVerifying(token);
  const [end, iat] = [stated ?? timeClaim(claims.exp), timeClaim(claims.iat)];
  // A reply that waited for a sleeping process makes the issuer's clock seem further behind.
  const most = iat === undefined ? undefined : askedAt - iat;
  const skew = issuer.clockSkew ?? most ?? 0;
  if (!end) return undefined;
  return Math.abs(skew) > CLOCK_NOISE_SECONDS ? end + Math.min(skew, most ?? skew) : end;
}

/** `grant`, with the expiry that introspection tells if nothing else does and the client may ask. */
export async function withKnownEnd(issuer: RemoteIssuer, grant: Grant): Promise<Grant> {
  const { client, accessToken } = grant;
  if (endOf(issuer, grant) !== undefined) return grant;
  if (!(client.secret ?? client.privateKey) || !(await issuer.endpoint('introspection')))
    return grant;
  const reply = await (await connect(issuer, client)).introspect(accessToken).catch(ignoreExpected);
  return reply?.active ? { ...grant, expiresAt: timeClaim(reply.exp) } : grant;
}
