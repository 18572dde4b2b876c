import { AuthctlError, messageOf } from '../core/errors.js';
import { SecurityContextHolder } from '../core/security-context-holder.js';
import { guardLocksFromSignals, renewalsSaved } from '../store/lock-signals.js';
import { withholdSecrets } from '../support/child-environment.js';
import { Cli } from './cli.js';
import { EXITS } from './exit-codes.js';
import { exit, handleCtrlCOnWindows } from './exit.js';
import { printToken } from './print-token.js';
import { readTokenShortcut } from './token-shortcut.js';

const EXEC_FAILED = 125;

/** Runs authctl with `args`, and ends the process. */
export async function main(args: readonly string[]): Promise<void> {
  SecurityContextHolder.setStrategyName(SecurityContextHolder.MODE_GLOBAL);
  const cli = new Cli({ ...process.env });
  withholdSecrets();
  handleCtrlCOnWindows();
  guardLocksFromSignals();
  const status = await run(cli, args);
  await renewalsSaved();
  // Exiting waits for the thread that is stuck in the keychain. Only a signal does not.
  if (cli.keychain.frozen) process.kill(process.pid, 'SIGKILL');
  exit(status);
}

async function run(cli: Cli, args: readonly string[]): Promise<number> {
  let name: string | undefined;
  try {
    const shortcut = readTokenShortcut(args);
    if (shortcut) {
      Object.assign(cli.flags, shortcut.flags);
      await printToken(cli, shortcut.options);
    } else {
      const { commandName, runCommand } = await import('./run-command.js');
      name = commandName(args);
      await runCommand(cli, args);
    }
    if (cli.workspace.settings.wasRaised) await warnOfOlderCopies(cli);
    return cli.exitCode;
  } catch (thrown) {
    const error = explain(cli, thrown);
    cli.output.error(error);
    // The low statuses of `exec` belong to its program.
    return name === 'exec' ? Math.max(EXITS[error.code], EXEC_FAILED) : EXITS[error.code];
  }
}

async function warnOfOlderCopies({ workspace, variables, output }: Cli): Promise<void> {
  const { otherVersionWarnings } = await import('../tools/checks.js');
  const { version } = await import('./version.js');
  for (const warning of await otherVersionWarnings(workspace, variables, version))
    output.warn(warning);
}

function explain(cli: Cli, thrown: unknown): AuthctlError {
  if (thrown instanceof AuthctlError) return thrown;
  const frames = (thrown as Error).stack?.split('\n').filter((line) => /^\s+at /.test(line));
  for (const frame of frames ?? []) cli.debug(frame);
  return new AuthctlError('failure', `Unexpected failure: ${messageOf(thrown)}`, {
    hint: 'This is a bug in authctl. --debug shows where.',
  });
}
