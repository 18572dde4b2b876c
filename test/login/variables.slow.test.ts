import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { newMachine } from '../api/support.js';
import { PASSWORD, startFakeIssuer } from '../support/fake-issuer.js';
import { createHome } from '../support/home.js';
import { NO_DNS, startProxy } from '../support/proxy.js';

const STRAY = {
  AUTHCTL_CLIENT_SECRET: 'planted-secret',
  AUTHCTL_AUDIENCE: 'planted-audience',
  AUTHCTL_SCOPE: 'planted-scope',
};
const reached = ({ requests }) => [...new Set(JSON.stringify(requests).match(/planted-\w+/g))];

describe('a variable gives a saved profile no other API', () => {
  it.each(['', '--resource'])('AUTHCTL_PROFILE, with `login %s URL`', async (flag) => {
    const { home, issuer, api } = await newMachine();
    await issuer.login(home, { flags: '--audience payroll' });
    const before = home.state();
    const login = `login ${flag} ${api.url}`;
    expect(await home.error(login, { env: { AUTHCTL_PROFILE: 'work' } })).toMatchObject({
      exit: 2,
      hint: expect.stringContaining('--profile work'),
    });
    const withIssuer = `${login} --issuer ${issuer.url}`;
    expect((await home.error(withIssuer, { env: { AUTHCTL_PROFILE: 'work' } })).exit).toBe(2);
    expect(home.state()).toEqual(before);
    await home.ok(`${login} --profile work`);
    await home.ok(login, { env: { AUTHCTL_PROFILE: 'work' } });
    expect(home.settings().profiles.work.resource).toBe(api.url);
  });

  it.each(['', '--resource'])('AUTHCTL_ISSUER, with `login %s URL`', async (flag) => {
    const { home, issuer, api } = await newMachine();
    await issuer.login(home, { flags: '--audience payroll' });
    const { work } = home.settings().profiles;
    const env = { AUTHCTL_ISSUER: issuer.url, AUTHCTL_AUDIENCE: 'payroll' };
    for (let round = 0; round < 2; round++) await home.ok(`login ${flag} ${api.url}`, { env });
    await home.ok(`api ${api.url}`, { env });
    expect(Object.values(home.settings().profiles)).toEqual([work, expect.anything()]);
    expect(decodeJwt(api.seen.at(-1).token).aud).toBe(api.url);
    expect(issuer.logins().filter((it) => it.audience)).toEqual([]);
  });

  it('nor does it bring a profile’s API along to another issuer', async () => {
    const [{ home, api }, other] = [await newMachine(), await startFakeIssuer()];
    await home.ok(`login --profile shop ${api.url}`);
    const env = { ...STRAY, AUTHCTL_ISSUER: other.url, AUTHCTL_CLIENT_ID: 'cli' };
    expect((await home.error('login --profile shop --method client', { env })).exit).toBe(2);
    expect(other.requests).toEqual([]);
  });
});

