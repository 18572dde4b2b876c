import { createHash } from 'node:crypto';
import { isNamedByApi } from '../config/profile.js';
import { hasCode } from '../core/errors.js';
import { asText, type JsonObject } from '../support/json.js';
import { isTokenText } from '../support/secrets.js';
import { words } from '../support/text.js';
import { allHold, checkExpiry, checkNotBefore, enforce, fail, LEEWAY_SECONDS } from './checks.js';
import { timeClaim } from './claims.js';
import { decodePart, inspectJwt, looksLikeJwt } from './jwt.js';
import type { Grant } from './oauth-client.js';
import type { RemoteIssuer } from './remote-issuer.js';
import { keysFor } from './signing-keys.js';

const HINT = "Log in again. If this repeats, check the issuer's settings for this client.";
const ENCRYPTED_PARTS = 5;

/** What ties an ID token to the request that it answers. */
interface IdTokenBinding {
  readonly nonce?: string;
  /** The claims of the ID token that a refresh replaces. */
  readonly previous?: JsonObject;
}

type Rule = readonly [holds: boolean, otherwise: string];

/**
 * The claims of a grant's ID token, once it has passed the checks of OpenID Connect Core, sections
 * 3.1.3.7 and 12.2. Undefined if the grant has none.
 */
export async function verifyIdToken(
  grant: Grant,
  issuer: RemoteIssuer,
  { nonce, previous }: IdTokenBinding,
): Promise<JsonObject | undefined> {
  const { unverifiedIdToken: token, client } = grant;
  if (token === undefined) {
    if (nonce !== undefined && (await owesIdToken(issuer, grant.scope))) {
      enforce([fail('id', 'it has no ID token to hold the nonce', HINT)], "issuer's reply");
    }
    return undefined;
  }
  const isOptional = isNamedByApi(issuer.settings) && !previous;
  if (isOptional && !(await isWorthChecking(token, issuer, client.secret))) return undefined;
  if (token.split('.').length === ENCRYPTED_PARTS) {
    const hint = 'Turn off the encryption of ID tokens for this client at the issuer.';
    enforce([fail('id', 'it is encrypted', hint)], "issuer's ID token");
  }
  const expectations = { audience: issuer.settings.clientId, secret: client.secret };
  const { claims, checks } = await inspectJwt(token, issuer, expectations);
  const rules: Rule[] = [
    [isTokenText(token), 'it is not plain text'],
    ...generalRules(claims, issuer),
    ...(previous ? refreshRules(claims, previous) : [hashRule(claims, grant.accessToken)]),
    ...(nonce === undefined ? [] : browserRules(claims, nonce, issuer)),
  ];
  const broken = rules.filter(([holds]) => !holds).map(([, detail]) => fail('id', detail, HINT));
  // A renewal must outlast a clock that has jumped, or a sleep while the reply was on its way.
  const moments = previous ? [issuer.now() - (issuer.clockSkew ?? 0), grant.askedAt] : [];
  const wasValid = moments.some((now) =>
    allHold([checkExpiry(claims.exp, { now }), checkNotBefore(claims.nbf, { now })]),
  );
  const binding = checks.filter(({ name }) => !wasValid || !/^(expiry|not-before)$/.test(name));
  // An ID token is always for the client, so no audience that the user sets has a say.
  const hinted = binding.map((it) => (it.name === 'audience' ? { ...it, hint: HINT } : it));
  enforce([...hinted, ...broken], "issuer's ID token");
  return claims;
}

/**
 * The user of an API's login has not asked for an ID token. So one that nobody asked for, or that
 * cannot be checked, is left aside. An MCP server may pass on that of the issuer behind it.
 */
async function isWorthChecking(
  token: string,
  issuer: RemoteIssuer,
  secret?: string,
): Promise<boolean> {
  if (!looksLikeJwt(token) || !(await issuer.userScopes()).includes('openid')) return false;
  const { alg, kid } = decodePart(token.split('.')[0]) ?? {};
  if (asText(alg)?.startsWith('HS')) return secret !== undefined;
  try {
    return keysFor(await issuer.keySet(asText(kid)), asText(kid)).length > 0;
  } catch (error) {
    if (hasCode(error, 'invalid_token', 'unexpected_reply')) return false;
    throw error;
  }
}

function generalRules({ sub, exp, iat, aud, azp }: JsonObject, issuer: RemoteIssuer): Rule[] {
  const { clientId, audience } = issuer.settings;
  const trusted: unknown[] = [clientId, audience, issuer.resource];
  const onlyOurs = [aud].flat().every((it) => trusted.includes(it));
  const issuedAt = timeClaim(iat);
  // The issuer's own clock counts too, so that a slow clock here does not refuse a new token.
  const latest = issuer.now() + Math.max(-(issuer.clockSkew ?? 0), 0) + LEEWAY_SECONDS;
  return [
    [asText(sub) !== undefined, 'it has no subject'],
    [exp !== undefined, 'it has no expiry'],
    [issuedAt !== undefined, 'it does not say when it was issued (iat)'],
    [(issuedAt ?? 0) <= latest, 'it was issued in the future (iat)'],
    [!clientId || (azp ?? clientId) === clientId, 'it was issued to another client'],
    [
      !clientId || onlyOurs || azp === clientId,
      'it has other audiences, and names no client (azp)',
    ],
  ];
}

function browserRules(claims: JsonObject, nonce: string, issuer: RemoteIssuer): Rule[] {
  const rules: Rule[] = [[claims.nonce === nonce, 'its nonce is not the one sent']];
  const maxAge = issuer.settings.params?.max_age;
  if (!maxAge) return rules;
  const age = (timeClaim(claims.iat) ?? 0) - (timeClaim(claims.auth_time) ?? -Infinity);
  const isRecent = age <= Number(maxAge) + LEEWAY_SECONDS;
  return [...rules, [isRecent, 'it does not show a sign-in as recent as max_age asks (auth_time)']];
}

/** `auth_time` is not compared: an issuer moves it when the user signs in again somewhere else. */
function refreshRules({ sub, iss, nonce }: JsonObject, previous: JsonObject): Rule[] {
  return [
    [sub === previous.sub, 'it is for another user'],
    [!previous.tid || iss === previous.iss, 'it is from another tenant'],
    [!nonce || !previous.nonce || nonce === previous.nonce, "its nonce is not the login's"],
  ];
}

/** `at_hash` is half of a hash of the access token. Issuers differ on the hash and its encoding. */
function hashRule(claims: JsonObject, accessToken: string): Rule {
  const stated = Buffer.from(asText(claims.at_hash) ?? '', 'base64');
  const matches = (name: string): boolean =>
    createHash(name).update(accessToken).digest().subarray(0, stated.length).equals(stated);
  const holds = ['sha256', 'sha384', 'sha512'].some(matches);
  return [holds, 'it belongs to another access token (at_hash)'];
}

/**
 * An ID token is demanded only if the user asked for `openid`, and an OpenID provider granted it.
 * Where authctl or an API added that scope, the login goes on without one.
 */
async function owesIdToken(issuer: RemoteIssuer, granted = 'openid'): Promise<boolean> {
  if (isNamedByApi(issuer.settings) || !issuer.settings.scopes?.includes('openid')) return false;
  const signsThem = await issuer.supported('id_token_signing_alg_values_supported');
  return signsThem !== undefined && words(granted).includes('openid');
}
