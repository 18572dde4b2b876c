import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { addTeam, BOB, startDevServer } from '../support/dev-server.js';
import { createHome, ROOT } from '../support/home.js';
import { KEYS, openTerminal } from '../support/terminal.js';
import { createToolHome } from '../tools/tools.js';

const rows = async (home) =>
  (await home.json('status')).map((it) => `${it.current ? '*' : ''}${it.profile} ${it.name}`);

async function withAliceAndBob(home = createHome()) {
  await home.ok('login --as alice');
  await home.ok('login --as bob --role ops --profile bob');
  return home;
}

describe('a second account of the local issuer', () => {
  it('renews with no server, and is revoked apart from the first', async () => {
    const server = await startDevServer();
    const home = await withAliceAndBob(server.home);
    const tokens = [await home.ok('token --profile local'), await home.ok('token --refresh')];
    const answers = () => Promise.all(tokens.map(server.introspect));
    expect(await answers()).toMatchObject([{ sub: 'alice' }, { sub: 'bob' }]);
    await server.stop();
    await home.ok('token --refresh');
    await home.ok(`verify --issuer ${server.issuer}`, { input: tokens[1] });
    const last = await home.ok('token');
    await home.ok('profile remove bob');

    const again = await startDevServer({ local: server });
    expect(await again.introspect(last)).toEqual({ active: false });
    expect(await again.introspect(tokens[0])).toMatchObject({ active: true });
  });

  it('is replaced by --as only if it is named, empty, or that same user', async () => {
    const home = await withAliceAndBob();
    await home.ok('login --as bob --role admin');
    await home.ok('can --profile bob --role admin');
    expect(await rows(home)).toEqual(['local alice', '*bob bob']);
    await home.ok('login --as carol');
    expect(await rows(home)).toEqual(['*local carol', 'bob bob']);
    await home.ok('login --as bob --claim preferred_username=Bobby');
    await home.ok('login --as bob');
    expect(await rows(home)).toEqual(['local carol', '*bob bob']);
    await home.ok('logout');
    await home.ok('login --as bob');
    expect(await rows(home)).toEqual(['local carol', '*bob bob']);
    await home.ok('login --as dave', { env: { AUTHCTL_PROFILE: 'bob' } });
    expect(await rows(home)).toEqual(['local carol', '*bob dave']);
  });

  it('starts with the settings of `local`, moves with it, and stays local under another name', async () => {
    const home = createHome();
    await home.ok('profile set local --audience shop');
    await withAliceAndBob(home);
    await home.ok('profile rename bob robert');
    await home.ok('profile set robert --scope read');
    await home.ok('profile set local --issuer http://auth.test:9401');
    expect((await home.json('login --as bob --profile robert')).claims).toMatchObject({
      iss: 'http://auth.test:9401',
      aud: 'shop',
      scope: 'read',
    });
  });

  it('is given to no other issuer, and no team', async () => {
    const home = await withAliceAndBob();
    const issuer = 'https://id.example.test';
    home.write('profiles.json', JSON.stringify({ profiles: { bob: { issuer } } }));
    for (const command of [
      `profile set bob --issuer ${issuer}`,
      'profile import profiles.json --force',
    ])
      expect((await home.error(command)).hint).toContain('`authctl profile remove bob`');
    for (const profile of ['local', 'bob']) {
      expect((await home.error(`login --profile ${profile} --issuer ${issuer}`)).hint).toBe(
        'Name another profile with --profile.',
      );
    }
    expect((await home.error('profile export')).message).toContain('no profile to export');
    expect((await home.error('profile export bob')).message).toContain('cannot be shared');
    expect(await rows(home)).toEqual(['local alice', '*bob bob']);
  });

  it('has `local` blamed for a wrong address', async () => {
    const home = await withAliceAndBob();
    const settings = home.settings();
    settings.profiles.local = { issuer: '127.0.0.1:9401' };
    home.write('authctl/config.json', JSON.stringify(settings));
    expect((await home.error('token')).message).toBe("Profile 'local' has an invalid 'issuer'.");
  });

  it('has its tools named when `local` moves', async () => {
    const home = await withAliceAndBob(createToolHome());
    await home.ok('setup docker registry.test --profile bob');
    const { stderr } = await home.run('profile set local --issuer http://127.0.0.1:9401');
    expect(stderr).toContain('`authctl setup docker registry.test --profile bob`');
  });

  it.each(['token', 'login'])('is logged in again by the hint of `%s`', async (refused) => {
    const home = await withAliceAndBob();
    await home.ok('logout');
    const [, command] = /`authctl (login --as .*?)`/.exec((await home.error(refused)).hint);
    await home.ok('switch local');
    expect((await home.json(command)).profile).toBe('bob');
  });

  it('keeps older copies out of the settings only while it exists', async () => {
    const home = await withAliceAndBob();
    expect(home.settings().version).toBe(2);
    await home.ok('profile remove bob');
    expect(home.settings().version).toBe(1);
  });

  it('opens as v3 stored it', async () => {
    const home = createHome();
    cpSync(join(ROOT, 'test/fixtures/v3/accounts'), home.data, { recursive: true });
    await home.ok('token --refresh');
    await home.ok('can --role ops');
    expect(await rows(home)).toEqual(['local alice', '*bob bob']);
  });
});

describe.skipIf(process.platform === 'win32')('on a terminal', () => {
  it.each([
    ['keeps both local accounts', '', ['local alice', '*local-bob bob']],
    ['replaces the first local account if asked to', KEYS.down, ['*local bob']],
  ])('%s', async (_, choice, expected) => {
    const home = createHome();
    await home.ok('login --as alice');
    const terminal = openTerminal(home, 'login');
    await terminal.answer('What do you want', KEYS.down);
    await terminal.answer('How', KEYS.down);
    await terminal.answer('Name', 'bob');
    await terminal.answer('Roles');
    await terminal.answer('keep both', choice);
    expect(await terminal.exit()).toBe(0);
    expect(await rows(home)).toEqual(expected);
  });

  it("offers a user with a password that user's own profile again", async () => {
    const home = createHome();
    addTeam(home);
    await withAliceAndBob(home);
    await home.ok('profile set bob --audience shop');
    await home.ok('switch local');
    const terminal = openTerminal(home, 'login --username bob');
    await terminal.answer('Password', BOB.password);
    await terminal.answer('keep both');
    expect(await terminal.exit()).toBe(0);
    expect(await rows(home)).toEqual(['local alice', '*bob bob']);
    expect(home.settings().profiles.bob.audience).toBe('shop');
  });

  it.each(['--as bob', '--token-file bob.txt'])('asks a script nothing for `%s`', async (flags) => {
    const home = createHome();
    await home.ok('login --as alice');
    home.write('bob.txt', await home.ok('dev token bob'));
    const terminal = openTerminal(home, `login ${flags}`);
    await terminal.waitFor('This replaces alice.*--profile');
    expect(await terminal.exit()).toBe(0);
    expect(await rows(home)).toEqual(['*local bob']);
  });
});
