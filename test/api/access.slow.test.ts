import { readFileSync } from 'node:fs';
import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { startFakeIssuer } from '../support/fake-issuer.js';
import { BIN, createClock, createHome } from '../support/home.js';
import {
  loggedIn,
  newMachine,
  startApi,
  startApprovingIssuer,
  startAuthctlProxy,
} from './support.js';

/** The arguments of an `exec` whose program runs authctl with some more variables. */
const within = (flags, variables, command) => [
  ...`exec ${flags}`.trim().split(' '),
  process.execPath,
  '-e',
  `const env = { ...process.env, ...${JSON.stringify(variables)} };
  const { status } = child_process.spawnSync(process.execPath, process.argv.slice(1), { env, stdio: 'inherit' });
  process.exitCode = status`,
  BIN,
  ...command.split(' '),
];

describe('--for', () => {
  it('gives `token` and `exec` the token that `api` sends, and `--headers` prints it as JSON', async () => {
    const { home, issuer, api } = await newMachine();
    const [second, unknown] = [await startApi(), await startApi()];
    await home.ok(
      `login ${issuer.url} --client-id cli --resource ${api.url} --resource ${second.url}`,
    );
    await home.ok('login --as bob');
    for (const { url, seen } of [api, second]) {
      await home.ok(`api ${url}/x`);
      const [{ token }] = seen;
      expect(decodeJwt(token).aud).toBe(url);
      expect(JSON.parse(await home.ok(`token --headers --for ${url}/x`))).toEqual({
        Authorization: `Bearer ${token}`,
      });
      const program = [process.execPath, '-p', 'process.env.ACCESS_TOKEN'];
      expect(await home.ok(['exec', '--for', `${url}/x`, ...program])).toBe(token);
    }
    expect((await home.error(`token --for ${unknown.url}`)).code).toBe('not_logged_in');
    expect((await home.error('token --header --headers')).exit).toBe(2);
  });
});

describe('a token for another API', () => {
  it.each([
    ['beside a plain name', () => ['https://payroll.example', 'account']],
    ['on the issuer’s own host', ({ issuer }) => `${issuer.url}/api/v2/`],
    ['on the stranger’s own host', ({ api }) => `${api.url}/payroll`],
  ])('is not sent with that API’s address %s', async (_, audience) => {
    const machine = await newMachine();
    const { home, api, issuer } = machine;
    issuer.routes['/token'] = async () => ({
      access_token: await issuer.sign({ aud: audience(machine) }),
    });
    expect((await home.error(`api --login ${api.url}/shop`)).message).toContain('was not sent');
    expect(api.seen.filter((it) => it.token)).toEqual([]);
  });

  it('is not sent in place of one that the issuer has refused', async () => {
    const { home, api } = await loggedIn();
    await home.ok('profile set work --audience payroll');
    await home.ok('login --method browser');
    await home.ok('profile set work --audience billing');
    expect((await home.error(`api ${api.url}`)).message).toContain('is for payroll');
  });

  it('from variables is not sent to an API whose profile has another issuer', async () => {
    const [{ home, api }, other] = [await loggedIn(), await startFakeIssuer()];
    const own = await home.ok('token');
    const env = { AUTHCTL_ISSUER: other.url, AUTHCTL_TOKEN: await other.sign() };
    for (const flags of ['', '--profile work']) {
      const { stderr } = await home.run(`api ${flags} ${api.url}`, { env });
      expect(stderr).toMatch(/AUTHCTL_TOKEN is for another issuer, so this runs as alice/);
    }
    expect((await home.run(within('', env, `api ${api.url}`))).code).toBe(4);
    expect(api.seen.map((it) => it.token)).toEqual([own, own]);
  });
});

