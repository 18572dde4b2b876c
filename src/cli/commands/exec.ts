import type { Command } from 'commander';
import { HandOver, type Delivery } from '../../api/hand-over.js';
import { AuthctlError } from '../../core/errors.js';
import type { Token } from '../../session/sessions.js';
import { childEnvironment } from '../../support/child-environment.js';
import { runAttached } from '../../support/child.js';
import { canonicalName } from '../../support/environment.js';
import { findProgram } from '../../support/programs.js';
import { parseDuration } from '../../support/time.js';
import { warnIfBound } from '../bound-warning.js';
import type { Cli } from '../cli.js';
import { command } from '../command.js';
import { obtainToken } from '../entry-point.js';
import { targetOf, withForFlag, withTargetFlags } from '../target-flags.js';
import { usage } from '../../support/usage.js';

interface Options extends Delivery {
  readonly for?: string;
}

/** `authctl exec` */
export function define(cli: Cli): Command {
  const exec = command('exec', {
    summary: 'Run a program with a fresh token in its environment',
    details: [
      'No shell comes in between. The program also gets AUTHCTL_PROFILE, but neither AUTHCTL_PASSPHRASE nor AUTHCTL_CLIENT_SECRET.',
      'A variable cannot change while the program runs. For a long run, use --token-file-env, or have the program call `authctl token`.',
      "The exit status is the program's, or 128+n if signal n ended it. It is 125 if authctl itself fails, 126 if the program cannot be run, and 127 if there is none.",
    ],
    examples: [
      'authctl exec -- ./deploy.sh staging',
      'authctl exec --env API_TOKEN --min-ttl 15m -- npm test',
      'authctl exec --for https://api.example.com -- ./report.sh',
      'authctl exec --token-file-env TOKEN_FILE -- ./long-job.sh',
    ],
  })
    .argument('<program>', 'the program to run')
    .argument('[argument...]', 'passed on as they are')
    .option('--env <name>', 'the variable for the token', checkTokenVariable, 'ACCESS_TOKEN')
    .option(
      '--token-file-env <name>',
      'a variable for the path of a file that always holds a fresh token',
      checkFileVariable,
    )
    .option('--id-token', 'give the ID token')
    .option('--min-ttl <duration>', 'renew first if less is left', parseDuration);
  return withTargetFlags(withForFlag(exec))
    .passThroughOptions()
    .action((program: string, args: string[], options: Options) =>
      run(cli, program, args, options),
    );
}

async function run(cli: Cli, program: string, args: string[], options: Options): Promise<void> {
  const { env: tokenVariable, tokenFileEnv: fileVariable, idToken, minTtl } = options;
  if (program === '')
    throw usage('The name of the program is empty.', 'For example: authctl exec -- ./deploy.sh');
  if (fileVariable && canonicalName(fileVariable) === canonicalName(tokenVariable))
    throw usage(
      `${fileVariable} cannot hold both the token and the path.`,
      'Choose another name for one of them.',
    );
  if (!findProgram(program) && cli.workspace.settings.read().has(program)) {
    throw new AuthctlError('program_not_found', `There is no program '${program}'.`, {
      hint: `To use the profile of that name, run \`authctl exec --profile ${program} -- PROGRAM\`.`,
    });
  }

  const supply = await obtainToken(cli, {
    idToken,
    minTtl,
    for: options.for,
    ...targetOf(options),
  });
  const masked = (token: Token): Token => {
    if (token.value !== supply.first.value) cli.output.mask(token.value);
    return token;
  };
  cli.output.mask(supply.first.value);
  await warnIfBound(cli, supply);
  const handOver = new HandOver(cli.workspace, {
    ...supply,
    next: (...wanted) => supply.next(...wanted).then(masked),
  });
  try {
    cli.exitCode = await runAttached(
      program,
      args,
      childEnvironment(await handOver.begin(options)),
    );
  } finally {
    await handOver.end();
  }
}

function checkTokenVariable(name: string): string {
  checkIsVariable(name, '--env', 'API_TOKEN');
  if (mayReplace(name, 'AUTHCTL_TOKEN')) return name;
  throw usage(
    '--env cannot replace PATH or a setting of authctl.',
    'Choose another name. For example: --env API_TOKEN',
  );
}

function checkFileVariable(name: string): string {
  checkIsVariable(name, '--token-file-env', 'TOKEN_FILE');
  if (mayReplace(name, 'AUTHCTL_TOKEN_FILE')) return name;
  throw usage(
    '--token-file-env cannot replace PATH or a setting of authctl.',
    'Choose another name.',
  );
}

/** The name is left out of the error, because it may have been typed with a value. */
function checkIsVariable(name: string, flag: string, example: string): void {
  if (/^[a-z_]\w{0,127}$/i.test(name)) return;
  throw usage(
    `${flag} takes the name of a variable.`,
    `Give it no $ and no value. For example: ${flag} ${example}`,
  );
}

/** Of authctl's own variables, only the one that is `meant` for this value may be replaced. */
function mayReplace(name: string, meant: string): boolean {
  const canonical = canonicalName(name);
  return canonical === meant || !/^(PATH|AUTHCTL_.*)$/.test(canonical);
}
