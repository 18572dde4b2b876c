import { randomBytes } from 'node:crypto';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { startHosts } from '../support/hosts.js';
import { freePort } from '../support/server.js';
import { openTerminal } from '../support/terminal.js';
import { answers, loggedIn, needsScope, newMachine, startApi } from './support.js';

describe('a request', () => {
  it('has the token, method, headers and body, for a URL or a path', async () => {
    const { home, api } = await loggedIn('/v1');
    const call = async (args, options) => JSON.parse(await home.ok(['api', ...args], options));
    expect(await call([`${api.url}/v1/a?b=c`])).toEqual({
      method: 'GET',
      url: '/v1/a?b=c',
      body: '',
    });
    expect(await call(['/a', '-d', '{"x":1}', '-H', 'X-A: 1', '-H', 'x-a:2'])).toEqual({
      method: 'POST',
      url: '/v1/a',
      body: '{"x":1}',
    });
    expect(await call(['-X', 'put', '-d', '@-', 'a'], { input: 'piped\n' })).toMatchObject({
      method: 'PUT',
      body: 'piped\n',
    });
    expect(api.seen[1].headers).toMatchObject({
      'content-type': 'application/json',
      'x-a': '1, 2',
    });
    expect(new Set(api.seen.map((it) => it.token))).toEqual(new Set([await home.ok('token')]));
  });

  it('passes large bodies both ways byte for byte, and sends a file again after a 401', async () => {
    const { home, api } = await loggedIn();
    const [bytes, old] = [randomBytes(3 << 20), await home.ok('token')];
    api.refuses = (token) => token === old;
    api.routes['/echo'] = (request, response) => request.pipe(response);
    const [source, copy] = [home.write('in', bytes), home.write('out', '')];
    for (const [data, input] of [[`@${source}`], ['@-', bytes]]) {
      const out = openSync(copy, 'w');
      await home.ok(['api', '/echo', '-d', data], { input, stdio: ['pipe', out, 'pipe'] });
      closeSync(out);
      expect(readFileSync(copy).equals(bytes)).toBe(true);
    }
  });

  it('prints each part of a stream as it arrives, and fails if that is cut short', async () => {
    const { home, api } = await loggedIn();
    let stream;
    api.routes['/events'] = (_, response) => (stream = response).write('data: one\n\n');
    const run = home.start('api /events');
    await run.waitFor(/data: one/);
    stream.destroy();
    expect((await run.done).code).toBe(6);
  });

  it('gives each status its exit, and prints the body all the same', async () => {
    const { home, api } = await loggedIn();
    for (const [status, code] of [
      [300, 0],
      [401, 4],
      [403, 3],
      [404, 1],
      [503, 6],
    ]) {
      api.routes['/x'] = answers(status, { 'x-why': 'because' }, 'body');
      const run = await home.run('api -i /x');
      expect(run.code).toBe(code);
      expect(run.stdout).toMatch(
        new RegExp(`^HTTP/1.1 ${status} .*\nx-why: because\n[^]*\n\nbody$`),
      );
    }
    expect(api.seen).toHaveLength(6);
    api.routes['/x'] = answers(304, { 'content-length': 9 });
    expect(await home.ok('api /x')).toBe('');
  });

  it('keeps a body from driving the terminal', async () => {
    const { home, api } = await loggedIn();
    api.routes['/x'] = answers(200, {}, 'a\x1b]0;title\x07\r\nb');
    const terminal = openTerminal(home, 'api /x');
    await terminal.waitFor(/a\\u001b\]0;title\\u0007\r\nb/);
  });

  it('follows redirects, but no token or header follows one to another origin, nor comes back', async () => {
    const { home, api } = await loggedIn();
    const other = await startApi();
    other.server.prependListener(
      'request',
      (request) => (request.headers.authorization ??= 'none'),
    );
    api.routes['/a'] = answers(307, { location: '/b' });
    api.routes['/b'] = answers(303, { location: `${other.url}/c` });
    other.routes['/c'] = answers(302, { location: `${api.url}/d` });
    const { exit, hint } = await home.error(['api', '/a', '-d', 'x', '-H', 'X-Key: planted']);
    expect([exit, hint]).toEqual([4, expect.stringContaining('redirect')]);
    const token = await home.ok('token');
    expect(api.seen.map((it) => [it.method, it.token])).toEqual([
      ['POST', token],
      ['POST', token],
      ['GET', undefined],
    ]);
    expect(other.seen[0].token).toBe('none');
    expect(other.seen[0].headers).not.toHaveProperty('x-key');
  });

  it("goes through the machine's proxy, and trusts the profile's CA", async () => {
    const { home, issuer } = await newMachine();
    const hosts = await startHosts(['https://api.example.test']);
    hosts.routes['https://api.example.test/x'] = () => ({ reached: true });
    await issuer.login(home, {
      flags: `--resource https://api.example.test --ca-file ${hosts.caFile}`,
    });
    const env = { ...hosts.env, NODE_EXTRA_CA_CERTS: undefined };
    expect(await home.ok('api /x', { env })).toBe('{"reached":true}');
  });

  it('explains bad input and an API that is not running', async () => {
    const { home, api } = await loggedIn('/v1');
    for (const [args, pattern] of [
      [['api.example.test/x'], /neither a URL nor a path/],
      [['/../x'], /leads out of/],
      [['http://api.example.test/x'], /does not use HTTPS/],
      [['/x', '-H', 'Authorization: planted'], /^-H cannot set Authorization.$/],
      [['/x', '-H', 'A: planted\r\nB: c'], /^-H takes a name/],
      [['/x', '-d', '@absent'], /cannot be read/],
    ]) {
      expect(await home.error(['api', ...args])).toMatchObject({
        exit: 2,
        message: expect.stringMatching(pattern),
      });
    }
    expect(api.seen).toEqual([]);
    expect(
      await home.error(`api --profile work http://127.0.0.1:${await freePort()}`),
    ).toMatchObject({ exit: 6, hint: expect.stringContaining('the API runs') });
  });
});

