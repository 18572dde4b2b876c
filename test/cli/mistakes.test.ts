import { expect, it } from 'vitest';
import { wordsTo, subcommand } from '../../src/cli/command.js';
import { ADVICE, COMMANDS, FLAGS } from '../../src/cli/help/habits.js';
import { usageError } from '../../src/cli/help/usage-error.js';
import { allCommands, loadProgram } from '../support/command-tree.js';
import { createHome } from '../support/home.js';

const program = await loadProgram();
const commands = allCommands(program);

/** The error that a command line gets, if it gets one. */
function errorOf(line) {
  try {
    program.parse(line.split(' ').filter(Boolean), { from: 'user' });
  } catch (error) {
    return error.exitCode === 0 ? undefined : usageError(error);
  }
}

it.each([
  ['auth login', '`authctl login`'],
  ['auth status', '`authctl status`'],
  ['auth switch', '`authctl switch`'],
  ['auth refresh', '`authctl token --refresh`'],
  ['auth setup-git', '`authctl help setup git`'],
  ['auth logout', '`authctl help logout`'],
  ['auth print-identity-token', '`authctl token --id-token`'],
  ['auth application-default print-access-token', '`authctl token`'],
  ['config configurations list', '`authctl profile list`'],
  ['account get-access-token', '`authctl token`'],
  ['sso login', '`authctl login`'],
  ['sts get-caller-identity', '`authctl whoami`'],
  ['configure list-profiles', '`authctl profile list`'],
  ['oidc-login get-token', '`authctl token`'],
  ['context ls', '`authctl profile list`'],
  ['print token', '`authctl token`'],
  ['token renew', '`authctl token --refresh`'],
  ['token lookup', '`authctl whoami`'],
  ['refresh', '`authctl token --refresh`'],
  ['decode', '`authctl token | authctl verify`'],
  ['version', '`authctl --version`'],
  ['-v', '`authctl --version`'],
  ['serve', '`authctl dev serve`'],
  ['users list', '`authctl dev user list`'],
  ['profiles add work', '`authctl help profile add`'],
  ['profile ls', '`authctl profile list`'],
  ['profile delete work', '`authctl help profile remove`'],
  ['dev user create bob', '`authctl help dev user add`'],
  ['LOGIN', '`authctl login`'],
  ['who', '`authctl whoami`'],
  ['tokn', '`authctl token`'],
  ['profile lst', '`authctl profile list`'],
  ['login --web', '`authctl login --method browser`'],
  ['login --device', '`authctl login --method device`'],
  ['login --use-device-code', '`authctl login --method device`'],
  ['login --user bob', '`authctl login --username alice`'],
  ['login -ubob', 'Did you mean --username?'],
  ['login -method=oidc', 'Did you mean --method?'],
  ['login --oidc-issuer-url=x', 'Did you mean --issuer?'],
  ['login --insecure-skip-tls-verify', '--ca-file'],
  ['login -p x', '--password-stdin'],
  ['token -p work', 'Did you mean --profile?'],
  ['login --no-dpop', '`authctl help profile set`'],
  ['token --user bob', 'Did you mean --profile?'],
  ['token --force', '`authctl token --refresh`'],
  ['whoami -o json', '`authctl whoami --json`'],
  ['--refresh token', 'A flag goes after its command.'],
  ['exec', 'For example: `authctl exec'],
  ['lgoin', '`authctl login`'],
  ['profile remov work', '`authctl help profile` shows the commands.'],
  ['update', '`authctl help` shows the commands.'],
  ['frobnicate', '`authctl help` shows the commands.'],
])('points from `%s` to %s', (line, hint) => {
  expect(errorOf(line).hint).toContain(hint);
});

