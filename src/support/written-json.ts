import { AuthctlError, messageOf } from '../core/errors.js';
import { parseJson } from './json.js';

/** A string, perhaps followed by the colon that makes it a key, or a brace. */
const TOKENS = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]/g;

/** What people save in place of JSON. The first pattern that fits the start of the text counts. */
const OTHER_FORMATS = [
  [/^$/, 'is empty', 'Check the command or editor that should have written it.'],
  [
    /^(?![{[])([^]*[\r\n] *)?(```|~~~)/,
    'has a Markdown code fence',
    'Keep only the JSON between the two lines of the fence.',
  ],
  [
    /^<(?!<)/,
    'is HTML or XML, not JSON',
    'If it came from a web page, download the raw file instead.',
  ],
  [/^[45]\d\d\b:? *[a-z]/i, "holds a server's error", 'Check the address, and download it again.'],
  [
    /^([#;].*\r?\n(\r?\n)*)*(\[\[?[a-z][\w. -]*\]\]?\r?\n|[\w-]+ *=)/i,
    'looks like TOML or INI, not JSON',
    'Write it as JSON.',
  ],
  [
    /^(#.*\r?\n(\r?\n)*)*(---|- |[\w-]+:(\s|$))/,
    'looks like YAML, not JSON',
    'Write it as JSON, or convert it with a tool such as yq.',
  ],
] as const;

/** The usual slips, by the text from the place where JSON ends. */
const SLIPS = [
  [/^$/, 'The text ends too early. Look for a missing bracket, or a part that was not copied.'],
  [/^<{7}/, 'A merge conflict starts here. Resolve it first.'],
  [/^(\/[/*]|#)/, 'JSON has no comments, so take this one out.'],
  [/^['‘’“”„]/, 'Use straight double quotes (") here.'],
  [
    /^(?![\t\n\r ])[\s\u200b-\u200d\u2060]/,
    'Delete the invisible character or special space here.',
  ],
] as const;

/** Parses JSON that a person wrote. An error gives the line and column, and none of the text. */
export function parseWrittenJson(text: string): unknown {
  const value = parseJson(text);
  if (value === undefined) throw notJson(text);
  const repeat = repeatedKeyIndex(text);
  if (repeat === undefined) return value;
  throw invalidAt(text, repeat, 'This field is given twice.', 'Keep one of the two.');
}

function notJson(text: string): AuthctlError {
  const start = text.trimStart().slice(0, 2000);
  const [, format, remedy] = OTHER_FORMATS.find(([pattern]) => pattern.test(start)) ?? [];
  if (format) return new AuthctlError('invalid_input', `The file ${format}.`, { hint: remedy });
  const index = firstBadIndex(text);
  return invalidAt(text, index, 'This is not JSON.', hintAt(text, index));
}

function hintAt(text: string, index: number): string {
  const [before, rest] = [text.slice(0, index), text.slice(index)];
  const [, slip] = SLIPS.find(([pattern]) => pattern.test(rest)) ?? [];
  if (slip) return slip;
  if (!/^\s*[{[]/.test(before)) return 'The file must hold JSON alone, which starts with {.';
  if (parseJson(before) !== undefined)
    return 'The JSON has ended here. Take out or merge the rest.';
  if (before.endsWith('\\')) return 'Write a backslash in a string as two: \\\\';
  return 'Look for a missing or extra comma, bracket or double quote.';
}

/** Node gives a position for only some errors, so this finds where the text stops being JSON. */
function firstBadIndex(text: string): number {
  let [good, bad] = [0, text.length + 1];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    if (couldContinue(text.slice(0, middle))) good = middle;
    else bad = middle;
  }
  return good;
}

function couldContinue(prefix: string): boolean {
  try {
    JSON.parse(prefix);
    return true;
  } catch (error) {
    const message = messageOf(error);
    const position = Number(/JSON at position (\d+)/.exec(message)?.[1]);
    return message.startsWith('Unexpected end') || position >= prefix.length;
  }
}

/** `JSON.parse` keeps the last of two equal keys, which would drop half of a bad merge unseen. */
function repeatedKeyIndex(text: string): number | undefined {
  const open: Set<unknown>[] = [];
  for (const { 0: token, 1: quoted = '', 2: colon, index } of text.matchAll(TOKENS)) {
    if (token === '{') open.push(new Set());
    else if (token === '}') open.pop();
    else if (colon) {
      const key = parseJson(quoted);
      if (open.at(-1)?.has(key)) return index;
      open.at(-1)?.add(key);
    }
  }
  return undefined;
}

function invalidAt(text: string, index: number, message: string, hint: string): AuthctlError {
  const lines = text.slice(0, index).split(/\r\n?|\n/);
  const place = `Line ${lines.length}, column ${(lines.at(-1) ?? '').length + 1}`;
  return new AuthctlError('invalid_input', `${place}: ${message}`, { hint });
}
