import { excerpt, printable } from '../../support/text.js';
import { JsonView } from './json-view.js';
import type { Output } from './output.js';
import { STDOUT, write } from './streams.js';

const TEXT_TYPE = /^text\/|json|xml|javascript|urlencoded|charset=/i;

/** Shows a reply's body on a terminal, as text that cannot drive it. A binary one is left out. */
export async function showBody(
  body: AsyncIterable<Buffer>,
  type: string | undefined,
  output: Output,
): Promise<void> {
  const decoder = decoderFor(type ?? '');
  let json: JsonView | false | undefined;
  let last = '\n';
  const show = (text: string, isLast = false): void => {
    if (text.trim() !== '')
      json ??= /json/i.test(type ?? '') && /^\s*[{[]/.test(text) && new JsonView(output.paint());
    const shown = json ? json.add(text, isLast) : harmless(text);
    write(STDOUT, shown);
    last = shown.at(-1) ?? last;
  };

  let isBinary = false;
  for await (const chunk of body) {
    const text = decoder.decode(chunk, { stream: true });
    isBinary = looksBinary(text, type);
    if (isBinary) break;
    show(text);
  }
  if (!isBinary) show(decoder.decode(), true);
  if (last !== '\n') write(STDOUT, '\n');
  if (!isBinary) return;
  const kind = type ? ` (${excerpt(type)})` : '';
  output.warn(`The body is binary${kind}, so it is not shown. Save it with -o FILE, or pipe it.`);
}

/** Whether `text`, a decoded part of a body of this `type`, shows that the body is no text. */
export function looksBinary(text: string, type = ''): boolean {
  return text.includes('\0') || (text.includes('\ufffd') && !TEXT_TYPE.test(type));
}

function harmless(text: string): string {
  return text.replace(/\r(?=\n|$)/g, '').replace(/[^\n\t]+/g, printable);
}

function decoderFor(type: string): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(/charset="?([\w-]+)/i.exec(type)?.[1]);
  } catch {
    return new TextDecoder();
  }
}
