import type { Readable } from 'node:stream';
import { AuthenticationServiceError } from '../core/errors.js';
import type { Incoming } from '../net/exchange.js';
import { systemCode } from '../support/system-error.js';
import { excerpt } from '../support/text.js';

/** The compression that authctl asks for. */
export const ACCEPTED_CODINGS = 'gzip, br';

/** The function of `node:zlib` that undoes each coding. Only newer Nodes have the last. */
const DECODERS: Partial<Record<string, string>> = {
  gzip: 'createUnzip',
  'x-gzip': 'createUnzip',
  deflate: 'createUnzip',
  br: 'createBrotliDecompress',
  zstd: 'createZstdDecompress',
};

/** A reply's body, with its compression undone. */
export async function* decoded({ headers, body }: Incoming): AsyncIterable<Buffer> {
  const codings = (headers['content-encoding'] ?? '').toLowerCase().split(/\s*,\s*/);
  // Some servers put a character set in this header. As in a browser, such a word changes nothing.
  const known = codings.filter((it) => Object.hasOwn(DECODERS, it)).reverse();
  try {
    yield* known.reduce<Readable>(undo, body) as AsyncIterable<Buffer>;
  } catch (error) {
    if (!/^(Z_|ERR_+(ERROR|BROTLI)|ZSTD_)/.test(systemCode(error) ?? '')) throw error;
    // An empty body is often labelled as compressed.
    if (body.readableDidRead) throw undecodable(known.join(', '), 'is cut short or damaged');
  }
}

function undo(source: Readable, coding: string): Readable {
  const zlib = process.getBuiltinModule('node:zlib') as unknown as Partial<
    Record<string, () => NodeJS.ReadWriteStream & Readable>
  >;
  const decoder = zlib[DECODERS[coding] ?? '']?.();
  if (!decoder) throw undecodable(coding, 'needs a newer Node');
  source.on('error', (error) => decoder.destroy(error));
  return source.pipe(decoder);
}

function undecodable(coding: string, fault: string): AuthenticationServiceError {
  const message = `The reply is compressed with ${excerpt(coding)}, and ${fault}.`;
  return new AuthenticationServiceError('unexpected_reply', message, {
    hint: "Try again. The header 'Accept-Encoding: identity' asks for a body that is not compressed.",
  });
}
