/**
 * Against RFC 6749, many issuers give the next refresh token only the scopes of the request. There,
 * asking for a token with fewer scopes costs the login the others for good.
 */
import type { Target } from '../../config/target.js';
import { scopesIn } from '../../oauth/claims.js';
import { isListed } from '../../support/scopes.js';
import { excerpt } from '../../support/text.js';
import { refreshNarrows, type Session } from '../session.js';

/** The login's scopes that a refresh for `target` has to ask for too, or lose. */
export function scopesToSpare(session: Session, target: Target): string[] {
  return refreshNarrows(session) ? scopesLeftOut(session, target) : [];
}

/** Whether only a renewal can tell what a refresh for `target` has done to the login's scopes. */
export function mayHaveNarrowed(before: Session, after: Session, target: Target): boolean {
  const hasRotated = before.renewal?.refreshToken !== after.renewal?.refreshToken;
  const isUnknown = refreshNarrows(after) === undefined;
  return hasRotated && isUnknown && scopesLeftOut(before, target).some(isListed);
}

/** The scopes that a renewal has taken from a session. */
export function scopesLost(old: Session, renewed: Session): string[] {
  const gone = old.authorities.filter((it) => !renewed.authorities.includes(it));
  return scopesIn(gone).filter(isListed);
}

/** The authorities of a session whose refresh for `target` has narrowed it. */
export function authoritiesLeft(session: Session, target: Target): string[] {
  const lost = scopesLeftOut(session, target).filter(isListed);
  return session.authorities.filter((it) => !lost.some((scope) => it === `SCOPE_${scope}`));
}

/** What to tell the user of `profile` if a renewal has lost scopes. */
export function lossWarning(old: Session, renewed: Session, profile: string): string | undefined {
  const lost = scopesLost(old, renewed);
  if (lost.length === 0) return undefined;
  return `The renewed token lacks the scope ${excerpt(lost.join(', '))}. To get it back, run \`authctl login --profile ${profile}\`.`;
}

function scopesLeftOut({ authorities, renewal }: Session, { scopes = [] }: Target): string[] {
  const held = scopesIn(authorities);
  // Scopes that are all new name another API, and an issuer that narrows refuses them.
  const isNarrower = renewal?.refreshToken && scopes.some((it) => held.includes(it));
  return isNarrower ? held.filter((it) => !scopes.includes(it)) : [];
}
