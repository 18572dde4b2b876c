import { createPrivateKey, createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { AuthctlError } from '../core/errors.js';
import { KEY_FORMS, parseCertificate } from '../net/x509.js';
import { readFileBytes } from '../support/input.js';
import { asText, isObject, parseObject, type JsonObject } from '../support/json.js';
import { blocksIn, containerOf, type PemBlock } from '../support/pem.js';
import { quietly } from '../support/quietly.js';
import { systemCode } from '../support/system-error.js';
import { decodeText } from '../support/text.js';

/** A private key, with what its file says of it. An issuer finds a key by `kid` or `x5t`. */
interface SavedKey {
  readonly key: KeyObject;
  readonly kid?: string;
  readonly x5t?: string;
  readonly alg?: string;
}

const GIVE_PRIVATE = 'Give the private key that was made with it. The issuer keeps the public one.';

/** Why a file is of no use, and the next step. */
const PROBLEMS = {
  pkcs12: [
    'it is a PKCS #12 archive (.pfx or .p12)',
    'Convert it: openssl pkcs12 -nodes -in FILE -out key.pem',
  ],
  java: [
    'it is a Java keystore',
    'Convert it: keytool -importkeystore -srckeystore FILE -destkeystore key.p12 -deststoretype pkcs12 && openssl pkcs12 -nodes -in key.p12 -out key.pem',
  ],
  pkcs7: ['it is a PKCS #7 bundle (.p7b), which holds only certificates', GIVE_PRIVATE],
  encrypted: [
    'it is encrypted with a passphrase',
    'Decrypt it: openssl pkey -in FILE -out key.pem',
  ],
  openssh: [
    'it is in the OpenSSH format',
    'Convert a copy: cp FILE key.pem && ssh-keygen -p -N "" -m PKCS8 -f key.pem',
  ],
  putty: ['it is in the PuTTY format', 'Convert it: puttygen FILE -O private-openssh -o key.pem'],
  public: ['it is a public key', GIVE_PRIVATE],
  certificate: ['it is a certificate with no key', GIVE_PRIVATE],
  secret: ['it is a client secret', 'Pass it with --client-secret-file.'],
  json: ['it is not valid JSON', 'Look for a comment, a stray comma or text around the JSON.'],
  empty: ['the file is empty', 'Check the command that should have written it.'],
  unknown: [
    'it is damaged, or is not a key',
    'Give a whole RSA, EC or Ed25519 private key, as PEM, as DER or as a JWK.',
  ],
} as const;

/** The private key in a file, as the text of one JWK, which is how a session keeps it. */
export async function readKeyFile(path: string): Promise<string> {
  const { key, ...names } = parseKey(await readFileBytes(path, 'The private key file'));
  const jwk = quietly(() => key.export({ format: 'jwk' }));
  if (jwk) return JSON.stringify({ ...jwk, ...names });
  throw unsupportedKey(key);
}

/** The private key in PEM, DER, a JWK, a JWK set or a provider's JSON key file. */
export function parseKey(bytes: Buffer): SavedKey {
  const json = parseObject(decodeText(bytes)?.trim() ?? '');
  return json ? keyInJson(json) : keyInBlocks(bytes);
}

/** The error for a key that cannot sign a JWT. */
export function unsupportedKey({ asymmetricKeyType, asymmetricKeyDetails }: KeyObject): Error {
  const { namedCurve, modulusLength } = asymmetricKeyDetails ?? {};
  const size = modulusLength ? ` of ${modulusLength} bits` : '';
  return unusable([
    `its type is ${namedCurve ?? asymmetricKeyType ?? 'unknown'}${size}`,
    'Use RSA of 2048 bits or more, P-256, P-384, P-521 or Ed25519.',
  ]);
}

function keyInJson(json: JsonObject): SavedKey {
  // Google and Zitadel hand out a PEM key inside a JSON file, next to its id.
  const pem = asText(json.private_key) ?? asText(json.key);
  if (pem) {
    return { ...keyInBlocks(Buffer.from(pem)), kid: asText(json.private_key_id ?? json.keyId) };
  }
  const keys = (Array.isArray(json.keys) ? json.keys : [json]).filter(isObject);
  const privateKeys = keys.filter(({ d }) => d);
  const jwk = privateKeys.find(({ use }) => use !== 'enc') ?? privateKeys[0];
  if (!jwk && keys.some(({ n, x }) => n ?? x)) throw unusable(PROBLEMS.public);
  if (!jwk && JSON.stringify(json).includes('"client_secret"')) throw unusable(PROBLEMS.secret);
  const key = quietly(() => createPrivateKey({ key: jwk as JsonWebKey, format: 'jwk' }));
  if (!jwk || !key) throw unusable(PROBLEMS.unknown);
  return { key, kid: asText(jwk.kid), x5t: asText(jwk.x5t), alg: asText(jwk.alg) };
}

function keyInBlocks(bytes: Buffer): SavedKey {
  const blocks = blocksIn(bytes);
  const certificates = blocks.flatMap(({ der }) => parseCertificate(der) ?? []);
  const [key] = blocks.flatMap(({ der }) => privateKeyIn(der) ?? []);
  if (!key) {
    const problem = problemWith(decodeText(bytes) ?? bytes.toString('latin1'), blocks);
    throw unusable(PROBLEMS[problem ?? (certificates.length > 0 ? 'certificate' : 'unknown')]);
  }
  // Entra ID finds a key by the thumbprint of its certificate, which may be anywhere in a chain.
  const own = certificates.find((it) => it.checkPrivateKey(key)) ?? certificates[0];
  const thumbprint = own && Buffer.from(own.fingerprint.replaceAll(':', ''), 'hex');
  return { key, x5t: thumbprint?.toString('base64url') };
}

function privateKeyIn(der: Buffer): KeyObject | undefined {
  for (const type of KEY_FORMS) {
    try {
      return createPrivateKey({ key: der, format: 'der', type });
    } catch (error) {
      if (systemCode(error) === 'ERR_MISSING_PASSPHRASE') throw unusable(PROBLEMS.encrypted);
    }
  }
  return undefined;
}

function problemWith(text: string, blocks: readonly PemBlock[]): keyof typeof PROBLEMS | undefined {
  if (text.trim() === '') return 'empty';
  if (/"kty"\s*:/.test(text)) return 'json';
  if (/BEGIN ENCRYPTED|Proc-Type: ?4, ?ENCRYPTED/.test(text)) return 'encrypted';
  if (text.includes('BEGIN OPENSSH PRIVATE KEY')) return 'openssh';
  if (text.startsWith('PuTTY-User-Key-File')) return 'putty';
  const isPublic = ({ der }: PemBlock): unknown =>
    quietly(() => createPublicKey({ key: der, format: 'der', type: 'spki' }));
  if (/PUBLIC KEY|^(ssh|ecdsa)-\S+ AAAA/.test(text) || blocks.some(isPublic)) return 'public';
  return blocks.map(containerOf).find(Boolean);
}

function unusable([cause, hint]: readonly [string, string]): AuthctlError {
  return new AuthctlError('invalid_input', `The private key cannot be used: ${cause}.`, { hint });
}