describe('within exec', () => {
  it('a profile that was only current earns a URL nothing, however deep', async () => {
    const { home, issuer } = await newMachine();
    const [vendor, unknown] = [await startApi(await startApprovingIssuer()), await startApi()];
    await home.ok(`login ${vendor.url}`);
    const own = await home.ok('token');
    await issuer.login(home, { flags: '--audience payroll' });
    await home.ok(within('', {}, `api ${vendor.url}`));
    expect(vendor.seen.at(-1).token).toBe(own);
    const call = `api ${unknown.url}`;
    for (const command of [call, `exec ${process.execPath} ${BIN} ${call}`])
      expect((await home.run(within('', {}, command))).code).toBe(4);
    expect(unknown.seen).toEqual([]);
    await home.ok(within('--profile work', {}, call));
    expect(unknown.seen[0].token).toBe(await home.ok('token'));
  });

  async function asDeployer() {
    const issuer = await startFakeIssuer();
    issuer.intercept('/token', ({ form: { grant_type, client_id, audience } }) =>
      grant_type === 'client_credentials'
        ? { access_token: `${client_id}-for-${audience}`, expires_in: 3600 }
        : null,
    );
    issuer.metadata.token_endpoint_auth_methods_supported = ['client_secret_post'];
    const env = {
      AUTHCTL_ISSUER: issuer.url,
      AUTHCTL_CLIENT_ID: 'deployer',
      AUTHCTL_CLIENT_SECRET: 's',
    };
    const home = createHome({ AUTHCTL_STORE: 'file' });
    const step = async (flags, variables, command = 'token', outer = {}) => {
      const { code, stdout } = await home.run(within(flags, variables, command), {
        env: { ...env, ...outer },
      });
      return code === 0 ? stdout.trim() : code;
    };
    return { home, issuer, step };
  }

  it('a step’s own credentials come before those that it inherits', async () => {
    const { home, issuer, step } = await asDeployer();
    const other = await startFakeIssuer();
    other.metadata.userinfo_endpoint = `${other.url}/userinfo`;
    const own = await issuer.sign({ sub: 'robot' });
    await (await startFakeIssuer()).login(home);
    expect(await step('', { AUTHCTL_CLIENT_ID: 'reader', AUTHCTL_CLIENT_SECRET: 'r' })).toBe(
      'reader-for-undefined',
    );
    expect(await step('', { AUTHCTL_TOKEN_FILE: home.write('token', own) })).toBe(own);
    expect(await step('', {}, 'token --profile work')).toBe(await home.ok('token'));
    expect(await step('', { AUTHCTL_CLIENT_ID: 'reader' })).toBe(4);
    for (const lost of [{}, { AUTHCTL_EXEC_CONTEXT: '' }])
      expect(await step('', { AUTHCTL_ISSUER: other.url, ...lost })).toBe(4);
    expect(other.requests).toEqual([]);
  });

  it('a step’s own target comes before that of exec', async () => {
    const { step } = await asDeployer();
    const outer = { AUTHCTL_AUDIENCE: 'api' };
    expect(await step('--audience billing', {}, 'token', outer)).toBe('deployer-for-billing');
    expect(await step('--audience billing', {}, 'token --audience api', outer)).toBe(
      'deployer-for-api',
    );
    expect(await step('--audience billing', { AUTHCTL_AUDIENCE: 'hr' })).toBe('deployer-for-hr');
  });

  it('a step’s own scope holds for a URL, and a token for one API does not go to the next', async () => {
    const { home, issuer, api } = await newMachine();
    const second = await startApi();
    await home.ok(
      `login ${issuer.url} --client-id cli --resource ${api.url} --resource ${second.url}`,
    );
    await home.ok(within('', { AUTHCTL_SCOPE: 'read' }, `api ${api.url}`));
    const handed = within(`--for ${second.url} --env AUTHCTL_TOKEN`, {}, `api ${api.url}`);
    expect((await home.run(handed)).code).toBe(4);
    expect(api.seen.map(({ token }) => decodeJwt(token).scope)).toEqual(['read']);
  });

  it('a step whose audience is refused gets an error, and not the login’s own token', async () => {
    const { home } = await loggedIn();
    expect(await home.run(within('', { AUTHCTL_AUDIENCE: 'hr' }, 'token'))).toMatchObject({
      code: 4,
      stdout: '',
    });
  });
});

describe('a run keeps its user', () => {
  async function asAlice() {
    const machine = await newMachine();
    const { home, issuer, api } = machine;
    const logIn = (username) => issuer.login(home, { username, flags: `--resource ${api.url}` });
    await logIn('alice');
    return { ...machine, becomeBob: () => logIn('bob') };
  }
  const usersAt = ({ seen }) => [...new Set(seen.map(({ token }) => decodeJwt(token).sub))];

  it('in a proxy, and in a request that is repeated', async () => {
    const { home, api, becomeBob } = await asAlice();
    const proxy = await startAuthctlProxy(home, api.url);
    api.routes['/x'] = async (_, response) => {
      await becomeBob();
      response.writeHead(401).end();
    };
    expect((await home.error('api /x')).exit).toBe(4);
    api.refuses = (token) => decodeJwt(token).sub === 'alice';
    for (let round = 0; round < 2; round++) expect((await fetch(proxy.url)).status).toBe(401);
    await proxy.waitFor(/began as alice, but the login is now that of bob/);
    expect(usersAt(api)).toEqual(['alice']);
  });

  it('in a token file', async () => {
    const { home, issuer, becomeBob } = await asAlice();
    const program = [
      process.execPath,
      '-e',
      'console.log(process.env.FILE); process.stdin.resume()',
    ];
    const { env, stopAt } = createClock(home);
    const run = home.start(['exec', '--token-file-env', 'FILE', ...program], { input: null, env });
    const [path] = await run.waitFor(/^.*token(?=\n)/);
    const own = readFileSync(path, 'utf8');
    issuer.lifetime = 7200;
    await becomeBob();
    stopAt(decodeJwt(own).exp);
    await run.waitFor(/began as alice/);
    expect([decodeJwt(own).sub, readFileSync(path, 'utf8')]).toEqual(['alice', own]);
  });
});
