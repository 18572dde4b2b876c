import { expect, it } from 'vitest';
import { wordsTo } from '../../src/cli/command.js';
import { guessFlag } from '../../src/cli/help/guesses.js';
import { allCommands, loadProgram } from '../support/command-tree.js';
import { createHome } from '../support/home.js';

const commands = allCommands(await loadProgram());

it.each(['--password', '-p', '--token', '--client-secret', '--insecure'])(
  'offers in place of %s only flags that the command has',
  (typed) => {
    for (const command of commands) {
      const hint = guessFlag(command, typed)?.replace(/`.*?`/g, '') ?? '';
      const own = command.createHelp().visibleOptions(command);
      for (const flag of hint.match(/--[a-z-]+/g) ?? [])
        expect(
          own.map(({ long }) => long),
          `${wordsTo(command).join(' ')}: ${hint}`,
        ).toContain(flag);
    }
  },
);

it.each([
  ['verify', 'Pipe the token in', (input) => ['verify', { input }]],
  ['login', 'Pipe it to --with-token.', (input) => ['login --with-token', { input }]],
  ['whoami', 'set AUTHCTL_TOKEN.', (AUTHCTL_TOKEN) => ['whoami', { env: { AUTHCTL_TOKEN } }]],
])('shows how `%s` takes a token', async (name, advice, follow) => {
  const home = createHome({ AUTHCTL_STORE: 'file' });
  const token = await home.ok('dev token');
  expect((await home.error(`${name} --token x`)).hint).toContain(advice);
  await home.ok(...follow(token));
});

it.each([
  ['dev serve -p 9400', 'Did you mean --port?'],
  ['profile list -p x', 'Did you mean --profile?'],
])('does not send `%s` to a login', async (line, advice) => {
  expect((await createHome().error(line)).hint).toContain(advice);
});
