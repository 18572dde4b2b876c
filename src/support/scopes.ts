import { AuthctlError } from '../core/errors.js';

/** The OpenID scopes that ask who the user is. */
export const IDENTITY_SCOPES: readonly string[] = ['openid', 'profile', 'email'];

/** The scopes that belong to the login itself, and to no API. */
export const SIGN_IN_SCOPES: readonly string[] = [...IDENTITY_SCOPES, 'offline_access'];

/** Issuers often leave the sign-in scopes out of their list, even when they honour them. */
export function isListed(scope: string): boolean {
  return !SIGN_IN_SCOPES.includes(scope);
}

/** Distinct scopes from flags or variables, each of which may list several with spaces or commas. */
export function parseScopes(texts: readonly string[]): string[] {
  const scopes = [...new Set(texts.flatMap((text) => text.split(/[\s,]+/)).filter(Boolean))];
  const invalid = scopes.find((scope) => /[^\x21-\x7e]|["\\]/.test(scope));
  if (invalid === undefined) return scopes;
  throw new AuthctlError('usage', `'${invalid}' cannot be a scope.`, {
    hint: 'Use ASCII without quotes or backslashes, such as orders:read.',
  });
}
