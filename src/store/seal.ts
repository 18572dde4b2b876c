import { createDecipheriv, randomBytes } from 'node:crypto';
import { AuthctlError } from '../core/errors.js';
import { quietly } from '../support/quietly.js';
import { DocumentFile } from './document-file.js';
import type { Format } from './format.js';

/** Encrypted text. With a salt, its key comes from the passphrase; without, from the key file. */
export interface Sealed {
  readonly jwe: string;
  readonly salt?: string;
}

interface KeyDocument {
  readonly key: string;
}

const KEY_FORMAT: Format<KeyDocument> = {
  version: 1,
  isValid: (document): document is { key: string } =>
    typeof document.key === 'string' && /^[\w-]{43}$/.test(document.key),
  remedy: 'Delete that file and log in again.',
};

const HEADER = { alg: 'dir', enc: 'A256GCM' } as const;
const WAY_OUT = 'To give up the session instead, run `authctl logout --force`.';

/** Encrypts sessions for machines without a keychain. */
export class Seal {
  readonly #keyFile: DocumentFile<KeyDocument>;
  readonly #passphrase: string | undefined;
  readonly #keysBySalt = new Map<string, Promise<Buffer>>();

  constructor(keyPath: string, passphrase: string | undefined) {
    this.#keyFile = new DocumentFile(keyPath, KEY_FORMAT, { key: '' });
    this.#passphrase = passphrase;
  }

  /**
   * Seals `text` in the same way as `like`, else with the passphrase if there is one. The sessions
   * of one home share a salt, so that a command that opens them all derives only one key.
   */
  async close(text: string, like?: Sealed, saltInUse?: () => string | undefined): Promise<Sealed> {
    const { CompactEncrypt } = await import('jose/jwe/compact/encrypt');
    const salt = like ? like.salt : this.#passphrase && (saltInUse?.() ?? randomText(16));
    const key = salt ? await this.#derive(salt) : await this.#ensureFileKey();
    const jwe = await new CompactEncrypt(Buffer.from(text)).setProtectedHeader(HEADER).encrypt(key);
    return { jwe, salt };
  }

  /** The text, or undefined if it or its key file is damaged. */
  async open({ jwe, salt }: Sealed): Promise<string | undefined> {
    const key = salt
      ? await this.#derive(salt)
      : Buffer.from(this.#keyFile.read().key, 'base64url');
    const text = decrypt(jwe, key);
    if (text !== undefined || !salt) return text;
    throw new AuthctlError('wrong_passphrase', 'AUTHCTL_PASSPHRASE does not open the session.', {
      hint: `Set the passphrase you logged in with. ${WAY_OUT}`,
    });
  }

  async #derive(salt: string): Promise<Buffer> {
    const passphrase = this.#passphrase;
    if (!passphrase) {
      throw new AuthctlError('wrong_passphrase', 'The session is sealed with a passphrase.', {
        hint: `Set AUTHCTL_PASSPHRASE. ${WAY_OUT}`,
      });
    }
    const { deriveKey, OWASP_COST } = await import('./scrypt.js');
    const key =
      this.#keysBySalt.get(salt) ??
      deriveKey(passphrase, Buffer.from(salt, 'base64url'), OWASP_COST);
    this.#keysBySalt.set(salt, key);
    return key;
  }

  async #ensureFileKey(): Promise<Buffer> {
    const key =
      this.#keyFile.read().key ||
      (await this.#keyFile.update((file) => ({ key: file.key || randomText(32) }))).key;
    return Buffer.from(key, 'base64url');
  }
}

/**
 * Opens the one kind of JWE that `close` makes (RFC 7516, section 5.2). jose would load WebCrypto
 * for it, which takes longer than all else in `authctl token`.
 */
function decrypt(jwe: string, key: Buffer): string | undefined {
  const [header = '', ...parts] = jwe.split('.');
  const [wrappedKey, iv, ciphertext, tag] = parts.map((part) => Buffer.from(part, 'base64url'));
  if (parts.length !== 4 || wrappedKey?.length !== 0 || !iv || !ciphertext || !tag)
    return undefined;
  return quietly(() => {
    const decipher = createDecipheriv('aes-256-gcm', key, iv, { authTagLength: 16 });
    // The header is authenticated, and never read: it cannot choose another algorithm.
    decipher.setAAD(Buffer.from(header)).setAuthTag(tag);
    return Buffer.concat([decipher.update(ciphertext), decipher.final()]).toString();
  });
}

function randomText(bytes: number): string {
  return randomBytes(bytes).toString('base64url');
}
