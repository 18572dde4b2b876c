import { importPKCS8 } from 'jose/key/import';
import type * as openid from 'openid-client';
import { AuthctlError } from '../core/errors.js';
import { excerpt } from '../support/text.js';
import { parseKey, unsupportedKey } from './key-file.js';

/** The algorithms that each type of key signs with, the usual one first. */
const ALGORITHMS: Partial<Record<string, readonly [string, ...string[]]>> = {
  rsa: ['RS256', 'PS256', 'RS384', 'PS384', 'RS512', 'PS512'],
  prime256v1: ['ES256'],
  secp384r1: ['ES384'],
  secp521r1: ['ES512'],
  ed25519: ['Ed25519', 'EdDSA'],
};
const FEWEST_RSA_BITS = 2048;

/** A key that is ready to sign a client's assertion. */
interface AssertionKey extends openid.PrivateKey {
  readonly alg: string;
  readonly x5t?: string;
}

/**
 * A client's private key. It signs with the algorithm that its JWK names, or else with one of those
 * that the issuer has `offered`.
 */
export async function readPrivateKey(
  text: string,
  offered: readonly string[] = [],
): Promise<AssertionKey> {
  const { key, kid, x5t, alg: named } = parseKey(Buffer.from(text));
  const { namedCurve, modulusLength = Infinity } = key.asymmetricKeyDetails ?? {};
  const possible = ALGORITHMS[namedCurve ?? key.asymmetricKeyType ?? ''];
  if (!possible || modulusLength < FEWEST_RSA_BITS) throw unsupportedKey(key);
  if (named && !possible.includes(named)) {
    const message = `The private key cannot be used: it is marked for ${excerpt(named, 20)}.`;
    throw new AuthctlError('invalid_input', message, {
      hint: `Give a key for signing. This type of key signs with ${possible.join(', ')}.`,
    });
  }
  // Ed25519 and EdDSA are two names for one algorithm, so there the issuer's name for it wins.
  const binding = key.asymmetricKeyType === 'ed25519' ? undefined : named;
  const alg = binding ?? possible.find((it) => offered.includes(it)) ?? named ?? possible[0];
  const pem = key.export({ type: 'pkcs8', format: 'pem' }).toString();
  return { key: await importPKCS8(pem, alg), kid, x5t, alg };
}
