import * as fs from 'node:fs';
import { dirname, resolve } from 'node:path';
import { AuthctlError, messageOf } from '../core/errors.js';
import { changing, checkSize, makePrivateFolder, moveFile, readOwnFile } from '../store/files.js';
import { deleteFile } from '../support/delete.js';
import { decodeText } from '../support/text.js';

/** As many links as Linux follows. */
const MOST_LINKS = 40;

const BY_HAND =
  'edit the file yourself, and then repeat this command. To see the lines, run `authctl setup` with --print and no --remove.';

/** The text of a tool's file. One that does not exist is empty. */
export function readToolFile(path: string): string {
  const bytes = explained(() => readOwnFile(path));
  const text = bytes ? decodeText(bytes) : '';
  if (text !== undefined) return text;
  throw unusableFile(path, 'is not UTF-8 or UTF-16 text', 'Save it as UTF-8');
}

/**
 * Replaces the text that was read from a tool's file, in one step. The file keeps its owner and
 * permissions, and a link to it stays a link. `after` is undefined for an edit that is not safe.
 */
export function saveToolFile(path: string, before: string, after: string | undefined): void {
  if (after === before) return;
  if (after === undefined) {
    const message = `The entry in ${path} cannot be changed without changing other parts of the file.`;
    throw new AuthctlError('invalid_settings', message, {
      hint: `It was left as it is. You can ${BY_HAND}`,
    });
  }
  checkSize(path, after);
  explained(() => {
    changing(path, () => {
      const real = followLinks(path);
      const old = fs.statSync(real, { throwIfNoEntry: false });
      if (old && !old.isFile()) throw new AuthctlError('failure', `${path} is not a plain file.`);
      if (old) fs.accessSync(real, fs.constants.W_OK);
      makePrivateFolder(dirname(real));
      // People keep files such as config.tmp of their own, so the draft has our name.
      const draft = `${real}.authctl-draft`;
      try {
        // Whatever lies there already could be a link, or a file that others can read.
        deleteFile(draft);
        fs.writeFileSync(draft, after, { flag: 'wx', mode: 0o600, flush: true });
        if (old && process.getuid?.() === 0) fs.chownSync(draft, old.uid, old.gid);
        if (old) fs.chmodSync(draft, old.mode);
        if (readToolFile(real) !== before)
          throw new AuthctlError('failure', `Another program has just changed ${path}.`);
        moveFile(draft, real);
      } finally {
        deleteFile(draft);
      }
    });
  });
}

/** The error for a file that the user must mend. A parser's own would quote the secrets in it. */
export function unusableFile(path: string, problem: string, remedy = 'Mend it'): AuthctlError {
  return new AuthctlError('invalid_settings', `${path} ${problem}.`, {
    hint: `It was left as it is. ${remedy}, then try again.`,
  });
}

/** Unlike `realpath`, this also follows a link to a file that does not exist yet. */
function followLinks(path: string, left = MOST_LINKS): string {
  if (left === 0 || !fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  return followLinks(resolve(fs.realpathSync(dirname(path)), fs.readlinkSync(path)), left - 1);
}

/** The store's errors would send the user to authctl's own folder. */
function explained<T>(work: () => T): T {
  try {
    return work();
  } catch (cause) {
    const hint = `Check the file and its folder, then try again. Or ${BY_HAND}`;
    throw new AuthctlError('failure', messageOf(cause), { hint, cause });
  }
}
