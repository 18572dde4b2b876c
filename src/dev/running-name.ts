// A run may give the issuer another name than its profile has. It leaves that in a file, so that
// `authctl login` can find the server. Whoever reads it checks the server's keys, so a stale one does no harm.
import { join } from 'node:path';
import { readOwnFile, replaceFile } from '../store/files.js';
import { deleteFile } from '../support/delete.js';
import { quietly } from '../support/quietly.js';
import { parseWebUrl } from '../support/urls.js';

const pathIn = (folder: string): string => join(folder, 'running.txt');

/** Notes the name of a run, and gives a function that takes the note back. */
export function noteRunningName(folder: string, name: string): () => void {
  quietly(() => replaceFile(pathIn(folder), name));
  return () => quietly(() => runningName(folder) === name && deleteFile(pathIn(folder)));
}

/** The name that the latest run has noted, if it has not ended. */
export function runningName(folder: string): string | undefined {
  const name = quietly(() => readOwnFile(pathIn(folder))?.toString());
  return name && parseWebUrl(name) ? name : undefined;
}
