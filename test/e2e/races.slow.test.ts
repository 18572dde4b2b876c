import { spawnSync } from 'node:child_process';
import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { startFakeIssuer } from '../support/fake-issuer.js';
import { aliceLoggedIn } from '../support/flows.js';
import { BIN, createHome, startProgram } from '../support/home.js';
import { LIMIT } from '../support/sync.js';

const NAMES = Array.from({ length: 8 }, (_, index) => `name${index}`);

it.each([
  ['profile', '--issuer https://id.example', ['local', ...NAMES]],
  ['dev user', '--no-password', NAMES],
])('loses no update to parallel `%s add`', async (command, flags, expected) => {
  const home = createHome();
  await Promise.all(NAMES.map((name) => home.ok(`${command} add ${name} ${flags}`)));
  expect((await home.json(`${command} list`)).map(({ name }) => name).sort()).toEqual(expected);
});

it('gives parallel first logins one signing key', async () => {
  const home = createHome();
  await Promise.all(NAMES.slice(0, 4).map((name) => home.ok(`login --as ${name}`)));
  expect(JSON.parse(home.files()['dev/keys.json']).keys).toHaveLength(1);
  await home.ok('whoami --check');
});

it.each([
  ['token --refresh', '/token', 'logout'],
  ['logout', '/revoke', 'token --refresh'],
])('stays logged out when `%s` is held up at %s while `%s` starts', async (first, path, second) => {
  const { home, issuer } = await aliceLoggedIn();
  const route = issuer.routes[path];
  const held = vi.fn(async (request) => {
    await sleep(held.mock.calls.length > 1 ? 0 : 1500);
    return route(request);
  });
  issuer.routes[path] = held;

  const leader = home.run(first);
  await vi.waitFor(() => expect(held).toHaveBeenCalled(), { timeout: 60_000 });
  await Promise.all([leader, home.run(second)]);
  expect((await home.error('whoami')).code).toBe('not_logged_in');
  expect(issuer.received('/revoke').map(({ token }) => token)).toContain(issuer.issued.at(-1));
});

describe.skipIf(process.platform === 'win32')('a renewal that is suspended in flight', () => {
  async function suspendedRenewal(AUTHCTL_TIMEOUT = '2m') {
    const { home, issuer } = await aliceLoggedIn();
    const renewal = home.start('token --refresh', { env: { AUTHCTL_TIMEOUT } });
    const route = issuer.routes['/token'];
    issuer.routes['/token'] = (request) => (renewal.child.kill('SIGSTOP'), route(request));
    await vi.waitFor(() => expect(issuer.issued).toHaveLength(6), { timeout: 60_000 });
    const ageLock = (seconds) => {
      const then = Date.now() / 1000 - seconds;
      utimesSync(join(home.data, 'sessions', 'session-work.json.lock'), then, then);
    };
    const end = (signal) => () => (renewal.child.kill(signal), renewal.done);
    return { home, issuer, ageLock, resume: end('SIGCONT'), kill: end('SIGKILL') };
  }

  it('reads the reply that has waited for longer than the timeout', async () => {
    const { home, issuer, resume } = await suspendedRenewal('5');
    await sleep(5500);
    expect(await resume()).toMatchObject({ code: 0, stdout: `${issuer.issued[3]}\n` });
    await home.ok('token --refresh');
  });

  const CONTAINER = ['--map-root-user', '--pid', '--kill-child', '--mount-proc'];
  describe.runIf(spawnSync('unshare', [...CONTAINER, 'true'], LIMIT).status === 0)(
    'seen from another pid namespace',
    () => {
      const startInContainer = ({ env }, ...args) =>
        startProgram('unshare', [...CONTAINER, process.execPath, BIN, ...args], { env });

      it('is waited for, with a word to the user', async () => {
        const { home, issuer, ageLock, resume } = await suspendedRenewal();
        ageLock(60);
        const waiter = startInContainer(home, 'token', '--min-ttl', '2h');
        await waiter.waitFor(/seems to be paused/);
        expect(issuer.refreshes()).toHaveLength(1);
        expect([(await resume()).code, (await waiter.done).code]).toEqual([0, 0]);
      });

      it('loses its lock at once when it is killed', async () => {
        const { home, ageLock, kill } = await suspendedRenewal();
        await kill();
        ageLock(60);
        const { code, stderr } = await startInContainer(home, 'logout').done;
        expect([code, stderr]).toEqual([0, expect.not.stringContaining('paused')]);
      });
    },
  );

  it('keeps its lock, so a logout waits and then revokes the new token', async () => {
    const { home, issuer, ageLock, resume } = await suspendedRenewal();
    ageLock(60);
    const logout = home.start('logout');
    await logout.waitFor(/seems to be paused/);
    expect([(await resume()).code, (await logout.done).code]).toEqual([0, 0]);
    expect(issuer.received('/revoke')[0].token).toBe(issuer.issued[5]);
  });

  it('loses its lock after ten minutes, and then cannot undo a logout', async () => {
    const { home, ageLock, resume } = await suspendedRenewal();
    ageLock(601);
    await home.ok('logout');
    expect((await resume()).code).toBe(5);
    expect((await home.error('whoami')).code).toBe('not_logged_in');
  });
});

describe('a login that waits for approval', () => {
  async function pendingLogin(home, flags) {
    const issuer = await startFakeIssuer();
    let approve;
    const approved = new Promise((resolve) => (approve = resolve));
    issuer.routes['/token'] = () => approved.then(() => issuer.grant());
    const login = home.start(await flags(`--issuer ${issuer.url} --client-id cli`), {
      env: { AUTHCTL_TIMEOUT: '2m' },
    });
    await login.waitFor(/WXYZ/);
    return () => (approve(), login.done);
  }

  it('does not take over a profile that another login has made under its name', async () => {
    const [home, other] = [createHome({ AUTHCTL_STORE: 'file' }), await startFakeIssuer()];
    const finish = await pendingLogin(home, (flags) => `login ${flags} --method device`);
    await home.ok(`login --issuer ${other.url} --client-id cli --method device`);
    expect(await finish()).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('was changed'),
    });
    expect((await home.json('whoami')).issuer).toBe(other.url);
  });

  it('keeps a setting that was changed meanwhile', async () => {
    const home = createHome({ AUTHCTL_STORE: 'file' });
    const finish = await pendingLogin(home, async (flags) => {
      await home.ok(`profile add work ${flags}`);
      return 'login --profile work --method device';
    });
    await home.ok('profile set work --audience orders');
    expect((await finish()).code).toBe(0);
    expect(await home.json('profile show')).toMatchObject({ audience: 'orders', method: 'device' });
  });
});