describe('the profile for a URL', () => {
  it('is never the current one merely because it is current', async () => {
    const { home, api } = await loggedIn('/v1');
    const other = await startApi();
    const AUTHCTL_TOKEN = await home.ok('token');
    for (const url of [`${other.url}/v1`, `${api.url}/v10`]) {
      expect(await home.error(`api ${url}`)).toMatchObject({
        exit: 4,
        hint: expect.stringContaining(`authctl login --resource ${url}`),
      });
    }
    expect((await home.error(`api ${other.url}`, { env: { AUTHCTL_TOKEN } })).exit).toBe(4);
    expect((await home.error(`proxy ${other.url}`)).exit).toBe(4);
    expect([...api.seen, ...other.seen]).toEqual([]);
  });

  it('is the one that covers it most closely, whatever AUTHCTL_AUDIENCE says', async () => {
    const { home, api, issuer } = await loggedIn('/v1');
    const own = await home.ok('token');
    await issuer.login(home, { flags: `--profile wide --resource ${api.url}` });
    await home.ok(`api ${api.url}/v1/x`, { env: { AUTHCTL_AUDIENCE: 'billing' } });
    expect(api.seen[0].token).toBe(own);
  });

  it("is the named one, which gets another server a token of that server's own", async () => {
    const { home } = await loggedIn();
    const other = await startApi();
    await home.ok(`api ${other.url}/x`, { env: { AUTHCTL_PROFILE: 'work' } });
    expect(decodeJwt(other.seen[0].token).aud).toBe(other.url);
  });
});

describe('--login', () => {
  it('needs nothing set up, no terminal, and leaves the current profile alone', async () => {
    const { home, api, issuer } = await newMachine();
    api.metadata = { scopes_supported: ['orders:read'] };
    expect(await home.ok(`api --login ${api.url}/orders/7`, { env: { CI: 'true' } })).toContain(
      '/orders/7',
    );
    await home.ok(`api ${api.url}/customers`);
    expect(issuer.logins()).toMatchObject([
      { client_id: 'client-1', resource: api.url, scope: 'orders:read offline_access' },
    ]);
    expect(home.settings().current).toBe('local');
  });

  it('is offered on a terminal', async () => {
    const { home, api } = await newMachine();
    const terminal = openTerminal(home, `api ${api.url}/orders`);
    await terminal.answer('Log in now');
    await terminal.waitFor('"url":"/orders"');
    expect(await terminal.exit()).toBe(0);
  });

  it('asks once more for the scopes that a 403 names, and keeps the old ones', async () => {
    const { home, api, issuer } = await newMachine();
    api.metadata = { scopes_supported: ['read'] };
    api.routes['/write'] = needsScope('write');
    api.routes['/never'] = answers(403, { 'www-authenticate': 'Bearer scope="root"' });
    await home.ok(`api --login ${api.url}`);
    expect(await home.error(`api ${api.url}/write`)).toMatchObject({
      exit: 3,
      hint: expect.stringMatching(/write.*--login/),
    });
    expect(await home.ok(`api --login ${api.url}/write`)).toBe('done');
    expect((await home.error(`api --login ${api.url}/never`)).exit).toBe(3);
    expect(issuer.logins().map((it) => it.scope)).toEqual([
      'read offline_access',
      'read offline_access write',
      'read offline_access write root',
    ]);
  });

  it('logs in once for an API that turns down every token', async () => {
    const { home, api, issuer } = await newMachine();
    const grant = issuer.routes['/token'];
    issuer.routes['/token'] = async (request) => ({
      ...(await grant(request)),
      refresh_token: undefined,
    });
    api.refuses = () => true;
    expect((await home.error(`api --login ${api.url}`)).exit).toBe(4);
    expect(issuer.logins()).toHaveLength(1);
  });
});
