import { appendFileSync, renameSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { AuthenticationEvent, AuthenticationEventPublisher } from '../core/events.js';
import { parseObject } from '../support/json.js';
import { excerpt, printableJson } from '../support/text.js';
import { formatInstant, type Clock } from '../support/time.js';
import { makePrivateFolder, readOwnFile } from './files.js';

const VERSION = 1;
const ROTATE_AT_BYTES = 512 * 1024;

/** One line of the audit log. */
interface AuditEntry {
  readonly time: string;
  readonly profile: string;
  readonly event: string;
  readonly method: string;
  readonly name?: string;
  readonly code?: string;
}

/** Authentication events as JSON lines, in a current file and the one before it. */
export class AuditLog {
  constructor(
    readonly path: string,
    private readonly now: Clock,
  ) {}

  /** A publisher that records events under `profile`. */
  publisherFor(profile: string): AuthenticationEventPublisher {
    return { publish: (event) => this.#append(profile, event) };
  }

  /** All entries, oldest first. A torn line, or one in a newer format, is passed over. */
  read(): AuditEntry[] {
    return [this.#previous, this.path]
      .flatMap((path) => readOwnFile(path)?.toString().split('\n') ?? [])
      .flatMap((line) => {
        const { version, ...entry } = parseObject(line) ?? {};
        return version === VERSION ? [entry as unknown as AuditEntry] : [];
      });
  }

  #append(profile: string, event: AuthenticationEvent): void {
    const entry: AuditEntry = {
      time: formatInstant(this.now()),
      profile,
      event: event.type === 'interactive-success' ? 'login' : event.type,
      method: event.kind,
      ...(event.type === 'failure' ? { code: event.code } : { name: excerpt(event.name) }),
    };
    try {
      const size = statSync(this.path, { throwIfNoEntry: false })?.size;
      if (size === undefined) makePrivateFolder(dirname(this.path));
      else if (size >= ROTATE_AT_BYTES) renameSync(this.path, this.#previous);
      const line = printableJson({ version: VERSION, ...entry });
      appendFileSync(this.path, `${line}\n`, { mode: 0o600 });
    } catch {
      // A read-only home must not stop a script that brings its own token. `doctor` reports it.
    }
  }

  get #previous(): string {
    return `${this.path}.1`;
  }
}
