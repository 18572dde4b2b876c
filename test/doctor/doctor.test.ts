import { describe, expect, it } from 'vitest';
import { reply, startFakeIssuer } from '../support/fake-issuer.js';
import { aliceLoggedIn } from '../support/flows.js';
import { clockOffset, createHome } from '../support/home.js';
import { startHosts } from '../support/hosts.js';
import { NO_DNS, startProxy } from '../support/proxy.js';

/** The checks by name. The exit status must agree with them. */
async function doctor(home, env) {
  const { code, stdout } = await home.run('doctor --json', { env });
  const { healthy, checks } = JSON.parse(stdout);
  const failures = checks.filter(({ status }) => status === 'fail');
  expect([code, healthy]).toEqual(failures.length > 0 ? [1, false] : [0, true]);
  for (const { hint } of failures) expect(hint).toBeTruthy();
  const failed = failures.map(({ name }) => name);
  return { failed, ...Object.fromEntries(checks.map((check) => [check.name, check])) };
}

describe('doctor', () => {
  it('finds a new install healthy', async () => {
    expect((await doctor(createHome())).failed).toEqual([]);
  });

  it('passes a working login, and changes no settings', async () => {
    const { home } = await aliceLoggedIn();
    const before = await home.json('profile show');
    const text = await home.ok('doctor');
    for (const name of ['settings', 'files', 'store', 'session', 'discovery', 'keys', 'clock']) {
      expect(text).toContain(`✓ ${name}`);
    }
    expect(await home.json('profile show')).toEqual(before);
  });

  it('finds a session that the issuer has ended', async () => {
    const { issuer, home } = await aliceLoggedIn();
    issuer.routes['/token'] = () => reply(400, { error: 'invalid_grant' });
    const { failed, session } = await doctor(home);
    expect(failed).toEqual(['session']);
    expect(session.hint).toContain('authctl login');
  });

  it('tests a token or a client in the variables', async () => {
    const issuer = await startFakeIssuer();
    const home = createHome({ AUTHCTL_ISSUER: issuer.url });
    const good = await doctor(home, { AUTHCTL_TOKEN: await issuer.sign() });
    expect([good.failed, good.session.detail]).toEqual([
      [],
      expect.stringContaining('AUTHCTL_TOKEN'),
    ]);
    const expired = await issuer.sign({ exp: Math.floor(Date.now() / 1000) - 3600 });
    expect((await doctor(home, { AUTHCTL_TOKEN: expired })).failed).toEqual(['session']);
    issuer.routes['/token'] = () => reply(401, { error: 'invalid_client' });
    const client = { AUTHCTL_CLIENT_ID: 'job', AUTHCTL_CLIENT_SECRET: 'wrong' };
    expect((await doctor(home, client)).failed).toEqual(['session']);
  });

  it('finds damaged settings', async () => {
    const home = createHome();
    home.write('authctl/config.json', '{');
    expect((await doctor(home)).failed).toEqual(['settings']);
  });

  it.runIf(process.platform === 'linux')('offers the file where there is no keychain', async () => {
    const issuer = await startFakeIssuer();
    const { failed, store } = await doctor(createHome({ AUTHCTL_ISSUER: issuer.url }));
    expect(failed).toEqual(['store']);
    expect(store.hint).toContain('--store file');
  });

  it('asks the issuer itself, whatever is cached', async () => {
    const { issuer, home } = await aliceLoggedIn();
    issuer.keys = [];
    expect((await doctor(home)).failed).toEqual(['keys']);
    issuer.routes['/.well-known/openid-configuration'] = () => reply(404);
    expect(await doctor(home)).toMatchObject({ failed: ['discovery'], keys: { status: 'skip' } });
  });

  it('measures the clock against the issuer’s', async () => {
    const { home } = await aliceLoggedIn();
    const { failed, clock } = await doctor(home, clockOffset(-86_400 - 60));
    expect(failed).toEqual(['clock']);
    expect(clock.hint).toContain('1d behind');
  });

  it('tells a proxy that refuses from a CA that is not trusted', async () => {
    const AUTHCTL_ISSUER = 'https://id.example.test';
    const hosts = await startHosts([AUTHCTL_ISSUER]);
    await hosts.addIssuer(AUTHCTL_ISSUER);
    const home = createHome({ ...hosts.env, AUTHCTL_ISSUER });
    expect(await doctor(home)).toMatchObject({ failed: [], proxy: { status: 'pass' } });
    expect((await doctor(home, { HTTPS_PROXY: (await startProxy()).url })).failed).toEqual([
      'proxy',
    ]);
    const { failed, discovery } = await doctor(home, { NODE_EXTRA_CA_CERTS: undefined });
    expect(failed).toEqual(['discovery']);
    expect(discovery.hint).toContain('--ca-file');
  });

  it('tries to reach an issuer whose endpoints are built in', async () => {
    const env = { ...NO_DNS, AUTHCTL_STORE: 'file', AUTHCTL_ISSUER: 'https://github.com' };
    expect((await doctor(createHome(env))).discovery.detail).toContain('does not resolve');
  });
});
