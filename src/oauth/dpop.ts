// DPoP (RFC 9449): a token is bound to a key, and each request carries a new proof of that key.
import { createHash } from 'node:crypto';
import type { JWK } from 'jose';
import { calculateJwkThumbprint } from 'jose/jwk/thumbprint';
import { SignJWT } from 'jose/jwt/sign';
import { exportJWK } from 'jose/key/export';
import { generateKeyPair } from 'jose/key/generate/keypair';

const ALGORITHM = 'ES256';
const MOST_SERVERS = 100;
const NONCE = /^[\x21\x23-\x5b\x5d-\x7e]{1,4096}$/;

/** What one proof is for. */
interface ProvenRequest {
  readonly method: string;
  readonly url: URL;
  /** The access token that goes with it, except at the token endpoint. */
  readonly token?: string;
  /** In place of the latest one from that server. */
  readonly nonce?: string;
}

/** The latest nonce of each server, by origin. */
const nonces = new Map<string, string>();
/** jose imports a key once for each object, and a run has one key. */
let latest: { text: string; jwk: JWK } | undefined;

/** A new key, as the text of a JWK, which is how a session keeps it. */
export async function createDpopKey(): Promise<string> {
  const { privateKey } = await generateKeyPair(ALGORITHM, { extractable: true });
  return JSON.stringify(await exportJWK(privateKey));
}

/** The name by which a token says that it is bound to `key`. */
export function thumbprintOf(key: string): Promise<string> {
  return calculateJwkThumbprint(jwkOf(key));
}

/** The value of the DPoP header for one request. */
export function proofFor(key: string, request: ProvenRequest): Promise<string> {
  const { method, url, token, nonce = nonces.get(url.origin) } = request;
  const { d, ...jwk } = jwkOf(key);
  const ath = token && createHash('sha256').update(token).digest('base64url');
  return new SignJWT({ htm: method, htu: url.origin + url.pathname, ath, nonce })
    .setProtectedHeader({ alg: ALGORITHM, typ: 'dpop+jwt', jwk })
    .setIssuedAt()
    .setJti(crypto.randomUUID())
    .sign(jwkOf(key));
}

/** Remembers the nonce in the headers of a server's reply, and gives it. */
export function takeNonce({ origin }: URL, headers: NodeJS.Dict<unknown>): string | undefined {
  const nonce = headers['dpop-nonce'];
  if (typeof nonce !== 'string' || !NONCE.test(nonce)) return undefined;
  if (nonces.size >= MOST_SERVERS && !nonces.has(origin)) nonces.clear();
  nonces.set(origin, nonce);
  return nonce;
}

function jwkOf(text: string): JWK {
  if (latest?.text !== text) latest = { text, jwk: JSON.parse(text) as JWK };
  return latest.jwk;
}
