import { openSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { PASSWORD, startFakeIssuer } from '../support/fake-issuer.js';
import { aliceLoggedIn } from '../support/flows.js';
import { createHome, preload } from '../support/home.js';

const SESSION = 'sessions/session-work.json';

async function loggedIn(variables) {
  const { home, issuer } = await aliceLoggedIn({ variables });
  const change = (name, edit) =>
    home.write(`authctl/${name}`, edit(home.files()[name] ?? '{"version":1}'));
  return { home, issuer, change };
}

describe.each([
  ['a full disk', 'ENOSPC', /disk is full/],
  ['a read-only home', 'EROFS', /read-only/],
])('with %s', (_, TEST_DISK, cause) => {
  const run = (home, args, env) =>
    home.run(args, { env: { ...preload('faults.cjs'), TEST_DISK, ...env } });

  it('refuses every change with the cause, loses nothing, and spends no refresh token', async () => {
    const { home, issuer } = await loggedIn();
    const before = home.state();
    for (const command of [
      'token --refresh',
      'login --as bob',
      'profile set work --audience x',
      'dev user add bob --no-password',
    ]) {
      expect(await run(home, command), command).toMatchObject({
        code: 5,
        stdout: '',
        stderr: expect.stringMatching(cause),
      });
    }
    expect(home.state()).toEqual(before);
    expect(issuer.refreshes()).toEqual([]);
  });

  it('still gives a stored token, and checks one from a variable', async () => {
    const { home, issuer } = await loggedIn();
    expect((await run(home, 'token')).stdout.trim()).toBe(issuer.issued[0]);
    expect(
      (await run(home, 'whoami', { AUTHCTL_TOKEN: await issuer.sign({ sub: 'ci' }) })).stdout,
    ).toContain('as ci');
  });
});

describe('a login that saves its session but cannot save the settings', () => {
  async function failToLogIn(home, issuer) {
    const env = { ...preload('faults.cjs'), TEST_DISK: 'ENOSPC', TEST_ONLY: 'config.json' };
    const command = `${issuer.loginCommand} --audience new --username bob --password-stdin`;
    expect((await home.error(command, { input: PASSWORD, env })).code).toBe('store_inaccessible');
  }

  it('still revokes the session that it replaced', async () => {
    const { home, issuer } = await loggedIn();
    const refreshToken = issuer.issued.at(-1);
    await failToLogIn(home, issuer);
    expect((await home.json('whoami')).name).toBe('bob');
    expect(issuer.received('/revoke').map((form) => form.token)).toContain(refreshToken);
  });

  it('keeps the old session alive if the new one is for another issuer', async () => {
    const { home, issuer } = await loggedIn();
    await failToLogIn(home, await startFakeIssuer());
    expect((await home.json('whoami')).name).toBe('alice');
    expect(issuer.received('/revoke')).toEqual([]);
  });
});

describe('a damaged session', () => {
  const damages = [
    ['cut short', (text) => text.slice(0, 100)],
    ['empty', () => ''],
    ['altered', (text) => text.replace(/(\.[\w-]{20})[\w-]{4}/, '$1AAAA')],
  ];

  it.each(damages)(
    'that is %s is reported and left untouched, until a login replaces it',
    async (_, damage) => {
      const { home, issuer, change } = await loggedIn();
      change(SESSION, damage);
      const before = home.state();
      expect(await home.error('token')).toMatchObject({
        exit: 5,
        code: 'store_damaged',
        hint: expect.stringContaining('logout'),
      });
      expect(home.state()).toEqual(before);
      await issuer.login(home);
      expect((await home.json('whoami')).name).toBe('alice');
    },
  );

  it('is removed by logout, which says that nothing was revoked', async () => {
    const { home, change } = await loggedIn();
    change(SESSION, () => '{');
    expect(await home.json('logout')).toMatchObject({
      loggedOut: true,
      revoked: false,
      detail: expect.stringContaining('damaged'),
    });
    expect((await home.error('whoami')).code).toBe('not_logged_in');
  });
});

it.each([
  [SESSION, ['whoami', 'logout', 'login --username alice'], 5],
  ['seal-key.json', ['whoami', 'logout'], 5],
  ['config.json', ['whoami', 'profile use local'], 2],
  ['dev/directory.json', ['dev user add bob --no-password', 'login --as bob'], 5],
  ['dev/keys.json', ['login --as bob'], 5],
])('leaves a newer %s untouched, and says to upgrade', async (name, commands, exit) => {
  const { home, change } = await loggedIn();
  change(name, (text) => JSON.stringify({ ...JSON.parse(text), version: 99 }));
  const before = home.state();
  for (const command of commands) {
    expect(await home.error(command), command).toMatchObject({
      exit,
      hint: expect.stringContaining('Upgrade'),
    });
  }
  expect(home.state()).toEqual(before);
});

it('names damaged settings, and the setting at fault, without overwriting them', async () => {
  const { home, change } = await loggedIn();
  change('config.json', (text) => text.replace('"cli"', '7'));
  expect(await home.error('whoami')).toMatchObject({
    exit: 2,
    message: "Profile 'work' has an invalid 'clientId'.",
  });
  change('config.json', () => '{ oops');
  expect((await home.error('profile add other --issuer https://id.example')).message).toContain(
    'config.json is damaged',
  );
  expect(home.files()['config.json']).toBe('{ oops');
});

it('reads and rewrites settings that an editor saved as UTF-16', async () => {
  const { home, change } = await loggedIn();
  change('config.json', (text) => Buffer.from(`\ufeff${text}`, 'utf16le'));
  await home.ok('profile set work --audience api');
  expect(await home.json('profile show')).toMatchObject({
    name: 'work',
    clientId: 'cli',
    audience: 'api',
  });
});

it('refuses a file of its own that is past the limit, without reading it', async () => {
  const { home } = await loggedIn();
  truncateSync(join(home.data, SESSION), 2 ** 30);
  expect((await home.error('token')).message).toContain('larger than 16 MiB');
});

it('keeps a session whose passphrase is wrong or missing, until logout --force', async () => {
  const { home } = await loggedIn({ AUTHCTL_PASSPHRASE: 'right' });
  const before = home.state();
  expect(Object.keys(before)).not.toContain('seal-key.json');
  for (const [command, AUTHCTL_PASSPHRASE] of [
    ['token', 'wrong'],
    ['token', ''],
    ['logout', 'wrong'],
    ['login --username alice', 'wrong'],
  ]) {
    const error = await home.error(command, { env: { AUTHCTL_PASSPHRASE } });
    expect(error).toMatchObject({
      exit: 5,
      code: 'wrong_passphrase',
      hint: expect.stringContaining('--force'),
    });
  }
  expect(home.state()).toEqual(before);
  await home.ok('token --refresh');
  await home.ok('logout --force', { env: { AUTHCTL_PASSPHRASE: '' } });
  expect((await home.error('token')).code).toBe('not_logged_in');
});

it('reports a closed stdout, and keeps the token that it renewed', async () => {
  const { home, issuer } = await loggedIn();
  const command = home.start('token --refresh');
  command.child.stdout.destroy();
  expect(await command.done).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: Cannot write to standard output/),
  });
  expect(await home.ok('token')).toBe(issuer.issued[3]);
});

