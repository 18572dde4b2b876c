import { decodeText } from './text.js';

/** A key or certificate in its binary form, DER, with the label that PEM gives it. */
export interface PemBlock {
  /** Undefined where the file was not PEM, and so did not say what it holds. */
  readonly label?: string;
  readonly der: Buffer;
}

/** A file format that holds keys or certificates, and that Node cannot take apart. */
type Container = 'pkcs12' | 'pkcs7' | 'java';

const BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----((?:(?!-----)[^])*)-----END \1-----/g;
/** A line end that was written out to fit a JSON string or a variable, such as `\n`. */
const ESCAPED_LINE_END = /\\+[rn]/g;

/** How each container's bytes begin, in hexadecimal. */
const SEQUENCE = '30(?:[0-7].|80|81..|82.{4}|83.{6})';
const CONTAINERS: readonly (readonly [Container, RegExp])[] = [
  ['pkcs12', new RegExp(`^${SEQUENCE}02010330`)],
  ['pkcs7', new RegExp(`^${SEQUENCE}06092a864886f70d010702`)],
  ['java', /^(feedfeed|cececece)/],
];

/**
 * The keys and certificates in a file. It may be DER, PEM however it was indented or wrapped, or
 * either of them in base64, as secret stores keep them.
 */
export function blocksIn(bytes: Buffer): PemBlock[] {
  // The text around the blocks may be in any code page, since only the blocks are read.
  const text = decodeText(bytes) ?? bytes.toString('latin1');
  const blocks = pemBlocksIn(text);
  if (blocks.length > 0) return blocks;
  if (!/^["']?[\w+/=\s]+["']?\s*$/.test(text.slice(0, 64))) return [{ der: bytes }];
  const decoded = Buffer.from(text, 'base64');
  const inner = pemBlocksIn(decoded.toString('latin1'));
  return inner.length > 0 ? inner : [{ der: decoded }];
}

function pemBlocksIn(text: string): PemBlock[] {
  return [...text.matchAll(BLOCK)].map(([, label, body = '']) => ({
    label,
    der: Buffer.from(body.replace(ESCAPED_LINE_END, ''), 'base64'),
  }));
}

/** A block as OpenSSL writes it. */
export function toPem(label: string, der: Buffer): string {
  const body = der.toString('base64').replace(/.{1,64}/g, '$&\n');
  return `-----BEGIN ${label}-----\n${body}-----END ${label}-----\n`;
}

/** The container format of a block, if it is one. */
export function containerOf({ der }: PemBlock): Container | undefined {
  const start = der.toString('hex', 0, 24);
  return CONTAINERS.find(([, pattern]) => pattern.test(start))?.[0];
}
