import { AuthctlError } from '../core/errors.js';
import { membersOf, type JsonObject } from '../support/json.js';
import { ignoreExpected } from '../support/quietly.js';
import { machineUptime } from '../support/time.js';
import type { Access, Tokens } from './access.js';
import { allHold } from './checks.js';
import { authoritiesOf, namesOf, namesOfPerson, scopesIn } from './claims.js';
import { verifyIdToken } from './id-token.js';
import { decodeWithoutVerifying, inspectJwt, looksLikeJwt } from './jwt.js';
import type { Grant } from './oauth-client.js';
import type { RemoteIssuer } from './remote-issuer.js';
import { byThisClock, endOf, withKnownEnd } from './token-life.js';
import { fetchUserinfo } from './userinfo.js';

/** What is known of a grant from the request that got it. */
export interface GrantOrigin {
  readonly scopes?: readonly string[];
  readonly nonce?: string;
  readonly username?: string;
  /** True for a grant to a client or a CI job, which userinfo knows nothing about. */
  readonly withoutUser?: boolean;
}

/** Checks a new grant, and finds out whose it is and what it allows. */
export async function accessFromGrant(
  issuer: RemoteIssuer,
  grant: Grant,
  { scopes, nonce, username, withoutUser }: GrantOrigin,
): Promise<Access> {
  const { settings } = issuer;
  const idClaims = await verifyIdToken(grant, issuer, { nonce });
  const accessClaims = decodeWithoutVerifying(grant.accessToken);
  const signed = idClaims !== undefined || (await isSignedBy(issuer, grant.accessToken));
  const userinfo = withoutUser ? undefined : await userinfoFor(issuer, grant, idClaims?.sub);
  const claims = { ...userinfo, ...(idClaims ?? accessClaims) };
  if (grant.unverifiedIdToken && !idClaims)
    issuer.warn(
      "The issuer's ID token was left aside, since it was not asked for or cannot be checked.",
    );
  if (settings.dpop && !grant.dpop)
    issuer.warn(
      'The issuer did not bind the access token to a key, so it works for anyone who has it.',
    );
  return {
    identity: {
      ...(withoutUser ? namesOf(claims, settings) : namesOfPerson(claims, settings, username)),
      issuer: (await issuer.issuerNames(claims))[0] ?? settings.issuer,
      claims,
      verifiedBy: signed ? 'signature' : userinfo ? 'userinfo' : 'token-response',
    },
    authorities: grantedAuthorities(issuer, grant, claims, scopes),
    tokens: tokensOf(issuer, await withKnownEnd(issuer, grant), idClaims),
    refreshNarrows: grant.refreshNarrows,
  };
}

/** `previous`, brought up to date by the reply to a refresh. */
export async function accessFromRefresh(
  issuer: RemoteIssuer,
  grant: Grant,
  previous: Access,
): Promise<Access> {
  const { idToken, idTokenExpiresAt } = previous.tokens;
  const replaced = idToken ? decodeWithoutVerifying(idToken) : undefined;
  const idClaims = await verifyIdToken(grant, issuer, { previous: replaced });
  const claims = await newestClaims(issuer, grant, idClaims, previous);
  const tokens = tokensOf(issuer, await withKnownEnd(issuer, grant), idClaims);
  return {
    identity: { ...previous.identity, claims },
    authorities: grantedAuthorities(issuer, grant, claims, scopesIn(previous.authorities)),
    tokens: { idToken, idTokenExpiresAt, ...tokens },
    refreshNarrows: grant.refreshNarrows ?? previous.refreshNarrows,
  };
}

/**
 * The claims after a refresh. Those that came from an old token give way to the new token's. If one
 * of the rest grants a role or group, userinfo is asked again, in case the issuer has withdrawn it.
 */
async function newestClaims(
  issuer: RemoteIssuer,
  grant: Grant,
  idClaims: JsonObject | undefined,
  { identity, tokens }: Access,
): Promise<JsonObject> {
  const granting = (claims: JsonObject): JsonObject =>
    membersOf(claims, (name, value) =>
      authoritiesOf([{ [name]: value }], issuer.settings).some((it) => !it.startsWith('SCOPE_')),
    );
  // Where an ID token says who the user is, an access token only adds authorities.
  const fromAccessToken = (token: string): JsonObject =>
    tokens.idToken ? granting(decodeWithoutVerifying(token)) : decodeWithoutVerifying(token);
  const outdated = idClaims
    ? decodeWithoutVerifying(tokens.idToken ?? tokens.accessToken)
    : fromAccessToken(tokens.accessToken);
  const known = membersOf(identity.claims, (name) => !Object.hasOwn(outdated, name));
  const doubtful = Object.keys(granting(known));
  const userinfo = doubtful.length > 0 && (await userinfoFor(issuer, grant, identity.subject));
  return {
    ...(userinfo
      ? { ...membersOf(known, (name) => !doubtful.includes(name)), ...userinfo }
      : known),
    ...(idClaims ?? fromAccessToken(grant.accessToken)),
  };
}

/** An access token is for an API to check. If authctl cannot, the login still goes on. */
async function isSignedBy(issuer: RemoteIssuer, token: string): Promise<boolean> {
  if (!looksLikeJwt(token)) return false;
  const inspection = await inspectJwt(token, issuer, {}).catch(ignoreExpected);
  return inspection !== undefined && allHold(inspection.checks);
}

/** Many issuers keep names and groups out of their tokens. The grant is good without them. */
async function userinfoFor(
  issuer: RemoteIssuer,
  { accessToken, client }: Grant,
  subject: unknown,
): Promise<JsonObject | undefined> {
  const doWithout = (cause: string): void => {
    issuer.warn(`Your name and groups may be missing or out of date. ${cause}`);
  };
  try {
    const userinfo = await fetchUserinfo(issuer, accessToken, client);
    if (typeof userinfo === 'string') return undefined;
    if (subject === undefined || userinfo.sub === subject) return userinfo;
    doWithout("The issuer's userinfo is about another user, and was ignored.");
  } catch (error) {
    if (!(error instanceof AuthctlError)) throw error;
    doWithout(error.message);
  }
  return undefined;
}

/** An issuer that names no scopes has granted those requested (RFC 6749, section 5.1). */
function grantedAuthorities(
  { settings }: RemoteIssuer,
  { accessToken, scope }: Grant,
  claims: JsonObject,
  requested: readonly string[] | undefined,
): string[] {
  // The access token came straight from the token endpoint, which is as good as a signature.
  const accessClaims = decodeWithoutVerifying(accessToken);
  const granted = { scope: scope ?? accessClaims.scope ?? accessClaims.scp ?? requested };
  const person = { ...claims, scope: undefined, scp: undefined };
  return authoritiesOf([person, accessClaims, granted], settings);
}

/** The tokens of a grant, and when they end. Its ID token is kept only with verified `idClaims`. */
export function tokensOf(issuer: RemoteIssuer, grant: Grant, idClaims?: JsonObject): Tokens {
  const { accessToken, askedAt, unverifiedIdToken: idToken } = grant;
  return {
    accessToken,
    obtainedAt: askedAt,
    uptime: machineUptime(),
    expiresAt: endOf(issuer, grant),
    dpop: grant.dpop,
    ...(idClaims && { idToken, idTokenExpiresAt: byThisClock(issuer, askedAt, idToken) }),
  };
}
