import type { JsonObject } from '../../support/json.js';
import type { RouteName } from '../server/routes.js';

/** What an access token says, for a product to say in its own way. */
interface TokenFacts {
  readonly issuer: string;
  readonly subject: string;
  readonly clientId: string;
  readonly audiences: readonly string[];
  readonly scopes: readonly string[];
  /** Whether a client got it for itself. */
  readonly isForClient: boolean;
  /** The login at the server, if it has one. */
  readonly loginId: string | undefined;
}

/** A login service that the local issuer can stand in for. Paths lie below the issuer. */
export interface Product {
  /** The value of `--like`. */
  readonly name: string;
  readonly title: string;
  /** The path of its usual issuer. */
  readonly path: string;
  /** What comes before its routes at an issuer with no path, if it has such issuers. */
  readonly pathOfBareIssuer?: string;
  /** The audience of a token for which nobody names one. */
  readonly audience?: string;
  /** False if its refresh tokens work more than once. */
  readonly rotation?: false;

  /** The paths in its metadata. */
  readonly routes: Readonly<Partial<Record<RouteName, string>>>;
  /** More paths at which it answers. */
  readonly aliases?: Readonly<Record<string, RouteName>>;
  /** Its own names for parameters of a query, each with the standard one. */
  readonly parameters?: Readonly<Record<string, string>>;
  /** Its own names for grant types, likewise. */
  readonly grantTypes?: Readonly<Record<string, string>>;
  /** Pages that its SDK loads in a frame, each with the message that it sends. */
  readonly frames?: Readonly<Record<string, string>>;
  /** The response mode in which a frame or pop-up hands its result to the application. */
  readonly message?: { readonly mode: string; readonly of: (response: JsonObject) => JsonObject };
  /** An address that gives userinfo in another shape. */
  readonly profile?: { readonly path: string; readonly of: (user: JsonObject) => JsonObject };
  /** Whether an application can sign a browser out without showing the user's ID token. */
  readonly signsOutUnasked?: boolean;
  /** Whether a program can end a login by posting its refresh token to the sign-out address. */
  readonly signsOutByRefreshToken?: boolean;
  /** Whether its refresh tokens are JWTs. */
  readonly hasJwtRefreshTokens?: boolean;

  /** Where it puts roles. A user's own claims come first. */
  roleClaims(roles: readonly string[], clientId: string): JsonObject;
  /** What it sets in an access token. A user's own claims come first, except `sub` and `aud`. */
  accessClaims(token: TokenFacts): JsonObject;
  /** What it sets in an ID token. */
  idClaims?(clientId: string): JsonObject;
}
