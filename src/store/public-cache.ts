import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { isObject, type JsonObject } from '../support/json.js';
import { quietly } from '../support/quietly.js';
import type { Clock } from '../support/time.js';
import { replaceFile } from './files.js';
import { readDocument, serializeDocument, type Format } from './format.js';

const LIFETIME_SECONDS = 600;

interface Entry {
  readonly fetchedAt: number;
  readonly value: JsonObject;
}

const FORMAT: Format<Entry> = {
  version: 1,
  isValid: (entry): entry is JsonObject & Entry =>
    typeof entry.fetchedAt === 'number' && isObject(entry.value),
  remedy: 'It is fetched again.',
};

/**
 * Keeps issuers' documents, and other things that are no secret, for ten minutes. They reach
 * `folder` only through `persist`, so that a failed login leaves nothing behind. An entry that
 * cannot be read from disk counts as missing, and one that cannot be written is skipped.
 */
export class PublicCache {
  readonly #entries = new Map<string, Entry>();
  readonly #unsaved = new Map<string, Entry>();

  constructor(
    private readonly now: Clock,
    private readonly folder?: string,
  ) {}

  get(key: string): JsonObject | undefined {
    const entry = this.#entries.get(key) ?? this.#load(key);
    if (!entry) return undefined;
    this.#entries.set(key, entry);
    const age = this.now() - entry.fetchedAt;
    return age >= 0 && age < LIFETIME_SECONDS ? entry.value : undefined;
  }

  set(key: string, value: JsonObject): void {
    const entry = { fetchedAt: this.now(), value };
    this.#entries.set(key, entry);
    this.#unsaved.set(key, entry);
  }

  persist(): void {
    for (const [key, entry] of this.#unsaved) {
      this.#onDisk(key, (path) => replaceFile(path, serializeDocument(FORMAT, entry)));
    }
    this.#unsaved.clear();
  }

  #load(key: string): Entry | undefined {
    return this.#onDisk(key, (path) => readDocument(FORMAT, path));
  }

  #onDisk<T>(key: string, use: (path: string) => T): T | undefined {
    if (!this.folder) return undefined;
    const path = join(this.folder, `${createHash('sha256').update(key).digest('hex')}.json`);
    return quietly(() => use(path));
  }
}
