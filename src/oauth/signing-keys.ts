import type { JSONWebKeySet } from 'jose';
import { JWKSMultipleMatchingKeys } from 'jose/errors';
import { createLocalJWKSet } from 'jose/jwks/local';
import { compactVerify } from 'jose/jws/compact/verify';
import { messageOf } from '../core/errors.js';
import { asText, type JsonObject } from '../support/json.js';

/** How a token's signature fared against a set of keys. */
type SignatureOutcome = 'valid' | 'wrong' | 'weak key';

/** Finds the key for an algorithm among those that suit one key id. */
type Candidates = ReturnType<typeof createLocalJWKSet>;

/** Importing a key is slow, so a key set is prepared once however many tokens it checks. */
const prepared = new WeakMap<JSONWebKeySet, Map<string, Candidates>>();

/** The keys that may have signed a token with the key id `kid`: those with that id, or with none. */
export function keysFor({ keys }: JSONWebKeySet, kid: string | undefined): JSONWebKeySet['keys'] {
  return keys.filter((key) => kid === undefined || key.kid === undefined || key.kid === kid);
}

/** Checks the signature of `token` with each key in the set that could have made it. */
export async function verifySignature(
  token: string,
  header: JsonObject,
  keySet: JSONWebKeySet,
): Promise<SignatureOutcome> {
  try {
    await verifyWithAny(token, candidatesFor(keySet, asText(header.kid)));
    return 'valid';
  } catch (error) {
    return messageOf(error).includes('modulusLength') ? 'weak key' : 'wrong';
  }
}

/** Throws unless one of the keys made the signature. */
async function verifyWithAny(token: string, find: Candidates): Promise<void> {
  try {
    await compactVerify(token, ({ alg }) => find({ alg }));
  } catch (error) {
    if (!(error instanceof JWKSMultipleMatchingKeys)) throw error;
    const keys: Awaited<ReturnType<Candidates>>[] = [];
    for await (const key of error) keys.push(key);
    await Promise.any(keys.map((key) => compactVerify(token, key)));
  }
}

function candidatesFor(keySet: JSONWebKeySet, kid?: string): Candidates {
  // All unknown key ids share one entry, so made-up ones cannot fill the memory.
  const name =
    kid === undefined ? 'any' : keySet.keys.some((it) => it.kid === kid) ? `#${kid}` : '';
  const byName = prepared.get(keySet) ?? new Map<string, Candidates>();
  const known = byName.get(name);
  if (known) return known;
  const candidates = createLocalJWKSet({ keys: keysFor(keySet, kid) });
  prepared.set(keySet, byName.set(name, candidates));
  return candidates;
}
