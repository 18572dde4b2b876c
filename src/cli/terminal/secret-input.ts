import { AuthenticationError } from '../../core/errors.js';
import { readText, readTokenFile } from '../../support/input.js';
import { cleanPassword, cleanToken } from '../../support/secrets.js';
import { usage } from '../../support/usage.js';
import type { Cli } from '../cli.js';
import { isTerminal, STDIN } from './streams.js';

const SOURCE = 'Standard input';

let piped: Promise<string> | undefined;

const readPipe = (): Promise<string> => (piped ??= readText(process.stdin, SOURCE));

/** The error for something that would be prompted for, were there a terminal. */
export function missing(what: string, hint: string): AuthenticationError {
  const message = `${what} is needed, and there is no terminal to ask on.`;
  return new AuthenticationError('credentials_required', message, { hint });
}

/** Whether `word` comes right after a flag that reads standard input, and nothing is piped in. */
export async function standsForPipe(word: string): Promise<boolean> {
  const flag = process.argv[process.argv.lastIndexOf(word) - 1];
  if (flag !== '--with-token' && flag !== '--password-stdin') return false;
  return isTerminal(STDIN) || (await readPipe()) === '';
}

/** A token from `file`, else from stdin, else from a hidden prompt. */
export async function readToken(cli: Cli, file: string | undefined): Promise<string> {
  if (file !== undefined && file !== '-') return readTokenFile(file, 'The token file');
  if (!isTerminal(STDIN)) return cleanToken(await readPipe(), SOURCE);
  if (!cli.interactive) throw missing('A token', 'Pipe it in, or use --token-file.');
  return cleanToken(await cli.prompter.secret('Paste the token'), 'The pasted text');
}

/** The password that `--password-stdin` promises. Undefined if it is better asked for. */
export async function readPipedPassword(cli: Cli): Promise<string | undefined> {
  if (!isTerminal(STDIN)) return cleanPassword(await readPipe(), SOURCE);
  if (cli.interactive) return undefined;
  throw usage(
    '--password-stdin is given, but nothing is piped in.',
    'Pipe the password in: authctl ... --password-stdin < FILE',
  );
}
