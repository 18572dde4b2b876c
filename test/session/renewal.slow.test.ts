import { readdirSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { createKey, PASSWORD, reply, startFakeIssuer } from '../support/fake-issuer.js';
import { aliceLoggedIn } from '../support/flows.js';
import { clockOffset, createHome } from '../support/home.js';

const after = (seconds) => ({ env: clockOffset(seconds) });

async function loggedIn(options) {
  const { home, issuer } = await aliceLoggedIn(options);
  return { home, issuer, first: issuer.issued[0] };
}

it('reuses a token with no network, renews it near its end, and then reuses the new one', async () => {
  const { home, issuer, first } = await loggedIn();
  const requests = issuer.requests.length;
  expect(await home.ok('token', after(3400))).toBe(first);
  await home.ok('whoami', after(3575));
  expect(issuer.requests).toHaveLength(requests);

  issuer.lifetime = 7200;
  const second = await home.ok('token', after(3575));
  expect([second, await home.ok('token', after(7000))]).toEqual([issuer.issued[3], second]);
  expect(issuer.refreshes()).toHaveLength(1);
});

it('keeps a JWT that the clock says is from the future, and renews any other token once', async () => {
  const { home, issuer, first } = await loggedIn();
  expect(await home.ok('token', after(-7200))).toBe(first);
  issuer.routes['/token'] = () => ({
    access_token: `n${issuer.refreshes().length}`,
    expires_in: 900,
  });
  await home.ok('token --refresh');
  for (let times = 0; times < 2; times++) expect(await home.ok('token', after(-7200))).toBe('n2');
});

it('hands out no token that has ended, after the clock has jumped a day ahead and back', async () => {
  const { home, issuer } = await loggedIn();
  expect(await home.ok('token', after(86_400))).toBe(issuer.issued[3]);
  expect(await home.ok('token')).toBe(issuer.issued[3]);
  expect(await home.ok('token', after(4000))).toBe(issuer.issued[6]);
});

it('honours --min-ttl, and warns if even a new token falls short', async () => {
  const { home, first } = await loggedIn();
  expect(await home.ok('token --min-ttl 50m')).toBe(first);
  const { stdout, stderr } = await home.run('token --min-ttl 2h');
  expect([stdout.trim() === first, stderr]).toEqual([
    false,
    expect.stringContaining('Even a new token'),
  ]);
});

it.each([
  ['an outage', reply(502, '<html>Bad gateway</html>')],
  ['a firewall’s page', reply(403, '<html>Blocked</html>')],
  ['a gateway’s silent 403', reply(403)],
  ['a server error in OAuth form', reply(400, { error: 'temporarily_unavailable' })],
])('loses nothing to %s, and does not send the refresh token twice', async (_, answer) => {
  const { home, issuer } = await loggedIn();
  const [before, working] = [home.state(), issuer.routes['/token']];
  issuer.routes['/token'] = () => answer;
  expect((await home.error('token', after(4000))).exit).toBe(6);
  expect([home.state(), issuer.refreshes().length]).toEqual([before, 1]);
  issuer.routes['/token'] = working;
  expect(await home.ok('token --refresh')).toBe(issuer.issued[3]);
});

it('gives a token that is still valid, with a warning, while the issuer is down', async () => {
  const { home, issuer, first } = await loggedIn();
  issuer.routes['/token'] = () => reply(500);
  expect(await home.run('token', after(3571))).toMatchObject({
    stdout: `${first}\n`,
    stderr: expect.stringContaining('about to expire'),
  });
  expect((await home.error('token --min-ttl 60', after(3571))).exit).toBe(6);
});

it.each([
  ['invalid_grant', 'session_expired', 'none', /^Your session has ended.*invalid_grant/],
  ['invalid_client', 'client_refused', 'file', /^The session could not be renewed/],
])('answers %s with %s, leaving the session in: %s', async (error, code, session, text) => {
  const { home, issuer } = await loggedIn();
  issuer.routes['/token'] = () => reply(400, { error });
  expect(await home.error('token --refresh')).toMatchObject({
    exit: 4,
    code,
    message: expect.stringMatching(text),
  });
  expect((await home.json('profile show')).session ?? 'none').toBe(session);
});

it('keeps a rotated refresh token when the rest of the renewal fails', async () => {
  const { home, issuer, first } = await loggedIn();
  const keys = issuer.routes['/jwks'];
  issuer.keys = [await createKey()];
  issuer.routes['/jwks'] = () => reply(404);
  expect((await home.error('token --refresh')).exit).toBe(6);
  expect(await home.ok('token')).toBe(first);
  issuer.routes['/jwks'] = keys;
  expect(await home.ok('token --refresh')).toBe(issuer.issued[6]);
});

it('refuses a renewal that names another user', async () => {
  const { home, issuer } = await loggedIn();
  issuer.routes['/token'] = () => issuer.grant('mallory');
  expect((await home.error('token --refresh')).message).toContain('another user');
  expect((await home.json('whoami')).name).toBe('alice');
  await home.error('token --refresh');
  expect(issuer.refreshes().at(-1).refresh_token).toBe(issuer.issued[2]);
});

it('keeps what a refresh does not repeat, and drops a role that it takes away', async () => {
  const { home, issuer } = await loggedIn({
    claims: { roles: ['admin'] },
    flags: '--scope deploy',
  });
  issuer.claims = {};
  issuer.routes['/token'] = async () => ({ ...(await issuer.grant()), refresh_token: undefined });
  for (const round of [1, 2]) await home.ok('token --refresh', after(round));
  expect(issuer.refreshes().map((form) => form.refresh_token)).toEqual([
    issuer.issued[2],
    issuer.issued[2],
  ]);
  expect((await home.json('whoami')).authorities).toEqual(['SCOPE_deploy']);
});

it('renews for an expired ID token, and says so if the issuer gives no new one', async () => {
  const { home, issuer } = await loggedIn();
  issuer.routes['/token'] = async () => ({ access_token: 'opaque', expires_in: 9000 });
  expect((await home.error('token --id-token', after(4000))).message).toContain(
    'ID token has expired',
  );
  expect(await home.ok('token', after(4000))).toBe('opaque');
});

it('with --no-remember keeps nothing that renews', async () => {
  const { home, issuer, first } = await loggedIn({ flags: '--no-remember' });
  expect((await home.json('whoami')).renewable).toBe(false);
  expect(await home.ok('token', after(3571))).toBe(first);
  for (const [command, options] of [
    ['token', after(3700)],
    ['token --refresh'],
    ['token --min-ttl 2h'],
  ]) {
    expect(await home.error(command, options)).toMatchObject({ exit: 4, code: 'session_expired' });
  }
  expect(issuer.refreshes()).toEqual([]);
});

it('sends a session’s secrets only to the issuer that granted it, whatever the settings say', async () => {
  const { home, issuer } = await loggedIn();
  const other = await startFakeIssuer();
  await home.ok(`profile set work --endpoint token=${other.url}/token`);
  await home.ok('token --refresh');
  expect((await home.error('token --refresh', { env: { AUTHCTL_ISSUER: other.url } })).code).toBe(
    'not_logged_in',
  );
  expect((await home.error('token', { env: { AUTHCTL_CLIENT_ID: 'another' } })).code).toBe(
    'not_logged_in',
  );
  await home.ok(`profile set work --issuer ${other.url}`);
  expect((await home.error('token --refresh')).message).toContain(
    `its session is for cli at ${issuer.url}`,
  );
  expect((await home.json('logout')).revoked).toBe(true);
  expect(other.requests).toEqual([]);
});

it('revokes a replaced session only if another user logs in', async () => {
  const { home, issuer } = await loggedIn();
  await issuer.login(home);
  expect(issuer.received('/revoke')).toEqual([]);
  await issuer.login(home, { username: 'bob' });
  expect(issuer.received('/revoke')).toHaveLength(2);
});

it('revokes a replaced session only after the new one is saved, and survives a failure to', async () => {
  const { home, issuer } = await loggedIn();
  const seen = [];
  issuer.routes['/revoke'] = async () => (seen.push((await home.json('whoami')).name), reply(404));
  expect((await issuer.login(home, { username: 'bob' })).name).toBe('bob');
  expect(seen).toEqual(['bob']);
});

it.each([
  [true, false],
  [false, true],
])('where an access token stays active: %s, says it is revoked: %s', async (active, revoked) => {
  const [home, issuer] = [createHome({ AUTHCTL_STORE: 'file' }), await startFakeIssuer()];
  issuer.metadata.introspection_endpoint = `${issuer.url}/introspect`;
  issuer.routes['/introspect'] = () => ({ active });
  const env = { AUTHCTL_CLIENT_SECRET: 'planted-secret' };
  await home.ok(`${issuer.loginCommand} --method client`, { env });
  expect((await home.json('logout')).revoked).toBe(revoked);
});

it('logs out even if revoking fails, and says so', async () => {
  const { home, issuer } = await loggedIn();
  await home.ok('login --as bob');
  issuer.routes['/revoke'] = () => reply(404);
  expect(await home.json('logout --all')).toMatchObject([
    { profile: 'local', name: 'bob', loggedOut: true },
    {
      profile: 'work',
      loggedOut: true,
      revoked: false,
      detail: expect.stringContaining('could not be revoked'),
    },
  ]);
  expect(await home.json('logout --profile work')).toMatchObject({ loggedOut: false });
});

it('keeps a rotated refresh token through a kill while it fetches keys, and an unusable reply', async () => {
  const { home, issuer } = await loggedIn();
  const working = { ...issuer.routes };
  issuer.keys = [await createKey()];
  const command = home.start('token --refresh');
  issuer.routes['/jwks'] = () => void command.child.kill();
  await command.done;
  issuer.routes['/token'] = async (it) => ({ ...(await working['/token'](it)), token_type: 'mac' });
  expect((await home.error('token --refresh')).exit).toBe(6);
  Object.assign(issuer.routes, working);
  expect(await home.ok('token --refresh')).toBe(issuer.issued[9]);
});

it.skipIf(process.platform === 'win32').each(['SIGINT', 'SIGTERM', 'SIGHUP'])(
  'saves a rotated refresh token before it obeys %s',
  async (signal) => {
    const { home, issuer } = await loggedIn();
    const working = issuer.routes['/token'];
    const command = home.start('token --refresh');
    issuer.routes['/token'] = async (request) => {
      command.child.kill(signal);
      await setTimeout(100);
      command.child.kill(signal);
      return working(request);
    };
    expect((await command.done).stdout).toBe('');
    expect(command.child.signalCode).toBe(signal);
    expect(readdirSync(home.dir, { recursive: true }).join()).not.toMatch(/\.lock|\.owner/);
    issuer.routes['/token'] = working;
    expect(await home.ok('token --refresh')).toBe(issuer.issued[6]);
  },
);

it('renews a token whose end nothing tells after five minutes', async () => {
  const { home, issuer } = await loggedIn();
  issuer.routes['/token'] = () => ({ access_token: `opaque-${issuer.refreshes().length}` });
  await home.ok('token --refresh');
  expect(await home.ok('token', after(100))).toBe('opaque-1');
  expect(await home.ok('token', after(400))).toBe('opaque-2');
});

it('passes one outage on to the commands that waited for the same renewal', async () => {
  const { home, issuer } = await loggedIn();
  issuer.routes['/token'] = () => undefined;
  const env = { AUTHCTL_TIMEOUT: '8' };
  const errors = await Promise.all([1, 2, 3].map(() => home.error('token --min-ttl 2h', { env })));
  expect(errors.map(({ code }) => code)).toEqual(Array(3).fill('issuer_timeout'));
  expect(issuer.refreshes()).toHaveLength(1);
});

it('asks userinfo again for the authorities that came from it', async () => {
  const [home, issuer] = [createHome({ AUTHCTL_STORE: 'file' }), await startFakeIssuer()];
  issuer.metadata.userinfo_endpoint = `${issuer.url}/userinfo`;
  const authoritiesAfter = async (answer, command) => {
    issuer.routes['/userinfo'] = () => answer;
    await command();
    return (await home.json('whoami')).authorities.filter((it) => it.startsWith('GROUP_'));
  };
  const refresh = () => home.ok('token --refresh');
  expect(
    await authoritiesAfter({ sub: 'alice', groups: ['ops'] }, () => issuer.login(home)),
  ).toEqual(['GROUP_ops']);
  expect(await authoritiesAfter(reply(404), refresh)).toEqual(['GROUP_ops']);
  expect(await authoritiesAfter({ sub: 'alice' }, refresh)).toEqual([]);
});

it('leaves a session sealed as it was, whatever passphrase the renewal has', async () => {
  const { home } = await loggedIn();
  const token = await home.ok('token --refresh', { env: { AUTHCTL_PASSPHRASE: 'passing' } });
  expect(await home.ok('token')).toBe(token);
});

it('does not give a job’s token again once it has expired', async () => {
  const issuer = Object.assign(await startFakeIssuer(), { lifetime: 600 });
  const home = createHome({ AUTHCTL_STORE: 'file', JOB_TOKEN: await issuer.sign() });
  await home.ok(`login --issuer ${issuer.url} --ci-token-env JOB_TOKEN`);
  expect((await home.error('token', after(605))).exit).toBe(4);
});

it('revokes a replaced session even if the new identity cannot be printed', async () => {
  const { home, issuer } = await loggedIn();
  const command = home.start('login --username bob --password-stdin', { input: PASSWORD });
  command.child.stdout.destroy();
  expect((await command.done).code).toBe(1);
  expect(issuer.received('/revoke')[0].token).toBe(issuer.issued[2]);
});
