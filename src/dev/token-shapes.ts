// Every token and every answer about a user passes through here, whichever grant it comes from.
import { isStringArray, membersOf, type JsonObject } from '../support/json.js';
import { words } from '../support/text.js';
import type { Product } from './products/product.js';
import { ownerOf } from './token-id.js';

/** A user's claims, with the roles also where the product puts them. */
export function userClaims(
  product: Product | undefined,
  claims: JsonObject,
  clientId: string,
): JsonObject {
  return { ...product?.roleClaims(rolesIn(claims), clientId), ...claims };
}

/** The claims of an ID token. A client refuses one whose `azp` names another. */
export function idTokenClaims(
  product: Product | undefined,
  claims: JsonObject,
  clientId: string,
): JsonObject {
  return {
    ...userClaims(product, claims, clientId),
    ...(claims.azp !== undefined && { azp: clientId }),
    ...product?.idClaims?.(clientId),
  };
}

/** The claims of an access token, with those that the product would add. */
export function accessTokenClaims<T extends JsonObject>(
  product: Product | undefined,
  claims: T,
): T {
  if (!product) return claims;
  const { sub = claims.sub, aud = claims.aud, ...added } = additionsTo(claims, product);
  return { ...added, ...claims, sub, aud };
}

/** An access token's claims without what the product has added, which was for that token alone. */
export function withoutAdditions(product: Product | undefined, claims: JsonObject): JsonObject {
  if (!product) return claims;
  const { sub, aud, ...added } = additionsTo(claims, product);
  return membersOf(claims, (name, it) => JSON.stringify(it) !== JSON.stringify(added[name]));
}

function additionsTo(claims: JsonObject, product: Product): JsonObject {
  const clientId = String(claims.client_id);
  const { client = false, grantId } = ownerOf(String(claims.jti));
  const own = product.accessClaims({
    issuer: String(claims.iss),
    subject: String(claims.sub),
    clientId,
    audiences: [claims.aud].flat().map(String),
    scopes: words(String(claims.scope)),
    isForClient: client,
    loginId: grantId,
  });
  return { ...product.roleClaims(rolesIn(claims), clientId), ...own };
}

function rolesIn({ roles }: JsonObject): string[] {
  return isStringArray(roles) ? roles : [];
}
