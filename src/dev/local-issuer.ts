import type { JSONWebKeySet } from 'jose';
import { LOCAL_DEFAULTS, type ProfileSettings } from '../config/profile.js';
import { BadCredentialsError } from '../core/errors.js';
import { checkAccountStatus } from '../core/user-details.js';
import type { Access } from '../oauth/access.js';
import { authoritiesOf, namesOf, timeClaim } from '../oauth/claims.js';
import type { TrustedIssuer } from '../oauth/jwt.js';
import type { JsonObject } from '../support/json.js';
import { LIMITS, tooLarge } from '../support/limits.js';
import type { Clock } from '../support/time.js';
import { LocalClients } from './clients.js';
import { defaultClaims } from './default-claims.js';
import { openDirectory, type Directory } from './directory.js';
import type { Document } from './documents.js';
import { ALGORITHM, LocalKeys, TOKEN_SECONDS } from './keys.js';
import type { Persona } from './persona.js';
import type { Product } from './products/product.js';
import { MemoryRecords, Records, type RecordStore } from './records.js';
import type { RunTerms } from './run-terms.js';
import { newTokenId } from './token-id.js';
import { accessTokenClaims, idTokenClaims } from './token-shapes.js';
import { checkUsername, LocalUsers, withRemedy } from './users.js';

/** How long a login can be renewed, unless `--refresh-ttl` says otherwise. */
const LOGIN_SECONDS = 14 * 86_400;

/** What sets an access token apart from those of the `local` profile's own logins. */
interface TokenTerms {
  readonly scopes?: readonly string[];
  readonly audience?: string | readonly string[];
  readonly seconds?: number;
  /** The thumbprint of the key that it is bound to. */
  readonly jkt?: string;
}

/** The built-in issuer. It signs without a server. With no folder, it keeps everything in memory. */
export class LocalIssuer implements TrustedIssuer {
  readonly directory: Document<Directory>;
  readonly users: LocalUsers;
  readonly clients: LocalClients;
  readonly keys: LocalKeys;
  readonly records: RecordStore;
  readonly open: boolean;
  readonly seconds: number;
  readonly refreshSeconds: number;
  readonly rotation: boolean;
  readonly product: Product | undefined;
  /** Whether it takes what common clients send, though the standards do not. */
  readonly lenient: boolean;
  readonly isForTests: boolean;

  constructor(
    readonly settings: ProfileSettings,
    readonly folder: string | undefined,
    readonly now: Clock,
    terms: RunTerms = {},
  ) {
    this.directory = openDirectory(folder);
    this.users = new LocalUsers(this.directory);
    this.clients = new LocalClients(this.directory);
    this.keys = new LocalKeys(folder, now);
    this.records = folder === undefined ? new MemoryRecords(now) : new Records(folder, now);
    this.open = terms.open ?? false;
    this.seconds = terms.seconds ?? TOKEN_SECONDS;
    this.refreshSeconds = terms.refreshSeconds ?? LOGIN_SECONDS;
    this.product = terms.product;
    this.rotation = terms.rotation ?? this.product?.rotation ?? true;
    this.lenient = this.open || this.product !== undefined;
    this.isForTests = terms.isForTests ?? false;
  }

  /** A setting as whoever has started this issuer would write it, for advice. */
  spell(name: 'issuer' | 'like' | 'rotation', value: string | false): string {
    if (this.isForTests) return `${name}: ${value === false ? 'false' : `'${value}'`}`;
    return value === false ? `--no-${name}` : `--${name} ${value}`;
  }

  issuerNames(): Promise<string[]> {
    return Promise.resolve([this.settings.issuer]);
  }

  keySet(): Promise<JSONWebKeySet> {
    return Promise.resolve(this.keys.publicKeySet());
  }

  /** What tokens say of a persona. Throws if its user may not log in. */
  claimsOf({ username, roles = [], claims, registered }: Persona): JsonObject {
    const user = this.users.find(checkUsername(username));
    if (!user && registered) throw new BadCredentialsError(`The user '${username}' was removed.`);
    const name = user?.username ?? username;
    try {
      if (user) checkAccountStatus({ ...user, authorities: [] });
    } catch (error) {
      // No command can change the users of a temporary issuer.
      throw this.folder === undefined ? error : withRemedy(error, name);
    }
    const allRoles = [...new Set([...(user?.roles ?? []), ...roles])];
    const usual = { sub: name, preferred_username: name, ...(this.open && defaultClaims(name)) };
    return { ...usual, ...user?.claims, ...claims, roles: allRoles };
  }

  /** The claims of a new access token for a persona. */
  accessClaims(
    persona: Persona,
    terms: TokenTerms = {},
  ): JsonObject & { iat: number; exp: number } {
    const { issuer, clientId, audience, scopes = LOCAL_DEFAULTS.scopes } = this.settings;
    const iat = Math.floor(this.now());
    const claims = this.claimsOf(persona);
    const { username } = this.users.find(persona.username) ?? persona;
    const { login: endsWith } = persona;
    return accessTokenClaims(this.product, {
      ...claims,
      iss: issuer,
      iat,
      exp: iat + (terms.seconds ?? this.seconds),
      aud: terms.audience ?? audience,
      scope: (terms.scopes ?? scopes).join(' '),
      client_id: clientId,
      ...(terms.jkt && { cnf: { jkt: terms.jkt } }),
      jti: newTokenId(claims.sub === username && !endsWith ? {} : { username, endsWith }),
    });
  }

  /** Logs a persona in, with new access and ID tokens. */
  async signIn(persona: Persona, terms?: TokenTerms): Promise<Access> {
    const { settings } = this;
    const { issuer, clientId } = settings;
    const claims = this.accessClaims(persona, terms);
    const { scope, client_id, jti, cnf, ...shared } = claims;
    const { iat, exp } = claims;
    return {
      identity: { ...namesOf(claims, settings), issuer, claims, verifiedBy: 'signature' },
      authorities: authoritiesOf([claims], settings),
      tokens: {
        accessToken: await this.sign(claims),
        idToken: await this.sign({
          ...idTokenClaims(this.product, shared, clientId ?? LOCAL_DEFAULTS.clientId),
          aud: clientId,
        }),
        dpop: terms?.jkt ? true : undefined,
        obtainedAt: iat,
        expiresAt: exp,
        idTokenExpiresAt: exp,
      },
    };
  }

  /** A JWT with exactly these claims. Its type is `JWT`, since Spring refuses `at+jwt`. */
  async sign(claims: JsonObject): Promise<string> {
    const { SignJWT } = await import('jose/jwt/sign');
    const { jwk } = await this.keys.current(timeClaim(claims.exp));
    const header = { alg: ALGORITHM, typ: 'JWT', kid: jwk.kid };
    const token = await new SignJWT(claims).setProtectedHeader(header).sign(jwk);
    if (token.length > LIMITS.secretBytes) throw tooLarge('The token', LIMITS.secretBytes);
    return token;
  }
}