it.runIf(process.platform === 'linux')('fails when stdout is on a full disk', async () => {
  const { home } = await loggedIn();
  const { code, stderr } = await home.run('token', {
    stdio: ['pipe', openSync('/dev/full', 'w'), 'pipe'],
  });
  expect([code, stderr]).toEqual([1, expect.stringContaining('the disk is full')]);
});

it.skipIf(process.platform === 'win32')('makes every file and folder owner-only', async () => {
  const { home } = await loggedIn();
  await home.ok('login --as alice');
  await home.ok('dev user add bob --no-password');
  for (const name of ['.', 'sessions', 'dev', ...Object.keys(home.files())]) {
    expect(statSync(join(home.data, name)).mode & 0o077, name).toBe(0);
  }
});

it('starts no flow in a home that could not keep its session', async () => {
  const [home, issuer] = [createHome({ AUTHCTL_STORE: 'file' }), await startFakeIssuer()];
  await home.ok('profile use local');
  const env = { ...preload('faults.cjs'), TEST_DISK: 'EROFS' };
  expect((await home.error(`${issuer.loginCommand} --method device`, { env })).exit).toBe(5);
  expect(issuer.received('/device')).toEqual([]);
});

it.skipIf(process.platform === 'win32')(
  'replaces the settings whole inside a snap too',
  async () => {
    const { home } = await loggedIn({ SNAP: '/snap/editor/1' });
    const inode = () => statSync(join(home.data, 'config.json')).ino;
    const before = inode();
    await home.ok('profile use local');
    expect(inode()).not.toBe(before);
  },
);
