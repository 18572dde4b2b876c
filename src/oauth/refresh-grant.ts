import { isListed } from '../support/scopes.js';
import type { Grant, OAuthClient, Params } from './oauth-client.js';
import { refusedWith } from './oauth-errors.js';

/** The scopes of the login that a refresh renews. */
interface LoginScopes {
  readonly asked: readonly string[];
  readonly granted: readonly string[];
  /** Whether the login keeps those that a refresh leaves out. */
  readonly areKept?: boolean;
}

/**
 * Trades a refresh token. Entra ID needs the scopes of the login again, as they were asked for.
 * Other issuers refuse a scope that they did not grant, and Salesforce refuses any. So the likelier
 * request goes first, and the other follows if the issuer objects to the request itself.
 */
export async function refreshGrant(
  client: OAuthClient,
  fixed: Params,
  scopes: LoginScopes,
): Promise<Grant> {
  const send = (params: Params): Promise<Grant> =>
    client.grant('refresh_token', { ...fixed, ...params });
  if (scopes.asked.length === 0) return send({});
  const { asked, granted } = scopes;
  // What an issuer has granted unasked would be lost if it narrows the next refresh token.
  const all = scopes.areKept || beyond(asked, granted) ? asked : new Set([...asked, ...granted]);
  const repeated = { scope: [...all].join(' ') };
  // An issuer that answers with other names, as Entra ID does for `.default`, has not granted fewer.
  const grantedFewer = beyond(asked, granted) && !beyond(granted, asked);
  const [first, second] = grantedFewer ? [{}, repeated] : [repeated, {}];
  try {
    return await send(first);
  } catch (error) {
    const namesScope =
      refusedWith(error, 'invalid_grant', 'access_denied') && /scope/i.test(error.said);
    if (!namesScope && !refusedWith(error, 'invalid_scope', 'invalid_request')) throw error;
    const grant = await send(second);
    // The scopes of the login were refused, and nothing says which of them are left.
    const isNarrowed = !grantedFewer && !grant.scope && refusedWith(error, 'invalid_scope');
    return isNarrowed ? { ...grant, refreshNarrows: true } : grant;
  }
}

function beyond(some: readonly string[], others: readonly string[]): boolean {
  return some.some((scope) => !others.includes(scope) && isListed(scope));
}
