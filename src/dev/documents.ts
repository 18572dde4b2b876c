import { statSync } from 'node:fs';
import { join } from 'node:path';
import { DocumentFile } from '../store/document-file.js';
import type { Format } from '../store/format.js';
import { quietly } from '../support/quietly.js';

/** Something that the local issuer keeps. `read` gives the same object until it changes. */
export interface Document<T> {
  read(): T;
  update(change: (document: T) => T): Promise<T>;
}

/** The document in a file of `folder`. With no folder, it lives in memory. */
export function openDocument<T extends object>(
  folder: string | undefined,
  name: string,
  format: Format<T>,
  empty: T,
): Document<T> {
  if (folder === undefined) return inMemory(empty);
  return cached(new DocumentFile(join(folder, name), format, empty));
}

function inMemory<T>(document: T): Document<T> {
  return {
    read: () => document,
    update: (change) => new Promise((resolve) => resolve((document = change(document)))),
  };
}

/** The server reads for every request, so the file is parsed again only after it has changed. */
function cached<T extends object>(file: DocumentFile<T>): Document<T> {
  let last: { version: string; document: T } | undefined;
  return {
    read() {
      const version = versionOf(file.path);
      if (version === undefined) return file.read();
      if (last?.version !== version) last = { version, document: file.read() };
      return last.document;
    },
    update: (change) => file.update(change).finally(() => (last = undefined)),
  };
}

/** Undefined if the file is missing or out of reach. Reading it then gives the right answer. */
function versionOf(path: string): string | undefined {
  const stats = quietly(() => statSync(path, { throwIfNoEntry: false }));
  return stats && `${stats.ino}:${stats.ctimeMs}:${stats.size}`;
}
