import { AuthctlError } from '../core/errors.js';

const KiB = 1024;
const MiB = 1024 * KiB;

/** The most that authctl accepts. SECURITY.md states these. */
export const LIMITS = {
  /** A token, password, secret or key. */
  secretBytes: 128 * KiB,
  replyBytes: MiB,
  /** All the headers of a reply, or of a request to the proxy. */
  headerBytes: 256 * KiB,
  sessionBytes: MiB,
  /** Settings, users, certificates and any other file. */
  fileBytes: 16 * MiB,
  /** Arrays and objects within each other, in JSON from outside. */
  nesting: 32,
} as const;

/** A size as people write it. */
export function formatBytes(bytes: number): string {
  return bytes >= MiB ? `${bytes / MiB} MiB` : `${bytes / KiB} KiB`;
}

/** Collects a stream, but gives up with undefined as soon as it exceeds `limit` bytes. */
export async function readAtMost(
  stream: AsyncIterable<Uint8Array>,
  limit: number,
): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > limit) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** The error for input past its limit. */
export function tooLarge(what: string, limit: number): AuthctlError {
  return new AuthctlError('invalid_input', `${what} is larger than ${formatBytes(limit)}.`, {
    hint: 'Check that it is the input you meant.',
  });
}

/** Makes an entry the latest of `map`. If that then has more than `most`, the oldest one goes. */
export function keepLatest<T>(map: Map<string, T>, most: number, key: string, value: T): void {
  map.delete(key);
  map.set(key, value);
  const [oldest = ''] = map.keys();
  if (map.size > most) map.delete(oldest);
}