describe('an issuer that an API named', () => {
  it('gets nothing from variables, in the first login or a later one, or in any command', async () => {
    const { home, issuer, api } = await newMachine();
    issuer.metadata.userinfo_endpoint = `${issuer.url}/userinfo`;
    for (const login of [`login ${api.url}`, 'login', 'login 127.0.0.1', `login ${api.url}`])
      await home.ok(login, { env: STRAY });
    const { stderr } = await home.run('token --refresh', { env: STRAY });
    expect(stderr).toMatch(/AUTHCTL_AUDIENCE and AUTHCTL_SCOPE.*AUTHCTL_ISSUER=/);
    for (const [command, env] of [
      ['login --method client', STRAY],
      ['whoami', { AUTHCTL_TOKEN: 'planted-token' }],
      ['login --exchange token-exchange --ci-token-env JOB', { JOB: 'planted-job' }],
    ]) {
      expect((await home.error(command, { env })).hint).toContain(`AUTHCTL_ISSUER=${issuer.url}`);
    }
    expect(reached(issuer)).toEqual([]);
  });

  it('gets them while AUTHCTL_ISSUER names it, and not afterwards', async () => {
    const { home, issuer, api } = await newMachine();
    await home.ok(`login ${api.url}`);
    await home.ok('login --method client', { env: { ...STRAY, AUTHCTL_ISSUER: issuer.url } });
    expect(reached(issuer).sort()).toEqual(Object.values(STRAY).sort());
    // That login was for the audience in the variable, so its token is not the API's.
    expect((await home.error(`api ${api.url}`)).message).toContain('planted-audience');
    expect((await home.error('login --method client', { env: STRAY })).exit).toBe(4);
  });

  it('is not shown a JWT from a variable, which its API gets only if it is for that API', async () => {
    const { home, issuer, api } = await newMachine();
    await home.ok(`login ${api.url}`);
    const withToken = async (aud) => ({ env: { AUTHCTL_TOKEN: await issuer.sign({ aud }) } });
    await home.ok('whoami', await withToken('payroll'));
    for (const command of ['whoami --check', 'token --audience hr', `api ${api.url}`])
      expect((await home.error(command, await withToken('payroll'))).code).toBe(
        'credentials_required',
      );
    await home.ok(`api ${api.url}`, await withToken(api.url));
  });

  it('is not what the issuer of the variables becomes when a target is named', async () => {
    const { issuer, api } = await newMachine();
    issuer.routes['/token'] = () => ({ access_token: 'opaque' });
    const client = { AUTHCTL_CLIENT_ID: 'cli', AUTHCTL_CLIENT_SECRET: 'secret' };
    const job = createHome({ ...client, AUTHCTL_ISSUER: issuer.url });
    for (const target of ['--audience hr', `--resource ${api.url}/hr`, '--scope read'])
      expect(await job.ok(`token ${target}`)).toBe('opaque');
  });

  it('stays a stranger through a rename, a change and a team’s file, until the user names it', async () => {
    const { home, issuer, api } = await newMachine();
    await home.ok(`login ${api.url} --client-id cli`);
    await home.ok('profile rename 127.0.0.1 shop');
    const member = createHome({ AUTHCTL_STORE: 'file' });
    await member.ok('profile import -', { input: await home.ok('profile export') });
    const older = JSON.stringify({ version: 1, profiles: { shop: home.settings().profiles.shop } });
    await member.ok('profile import -', { input: older });
    await home.ok('profile set shop --unset resource');
    const login = ['login --profile shop --method client', { env: STRAY }];
    for (const user of [home, member]) expect((await user.error(...login)).exit).toBe(4);
    expect(reached(issuer)).toEqual([]);
    await member.ok(`profile set shop --issuer ${issuer.url}`);
    await member.ok(...login);
  });

  it('is not the place for a login that asks for another audience', async () => {
    const { home, issuer, api } = await newMachine();
    await home.ok(`login ${api.url} --client-id cli`);
    const { profile } = await home.json(`login ${issuer.url} --client-id cli --audience payroll`);
    const env = { AUTHCTL_SCOPE: 'payroll:admin' };
    await home.ok('switch 127.0.0.1');
    expect((await home.json(`login ${issuer.url}`, { env })).profile).toBe(profile);
    expect([profile, home.settings().profiles['127.0.0.1'].audience]).toEqual([
      '127.0.0.1-2',
      undefined,
    ]);
  });

  /** Runs `whoami` with an opaque token, which only the issuer can check, in a profile of 0.2.0. */
  function whoamiInOldProfile(name, issuer, env) {
    const home = createHome({ ...NO_DNS, ...env, AUTHCTL_TOKEN: 'opaque' });
    const profiles = { [name]: { issuer, resource: 'https://api.example.test', clientId: 'c' } };
    home.write('authctl/config.json', JSON.stringify({ version: 1, current: name, profiles }));
    return home.error('whoami');
  }

  it.each([
    ['api.example.test', true],
    ['work', true],
    ['id.example.test-2', false],
  ])('is assumed for the profile %s that 0.2.0 saved: %s', async (name, isAssumed) => {
    const { url, tunnels } = await startProxy();
    const { hint } = await whoamiInOldProfile(name, 'https://id.example.test', {
      HTTPS_PROXY: url,
    });
    expect(hint.includes('AUTHCTL_ISSUER=')).toBe(isAssumed);
    expect(tunnels.includes('id.example.test:443')).toBe(!isAssumed);
  });

  it('is not assumed for an issuer on this machine that 0.2.0 saved', async () => {
    const issuer = await startFakeIssuer();
    expect((await whoamiInOldProfile('work', issuer.url)).hint).not.toContain('AUTHCTL_ISSUER=');
    expect(issuer.requests).not.toEqual([]);
  });

  it('does not become the user’s by a profile with the name of its host', async () => {
    const home = createHome();
    const profiles = {
      shop: { issuer: 'https://id.example.test', resource: 'https://api.example.test' },
    };
    home.write('authctl/config.json', JSON.stringify({ version: 1, current: 'shop', profiles }));
    await home.ok('profile rename shop id.example.test');
    expect((await home.json('profile show')).issuerNamedBy).toBe('api');
  });

  it.each(['verification_uri', 'verification_uri_complete'])(
    'cannot send the browser to plain HTTP or a file with its %s',
    async (field) => {
      const { home, issuer, api } = await newMachine();
      issuer.metadata.device_authorization_endpoint = `${issuer.url}/device`;
      const usual = issuer.routes['/device']();
      for (const address of ['http://id.example.test/device', 'file:///etc/passwd', 'run this']) {
        issuer.routes['/device'] = () => ({ ...usual, [field]: address });
        const { code, stderr } = await home.run(`login ${api.url} --method device`, {
          env: { BROWSER: 'none' },
        });
        expect([code, stderr.includes('To log in, open')]).toEqual([2, false]);
      }
    },
  );
});

