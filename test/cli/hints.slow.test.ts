import { expect, it } from 'vitest';
import { startFakeIssuer } from '../support/fake-issuer.js';
import { createHome } from '../support/home.js';
import { serve } from '../support/server.js';
import { openTerminal } from '../support/terminal.js';

it.each([
  ['can', '`authctl can --role admin`', 'can --role admin'],
  ['switch', '`authctl switch work`', 'switch work'],
  ['profile remove local', '`authctl logout --profile local`', 'logout --profile local'],
  ['profile set work', '`authctl profile set --help`', 'profile set --help'],
  ['dev user set bob', '`authctl dev user set --help`', 'dev user set --help'],
  ['dev user add eve', '--no-password', 'dev user add eve --no-password'],
  ['dev client set app --role a', '--new-secret', 'dev client set app --role a --new-secret'],
  ['login --as bob --claim aud=a', '--audience with', 'dev token --audience a'],
  ['login --as bob --claim scope=a', '--scope with', 'dev token --scope a'],
  ['dev user set bob --claim roles=a', '--role with', 'dev user set bob --role a'],
])('answers `%s` with %s, and `%s` succeeds', async (line, advice, next) => {
  const home = createHome({ AUTHCTL_STORE: 'file' });
  await home.ok('login --as alice --role admin');
  await home.ok('profile add work --issuer https://id.example.test');
  await home.ok('dev user add bob --no-password');
  await home.ok('dev client add app --public --redirect-uri http://localhost/back');
  expect((await home.error(line)).hint).toContain(advice);
  await home.ok(next);
});

it('names two ways to have a secret made, where none is piped in', async () => {
  const home = createHome();
  const terminal = openTerminal(home, 'dev client add app --secret-stdin --no-input');
  await terminal.waitFor('leave out the flag for `add`, or use --new-secret for `set`');
  await home.ok('dev client add app');
  await home.ok('dev client set app --new-secret');
});

it.each(['status', 'switch work'])(
  'has `%s` name a login to the current profile, though a variable selects another',
  async (line) => {
    const [home, issuer] = [createHome({ AUTHCTL_STORE: 'file' }), await startFakeIssuer()];
    await home.ok('login --as alice');
    await home.ok(`profile add work --issuer ${issuer.url} --client-id cli`);
    await home.ok('switch work');
    const env = { AUTHCTL_PROFILE: 'local' };
    const [, login] = /`authctl (login.*?)`/.exec((await home.run(line, { env })).stderr);
    expect(await home.json(login, { env })).toMatchObject({ profile: 'work' });
  },
);

it('names two ways round a port that is in use', async () => {
  const home = createHome();
  await home.ok(`profile set local --issuer ${await serve(() => {})}`);
  const { hint } = await home.error('dev serve');
  expect(hint).toContain('`dev serve --port`');
  await home.start('dev serve --port 0').waitFor(/Serving the local issuer/);
  await home.ok(/authctl (profile set .*)/.exec(hint)[1]);
});