/** Every habit, and every slip of one letter in a real word, at every command. */
function* mistakes() {
  const listed = (table) => Object.values(table).flatMap((list) => list.split(', '));
  const slips = (word) => [word.slice(0, -1), `${word}s`, word.replace(/\w(?=\w$)/, 'x')];
  yield* listed(COMMANDS);
  for (const command of commands) {
    const own = [
      ...command.commands.map((it) => it.name()),
      ...command.options.map((it) => it.long),
    ];
    const words = [...listed(FLAGS), ...listed(ADVICE), ...own.flatMap(slips), 'rm', 'revoke', ''];
    yield* words.map((word) => [...wordsTo(command), word].join(' '));
  }
}

it('offers only commands that parse as printed, and never a destructive one', () => {
  const hints = new Set([...mistakes()].flatMap((line) => errorOf(line)?.hint ?? []));
  expect(hints.size).toBeGreaterThan(100);
  for (const hint of hints) {
    const withoutHelp = hint.replace(/`authctl help.*?`/, '');
    expect(withoutHelp).not.toMatch(/logout|remove|rotate|--force|--all\b|--unset/);
    // The examples of help are shell, and are read by a shell in help.test.ts.
    if (hint.startsWith('For example')) continue;
    for (const [, line] of hint.matchAll(/(?:`|\| )authctl ([^`|]*)/g)) {
      const [first, ...rest] = line.trim().split(' ');
      if (first === 'help' && !line.includes('--'))
        expect(rest.reduce(subcommand, program), hint).toBeDefined();
      else expect(errorOf(line.replace('ca.pem', 'package.json')), hint).toBeUndefined();
    }
  }
});

it.each([
  'S3cret',
  'auth S3cret',
  'profile S3cret',
  'token S3cret',
  'token renew S3cret',
  'token --token=S3cret',
  'login -pS3cret',
  'login -password=S3cret',
  'login --passwordS3cret',
  "login --web=x'\nS3cret",
  'login --method S3cret',
  'log --limit S3cret',
  'completion S3cret',
])('repeats no secret from `%s`', (line) => {
  const { message, hint } = errorOf(line);
  expect(message + hint).not.toMatch(/3cret/i);
});

it('points the way from `help` too, and repeats no secret there', async () => {
  const home = createHome();
  expect((await home.error('help auth login')).hint).toContain('`authctl login`');
  expect((await home.error('help env')).hint).toContain('`authctl help environment`');
  expect(JSON.stringify(await home.error('help S3cret'))).not.toContain('3cret');
});

it.each([
  ['login --with-token S3cret', 'echo "$TOKEN" |'],
  ['login --with-token=S3cret', 'echo "$TOKEN" |'],
  ['login https://id.example.test --with-token S3cret', 'echo "$TOKEN" |'],
  ['login --username bob --password-stdin S3cret', 'echo "$PASSWORD" |'],
])('shows the pipe for `%s`', async (line, pipe) => {
  const error = await createHome().error(line);
  expect(error.hint).toContain(pipe);
  expect(JSON.stringify(error)).not.toContain('3cret');
});

it('knows the name of a profile in the wrong place, or misspelt', async () => {
  const home = createHome();
  await home.ok('profile add work --issuer https://id.example.test');
  await home.ok('login --as alice');
  for (const [line, hint] of [
    ['logout work', '`authctl logout --profile work`'],
    ['token work', '`authctl token --profile work`'],
    ['token work --audience billing', 'put --profile before its name.'],
    ['api work /orders', 'put --profile before its name'],
    ['work whoami', 'put --profile before its name'],
    ['work', '`authctl switch work`'],
    ['profile work', '`authctl switch work`'],
    ['profile login work', '`authctl help profile` shows the commands.'],
    ['can work --role admin', 'Did you mean --profile work?'],
    ['exec work -- env', '`authctl exec --profile work -- PROGRAM`'],
    ['switch wrok', "Did you mean 'work'?"],
    ['token --profile Work', "Did you mean 'work'?"],
  ])
    expect((await home.run(line)).stderr, line).toContain(hint);
});