describe('variables that differ from those of the last job', () => {
  it('log a named profile in as their client, without the old issuer’s endpoints', async () => {
    const home = createHome({ AUTHCTL_STORE: 'file', CI: 'true' });
    const [first, second] = [await startFakeIssuer(), await startFakeIssuer()];
    const job = ({ url }, id) => ({
      env: { AUTHCTL_ISSUER: url, AUTHCTL_CLIENT_ID: id, AUTHCTL_CLIENT_SECRET: `planted-${id}` },
    });
    await home.ok(`login --profile ci --endpoint token=${first.url}/token`, job(first, 'one'));
    await home.ok('login --method client --profile ci', job(second, 'two'));
    await home.ok('login --profile ci', job(second, 'three'));
    expect(await home.json('profile show ci')).toMatchObject({
      issuer: second.url,
      clientId: 'three',
    });
    expect([reached(first), second.received('/token').length]).toEqual([['planted-one'], 2]);
  });

  it.each([
    ['--method client --client-secret-file secret', {}],
    ['--token-file secret', {}],
    ['--method device', { CI: 'true' }],
  ])('do not take `login %s` to another issuer', async (flags, env) => {
    const home = createHome({ ...NO_DNS, AUTHCTL_STORE: 'file', ...env });
    const other = await startFakeIssuer();
    await home.ok('profile add work --issuer https://id.example.test --client-id cli');
    home.write('secret', 'planted-file');
    const { exit } = await home.error(`login --profile work ${flags}`, {
      env: { AUTHCTL_ISSUER: other.url },
    });
    expect([exit, other.requests]).toEqual([2, []]);
  });

  it('give a password login another client at the same issuer', async () => {
    const [home, issuer] = [createHome({ AUTHCTL_STORE: 'file' }), await startFakeIssuer()];
    await home.ok(`profile add work --issuer ${issuer.url} --client-id other`);
    await home.ok('switch work');
    const env = { AUTHCTL_CLIENT_ID: 'cli' };
    await home.ok('login --username bob --password-stdin', { input: PASSWORD, env });
    expect((await home.json('whoami')).name).toBe('bob');
  });
});
