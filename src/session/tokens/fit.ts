import { sameIssuer, withoutFinalSlash } from '../../config/issuer-url.js';
import { isNamedByApi, type Profile, type ProfileSettings } from '../../config/profile.js';
import { covers, GUID } from '../../config/resource.js';
import { apiOf, flagsOf, isTargetOf, loginCommandFor, type Target } from '../../config/target.js';
import { AuthenticationError } from '../../core/errors.js';
import { quote } from '../../oauth/checks.js';
import { authoritiesOf, scopesIn } from '../../oauth/claims.js';
import { decodeWithoutVerifying, looksLikeJwt } from '../../oauth/jwt.js';
import { presetFor } from '../../oauth/presets.js';
import { parseWebUrl } from '../../support/urls.js';
import type { Session } from '../session.js';

/** Issuers do not list these among the scopes of an API's token. */
const UNLISTED = /^(openid|profile|email|offline_access)$|\.default$/;

/** Why a session's token is not one for `target`, if it is not. Many issuers ignore what they are asked. */
export function findMismatch(session: Session, target: Target): string | undefined {
  const { tokens, authorities, settings } = session;
  const api = target.audience ?? target.resource;
  const claims = decodeWithoutVerifying(tokens.accessToken);
  // Entra ID takes an API's address, and puts the API's id in the token. It never ignores a scope.
  const byScope = presetFor(settings).targetBy === 'scope';
  const isMeant = (name: string): boolean =>
    withoutFinalSlash(name) === withoutFinalSlash(api ?? '') || (byScope && GUID.test(name));
  if (api && statedAudiences(session)?.some(isMeant) === false)
    return `The token that came back is for the audience ${quote(claims.aud ?? session.identity.claims.aud)}.`;

  const plain = (scope: string): string =>
    byScope ? scope.replace(/.*\//, '').toLowerCase() : scope;
  // Both the issuer's reply and the token itself may list the scopes.
  const stated = scopesIn(authoritiesOf([claims], settings));
  const lists = [scopesIn(authorities), ...(stated.length > 0 ? [stated] : [])];
  const isGranted = (scope: string): boolean =>
    UNLISTED.test(scope) || lists.every((list) => list.map(plain).includes(plain(scope)));
  const missing = target.scopes?.filter((scope) => !isGranted(scope));
  return missing?.length ? `The issuer did not grant the scope ${missing.join(', ')}.` : undefined;
}

/** Whether the login itself asked for `target`. Entra ID hears of an API only through a scope. */
export function isLoginFor({ settings }: Session, target: Target): boolean {
  const api = presetFor(settings).targetBy === 'scope' && target.audience;
  const namesApi = (scope: string): boolean => scope.includes('/');
  return isTargetOf(settings, target) && (!api || (settings.scopes ?? []).some(namesApi));
}

/** Whether a token shows, by itself or by introspection, that it is for `target`. */
export function isKnownFor(session: Session, target: Target): boolean {
  const api = target.audience ?? target.resource;
  return (!api || statedAudiences(session) !== undefined) && !findMismatch(session, target);
}

/** Whether a token lists the API of `target` by that very name, asked for or not. */
export function namesApiOf(session: Session, { audience, resource }: Target): boolean {
  const api = withoutFinalSlash(audience ?? resource ?? '');
  return statedAudiences(session)?.some((name) => withoutFinalSlash(name) === api) ?? false;
}

/**
 * The other APIs that a token is known to be for, if nothing says that it is for the one at `url`.
 * An API can name an honest issuer that ignores `resource`, and ask for the scopes of another API.
 */
export function findOtherApis(session: Session, url: URL, profile: ProfileSettings): string[] {
  const asked = apiOf(session.target ?? session.settings);
  const stated = statedAudiences(session) ?? [];
  const isStranger = isNamedByApi(profile);
  const isHere = (name: string): boolean => {
    const address = parseWebUrl(name);
    if (!address || name === profile.audience) return name === profile.audience;
    // One server may hold several APIs, and a stranger's may be among them.
    return isStranger ? covers(name, url) : address.origin === url.origin;
  };
  // Some issuers put an address of their own in every token.
  const apis = stated.filter((name) => !isIssuersOwn(name, profile.issuer));
  if (apis.some(isHere) || (profile.audience && asked.audience === profile.audience)) return [];
  // A token that authctl did not ask for goes to a stranger only if it says that it is theirs.
  if (isStranger && session.source === 'env')
    return stated.length > 0 ? stated : ['an API that it does not name'];

  // A plain name tells nothing, unless the login asked for it in place of this API.
  const addresses = [...apis, asked.resource ?? ''].filter((it) => parseWebUrl(it) && !isHere(it));
  const name = (isStranger || profile.audience) && asked.audience;
  return [...new Set(name ? [name, ...addresses] : addresses)];
}

/** What to tell the user if a renewed token is for none of the APIs that the old one was for. */
export function driftWarning(old: Session, renewed: Session, profile: Profile): string | undefined {
  const [before = [], now = []] = [old, renewed].map(statedAudiences);
  if (before.length === 0 || now.length === 0 || now.some((it) => before.includes(it)))
    return undefined;
  return `The renewed token is for ${quote(now)}, and no longer for ${quote(before)}. To get that back, run \`authctl login --profile ${profile.name}\`.`;
}

/** What to tell the user if a login asked for an audience, and its token names only others. */
export function ignoredAudienceWarning(session: Session): string | undefined {
  const { audience } = session.settings;
  const mismatch = statedAudiences(session)?.length && findMismatch(session, { audience });
  if (!audience || !mismatch) return undefined;
  const { targetBy, targetSetting, audienceScope } = presetFor(session.settings);
  const remedy = audienceScope
    ? `Add ${audienceScope}${audience} to the scopes`
    : ((targetBy && targetSetting) ?? 'Set that audience for the client at the issuer');
  return `The issuer ignored the audience ${quote(audience)}. ${mismatch} ${remedy}, and log in again. If you do not need it, take it out of the profile or AUTHCTL_AUDIENCE.`;
}

/** The APIs that a JWT names, or that introspection has named. Undefined if neither tells. */
function statedAudiences({ tokens, identity, target }: Session): string[] | undefined {
  const introspected = identity.verifiedBy === 'introspection' && !target && identity.claims.aud;
  const aud = looksLikeJwt(tokens.accessToken)
    ? (decodeWithoutVerifying(tokens.accessToken).aud ?? [])
    : introspected;
  return aud ? [aud].flat().filter((name) => typeof name === 'string') : undefined;
}

function isIssuersOwn(name: string, issuer: string): boolean {
  const { origin, pathname = '' } = parseWebUrl(name) ?? {};
  const isUserinfo = origin === new URL(issuer).origin && /\/userinfo\/?$/.test(pathname);
  return isUserinfo || sameIssuer(name, issuer);
}

/** Returns `session` if its token is for `target`, and otherwise throws a refusal. */
export function checked(
  session: Session,
  target: Target,
  profile: Profile,
  origin: Origin = session,
): Session {
  const mismatch = findMismatch(session, target);
  if (mismatch) throw notGranted(target, mismatch, profile, origin);
  return session;
}

/** What the hint for a refused target depends on. */
export type Origin = Partial<Pick<Session, 'source' | 'settings' | 'scopes' | 'renewal'>>;

/** The error for a target that a session cannot get a token for. */
export function notGranted(
  target: Target,
  reason: string | Error,
  profile: Profile,
  origin: Origin,
): AuthenticationError {
  const [said, cause] = typeof reason === 'string' ? [reason] : [reason.message, reason];
  const hint = hintFor(target, profile, origin);
  const message = `This login gives no token for ${flagsOf(target)}. ${said}`;
  return new AuthenticationError('credentials_required', message, { hint, cause });
}

function hintFor(target: Target, profile: Profile, origin: Origin): string {
  const { source, settings = profile.settings, scopes, renewal } = origin;
  const { targetBy, targetSetting } = presetFor(settings);
  const isLoginsApi = isTargetOf(settings, { ...target, scopes: undefined });
  const setting = isLoginsApi && target.scopes ? undefined : targetSetting;
  // An issuer with its own way to name an API ignores the audience of a login.
  if (setting && targetBy)
    return `${setting}, then ${source === 'env' ? 'get a new token' : `run \`authctl login --profile ${profile.name}\``}.`;
  if (source === 'env')
    return 'Allow that for the client at the issuer, or put such a token in AUTHCTL_TOKEN.';
  const command = loginCommandFor(target, profile, scopes);
  if (origin.settings && isTargetOf(settings, target))
    return `The login did ask for that. Allow it for the client at the issuer, then run \`${command}\`.`;
  return setting && renewal?.refreshToken
    ? `${setting}. Or log in for it with \`${command}\`.`
    : `You are still logged in. To log in for that too, run \`${command}\`.`;
}
