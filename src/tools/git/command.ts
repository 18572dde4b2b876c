import { AuthctlError } from '../../core/errors.js';
import { childEnvironment } from '../../support/child-environment.js';
import { LIMITS } from '../../support/limits.js';
import { findProgram } from '../../support/programs.js';
import { describeSystemError } from '../../support/system-error.js';
import { excerpt } from '../../support/text.js';

/** The statuses with which `git config` says that there is no such key. */
const NO_SUCH_KEY = [1, 5];

/** Runs `git config`, and gives its output, in which each entry ends with NUL. */
export async function gitConfig(...args: string[]): Promise<string> {
  const git = findProgram('git');
  if (!git) {
    throw new AuthctlError('failure', 'git is not on PATH.', {
      hint: 'Install git or put it on PATH, then try again.',
    });
  }
  const { default: spawn } = await import('cross-spawn');
  const { status, error, stdout, stderr } = spawn.sync(git, ['config', '--null', ...args], {
    // It would point `git config` at a file that the rest of git does not read.
    env: childEnvironment({ GIT_CONFIG: undefined }),
    stdio: ['ignore', 'pipe', 'pipe'],
    encoding: 'utf8',
    maxBuffer: LIMITS.fileBytes,
  });
  const foundNothing = NO_SUCH_KEY.includes(status ?? 0) && !args.includes('--add');
  if (!error && (status === 0 || foundNothing)) return stdout;
  const reason = error ? describeSystemError(error) : excerpt(stderr.trim().replace(/\s+/g, ' '));
  throw new AuthctlError('failure', `\`git config\` failed: ${reason}`, {
    hint: "Check that git's configuration is valid and that you may change it, then try again.",
  });
}
