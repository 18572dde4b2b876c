import { existsSync, realpathSync, statSync } from 'node:fs';
import { AuthctlError } from '../core/errors.js';
import { LIMITS, tooLarge } from '../support/limits.js';
import { checkWritable, draftOf, moveFile, removeFile, replaceFile } from './files.js';
import { readDocument, serializeDocument } from './format.js';
import { KeychainItems, type ItemSet } from './keychain-items.js';
import { probe, type Keychain } from './keychain.js';
import { withLock } from './lock.js';
import type { Seal } from './seal.js';
import {
  intactRecord,
  itemsOf,
  RECORD_FORMAT,
  recordPath,
  saltInUse,
  SESSION_REMEDY,
  type SessionRecord,
  type StoreKind,
} from './session-record.js';

/** What a SessionStore works with. */
interface SessionStoreParts {
  readonly folder: string;
  readonly keychain: Keychain;
  readonly seal: () => Promise<Seal>;
  readonly warn: (message: string) => void;
}

/** A session's text, and where it was found. */
interface StoredText {
  readonly text: string;
  readonly store: StoreKind;
}

/** Keeps the secret text of one profile's session. Reading needs no lock; changing does. */
export class SessionStore {
  readonly #path: string;
  /** The version of the record that this store last read or wrote. */
  #seen: string | undefined;

  /** `key` names the session's file, items and lock. It stays when its profile is renamed. */
  constructor(
    readonly profile: string,
    private readonly parts: SessionStoreParts,
    private readonly key = profile,
  ) {
    this.#path = recordPath(parts.folder, key);
  }

  withLock<T>(work: () => Promise<T>): Promise<T> {
    return withLock(this.#path, work, this.parts.warn);
  }

  /** Whether there is anything to remove, readable or not. */
  exists(): boolean {
    return [this.#path, draftOf(this.#path), this.#tombstone].some((path) => existsSync(path));
  }

  /** Which store the session is in, as far as the record tells. */
  location(): StoreKind | undefined {
    return intactRecord(this.#path)?.store;
  }

  async read(): Promise<StoredText | undefined> {
    this.#seen = this.#recordVersion();
    const record = readDocument(RECORD_FORMAT, this.#path);
    if (!record) return undefined;
    if (record.store === 'keychain') return this.#readItems(record.items);
    const text = await (await this.parts.seal()).open(record.sealed);
    if (text === undefined) throw this.#damaged();
    return { text, store: 'file' };
  }

  /** Throws if a save would fail now. Ask under the lock, before spending a refresh token. */
  async checkWritable(): Promise<void> {
    const record = intactRecord(this.#path);
    checkWritable(this.#path, 2 * JSON.stringify(record ?? '').length);
    if (record?.store === 'keychain') await this.#items.checkWritable(record.items);
  }

  /** Saves `text` in the store named, or without one exactly as the session is kept now. */
  async write(text: string, destination?: StoreKind): Promise<void> {
    if (Buffer.byteLength(text) > LIMITS.sessionBytes) {
      throw tooLarge('The session', LIMITS.sessionBytes);
    }
    this.#checkNotOvertaken();
    const previous = intactRecord(this.#path);
    const oldItems = itemsOf(previous);
    if ((destination ?? previous?.store) === 'file') {
      const like = !destination && previous?.store === 'file' ? previous.sealed : undefined;
      const seal = await this.parts.seal();
      const sealed = await seal.close(text, like, () => saltInUse(this.parts.folder));
      if (previous && oldItems) this.#save(this.#tombstone, previous);
      this.#save(this.#path, { store: 'file', sealed });
      if (oldItems) await this.#clearKeychain();
    } else if (oldItems && (await this.#items.replace(text, oldItems))) {
      await this.#afterReplacing(oldItems);
    } else {
      await this.#writeItems(text, oldItems);
    }
  }

  async remove(): Promise<void> {
    this.#checkNotOvertaken();
    if (existsSync(this.#path) && this.location() !== 'file') moveFile(this.#path, this.#tombstone);
    removeFile(this.#path);
    if (existsSync(this.#tombstone)) await this.#clearKeychain();
  }

  async #readItems(items: ItemSet, unlocked = false): Promise<StoredText | undefined> {
    const parts = await this.#items.read(items);
    if (parts.length === items.count) return { text: parts.join(''), store: 'keychain' };

    const replaced = itemsOf(intactRecord(this.#path))?.stamp !== items.stamp;
    if (replaced) return this.read();
    if (parts.length > 0) throw this.#damaged();
    // With the keychain open and the items gone, someone has deleted them: that is a logout.
    if (unlocked) return undefined;
    await probe(this.parts.keychain);
    return this.#readItems(items, true);
  }

  async #writeItems(text: string, oldItems: ItemSet | undefined): Promise<void> {
    // No record points at the keychain yet, and a logout must find what an interrupted write left.
    const unmarked = !oldItems && !existsSync(this.#tombstone);
    if (unmarked) replaceFile(this.#tombstone, '');
    const items = await this.#items.write(text, oldItems);
    this.#save(this.#path, { store: 'keychain', items });
    if (unmarked) removeFile(this.#tombstone);
    // The save is committed, so a failure here only leaves work for the next sweep.
    await this.#items.sweep(oldItems, items).catch(() => undefined);
  }

  /** The keychain has committed the save, so nothing here may fail it. */
  async #afterReplacing(items: ItemSet): Promise<void> {
    try {
      // The record says what it said before. Its new version tells other processes of the save.
      this.#save(this.#path, { store: 'keychain', items });
      await this.#items.sweep(undefined, items);
    } catch {
      // The next save does both again.
    }
  }

  #save(path: string, record: SessionRecord): void {
    replaceFile(path, serializeDocument(RECORD_FORMAT, record));
    this.#seen = this.#recordVersion();
  }

  /** The tombstone stays until the items are known to be gone, so a later logout can finish. */
  async #clearKeychain(): Promise<void> {
    const items = itemsOf(intactRecord(this.#tombstone));
    try {
      await this.#items.sweep(items);
      await probe(this.parts.keychain);
    } catch {
      if (items) {
        const remedy = `Once it is open, \`authctl logout --profile ${this.profile}\` deletes that too.`;
        this.parts.warn(`An earlier session is still in the keychain. ${remedy}`);
        return;
      }
    }
    removeFile(this.#tombstone);
  }

  /** A holder that was suspended for long enough has lost its lock, and must not undo the next. */
  #checkNotOvertaken(): void {
    if (this.#seen === undefined || this.#seen === this.#recordVersion()) return;
    throw new AuthctlError('store_busy', 'Another authctl has changed the session meanwhile.', {
      hint: 'Try again.',
    });
  }

  #recordVersion(): string {
    const stats = statSync(this.#path, { throwIfNoEntry: false });
    return stats ? `${stats.ino} ${stats.mtimeMs}` : '';
  }

  /** The folder in the name keeps the items of different homes apart. */
  get #items(): KeychainItems {
    const name = `${this.key}@${realpathSync.native(this.parts.folder)}`;
    return new KeychainItems(this.parts.keychain, name);
  }

  /** Says that the keychain may have items that no record points at. */
  get #tombstone(): string {
    return `${this.#path}.removed`;
  }

  #damaged(): AuthctlError {
    const message = `The session of profile '${this.profile}' is damaged.`;
    return new AuthctlError('store_damaged', message, { hint: SESSION_REMEDY });
  }
}
