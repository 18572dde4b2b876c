import { expectJson, isHtml, type Reply } from '../net/reply.js';
import { asText, membersOf, type JsonObject } from '../support/json.js';
import type { ClientCredentials } from './access.js';
import { enforce, LEEWAY_SECONDS } from './checks.js';
import { issuerBase } from './discovery.js';
import { inspectJwt, looksLikeJwt } from './jwt.js';
import { present, type Credential } from './presentation.js';
import type { UserApi } from './preset.js';
import type { RemoteIssuer } from './remote-issuer.js';

/**
 * What the issuer says of a token's owner. `refused`: it does not know the token. `forbidden`: it
 * will not tell this token. `unavailable`: it has nowhere to ask.
 */
type Userinfo = JsonObject | 'refused' | 'forbidden' | 'unavailable';

/** In a signed reply, these claims describe the reply itself, and not the user or the token. */
const ENVELOPE_CLAIMS = ['iss', 'aud', 'exp', 'nbf', 'iat', 'jti'];

/**
 * Asks the userinfo endpoint, and then the provider's own user API if it has one. An issuer may
 * sign its reply with the client's secret.
 */
export async function fetchUserinfo(
  issuer: RemoteIssuer,
  token: string,
  { secret, dpopKey }: ClientCredentials = {},
): Promise<Userinfo> {
  const { settings, preset } = issuer;
  const { userApi } = preset;
  const urls = [await issuer.endpoint('userinfo'), userApi?.url(issuerBase(settings, preset))];
  let outcome: Userinfo = 'unavailable';
  for (const url of urls.filter((it) => it !== undefined)) {
    let reply = await ask(issuer, url, { value: token, dpopKey });
    // An issuer may bind only the refresh token.
    if (dpopKey && [400, 401].includes(reply.status))
      reply = await ask(issuer, url, { value: token });
    if (reply.status === 401 || ([400, 403].includes(reply.status) && !isHtml(reply))) {
      outcome = reply.status === 403 ? 'forbidden' : 'refused';
      continue;
    }
    const text = reply.text.trim();
    const isSigned = reply.status === 200 && looksLikeJwt(text);
    const body = isSigned ? await verified(text, issuer, secret) : expectJson(reply);
    const claims = userApi && body.sub === undefined ? asClaims(body, reply, userApi) : body;
    // A plain OAuth server may number its users.
    const sub = Number.isSafeInteger(claims.sub) ? String(claims.sub) : asText(claims.sub);
    // Some endpoints answer 200 to any token, so only a reply that names a user counts.
    return sub ? { ...claims, sub } : 'refused';
  }
  return outcome;
}

function ask({ http }: RemoteIssuer, url: URL, credential: Credential): Promise<Reply> {
  // A proof counts once, so a request with one is not repeated.
  const once = credential.dpopKey !== undefined;
  return present(credential, { method: 'GET', url }, (headers) =>
    http.send({ url, headers, showsCertificate: true, once }),
  );
}

/** A signed reply may leave out `iss` and `aud`, as a plain one does. It may not name others. */
async function verified(jwt: string, issuer: RemoteIssuer, secret?: string): Promise<JsonObject> {
  const audience = issuer.settings.clientId;
  const { claims, checks } = await inspectJwt(jwt, issuer, { audience, secret });
  const absent = [claims.iss === undefined && 'issuer', claims.aud === undefined && 'audience'];
  enforce(
    checks.filter(({ name }) => !absent.includes(name)),
    "issuer's signed userinfo",
  );
  return membersOf(claims, (name) => !ENVELOPE_CLAIMS.includes(name));
}

function asClaims(user: JsonObject, { headers }: Reply, api: UserApi): JsonObject {
  const timeIn = (header = ''): number => Date.parse(headers[header] ?? '') / 1000;
  const expiry = timeIn(api.expiryHeader);
  return {
    sub: user[api.subject],
    preferred_username: user[api.username],
    name: asText(user.name),
    email: asText(user.email),
    scope: api.scopesHeader && headers[api.scopesHeader]?.replaceAll(',', ' '),
    // A header that only repeats the time of the reply tells nothing.
    exp: expiry > timeIn('date') + LEEWAY_SECONDS ? expiry : undefined,
  };
}
