import { createReadStream, existsSync } from 'node:fs';
import { AuthctlError } from '../core/errors.js';
import { LIMITS, readAtMost, tooLarge } from './limits.js';
import { cleanToken } from './secrets.js';
import { describeSystemError } from './system-error.js';
import { decodeText } from './text.js';

/** Documents that people save in place of plain text, by how their files begin. */
const DOCUMENTS = [
  ['{\\rtf', 'a rich text (RTF) document'],
  ['%PDF-', 'a PDF document'],
  ['PK\x03\x04', 'a ZIP archive or an Office document'],
] as const;

/** A JWT, or a long word with no folder and no ending. */
const TOKEN_LIKE = /^(eyJ[\w.-]+|[\w=+-]{32,})$/;

/** Reads text that the user supplies, in bounded memory. `source` names it in errors. */
export async function readText(
  stream: AsyncIterable<Uint8Array>,
  source: string,
  limit?: number,
): Promise<string> {
  return textOf(await readBytes(stream, source, limit), source);
}

/**
 * Reads a file, pipe or device. Errors call it `source` and leave out the path, where people
 * sometimes put the secret itself.
 */
export function readFileBytes(path: string, source: string, limit?: number): Promise<Buffer> {
  const hint = path.startsWith('~')
    ? 'The shell did not expand the ~ in its path. Write $HOME in its place.'
    : undefined;
  return readBytes(createReadStream(path), source, limit, hint);
}

/** Reads a file as `readFileBytes` does, and decodes its text. */
export async function readTextFile(path: string, source: string, limit?: number): Promise<string> {
  return textOf(await readFileBytes(path, source, limit), source);
}

/** Reads and cleans the token in a file. */
export async function readTokenFile(path: string, source: string): Promise<string> {
  if (TOKEN_LIKE.test(path) && !existsSync(path)) {
    throw new AuthctlError(
      'invalid_input',
      `${source} must be a path, and this looks like a token.`,
      {
        hint: 'Put the token itself in AUTHCTL_TOKEN, or pipe it to `authctl verify` or `authctl login --with-token`.',
      },
    );
  }
  return cleanToken(await readTextFile(path, source), source);
}

async function readBytes(
  stream: AsyncIterable<Uint8Array>,
  source: string,
  limit: number = LIMITS.secretBytes,
  hint = 'Check the path and permissions.',
): Promise<Buffer> {
  const bytes = await readAtMost(stream, limit).catch((error: unknown) => {
    const message = `${source} cannot be read: ${describeSystemError(error)}.`;
    throw new AuthctlError('invalid_input', message, { hint });
  });
  if (!bytes) throw tooLarge(source, limit);
  return bytes;
}

function textOf(bytes: Buffer, source: string): string {
  const start = bytes.toString('latin1', 0, 8);
  const [, document] = DOCUMENTS.find(([mark]) => start.startsWith(mark)) ?? [];
  if (document) {
    throw new AuthctlError('invalid_input', `${source} is ${document}.`, {
      hint: 'Copy the text out of it, and save that as plain text.',
    });
  }
  const text = decodeText(bytes);
  if (text !== undefined) return text;
  throw new AuthctlError('invalid_input', `${source} is not UTF-8 or UTF-16 text.`, {
    hint: 'Check that it is the input you meant, and save it as UTF-8.',
  });
}
