import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, it, onTestFinished, vi } from 'vitest';
import { bundle } from '../../scripts/bundle.js';
import { currentLogin, SecurityContextHolder } from '../../src/index.js';
import { startApprovingIssuer } from '../api/support.js';
import { startFakeIssuer } from '../support/fake-issuer.js';
import { createHome, enterHome, ROOT, startProgram } from '../support/home.js';
import { serve } from '../support/server.js';

const enterNewHome = (variables) => enterHome(createHome({ AUTHCTL_STORE: 'file', ...variables }));

async function loggedIn(flags) {
  const [home, issuer] = [enterNewHome(), await startFakeIssuer()];
  await issuer.login(home, { flags });
  return { home, issuer, login: currentLogin() };
}

/** An API that turns down `isRefused` tokens, and otherwise echoes the token and body. */
async function startApi(isRefused = () => false) {
  const seen = [];
  const url = await serve(async (request, response) => {
    const token = request.headers.authorization?.replace('Bearer ', '');
    seen.push(token);
    response.writeHead(isRefused(token) ? 401 : 200).end(await text(request));
  });
  return { url, seen };
}

/** Bundles a program that uses the library, and starts it in `home`. */
async function startHost(home, contents) {
  const { outputFiles } = await bundle({ stdin: { contents, resolveDir: ROOT }, write: false });
  symlinkSync(join(ROOT, 'node_modules'), join(home.dir, 'node_modules'));
  const program = home.write('host.cjs', outputFiles[0].text);
  return startProgram(process.execPath, [program], { env: home.env });
}

it('gives the context and token that the CLI has, and notices its logout', async () => {
  const { home, login } = await loggedIn();
  expect((await login.context()).authentication).toMatchObject({
    name: 'alice',
    authenticated: true,
  });
  expect(await login.token()).toBe(await home.ok('token'));
  expect(await login.token({ idToken: true })).toBe(await home.ok('token --id-token'));
  expect(SecurityContextHolder.getContext().authentication).toBeNull();
  await home.ok('logout');
  await expect(login.token()).rejects.toMatchObject({ code: 'not_logged_in' });
});

it('shares the lock with the CLI, so that together they refresh once', async () => {
  const [home, issuer] = [enterNewHome(), await startFakeIssuer()];
  issuer.lifetime = 100;
  await issuer.login(home);
  issuer.lifetime = 3600;
  const tokens = await Promise.all(
    [1, 2, 3, 4].flatMap(() => [
      home.ok('token --min-ttl 200'),
      currentLogin().token({ minTtl: 200 }),
    ]),
  );
  expect(new Set(tokens).size).toBe(1);
  expect(issuer.refreshes()).toHaveLength(1);
});

it('makes one client grant from variables, however many ask', async () => {
  const issuer = await startFakeIssuer();
  enterNewHome({
    AUTHCTL_ISSUER: issuer.url,
    AUTHCTL_CLIENT_ID: 'cli',
    AUTHCTL_CLIENT_SECRET: 's',
  });
  const login = currentLogin();
  const [first] = await Promise.all([login.token(), login.token(), login.token()]);
  expect(issuer.received('/token')).toHaveLength(1);
  expect(await login.token({ refresh: true })).not.toBe(first);
});

it('sends the token only to the origins named, also through a redirect', async () => {
  const { login } = await loggedIn();
  const [api, other] = [await startApi(), await startApi(() => true)];
  const redirector = await serve((_, response) =>
    response.writeHead(307, { location: other.url }).end(),
  );
  const authorized = login.fetchFor(api.url, redirector);
  const token = await login.token();
  for (const url of [api.url, other.url, redirector]) await authorized(url);
  await authorized(api.url, { headers: { authorization: 'Bearer own' } });
  expect(api.seen).toEqual([token, 'own']);
  expect(other.seen).toEqual([undefined, undefined]);
});

it('takes only whole, secure origins', () => {
  enterNewHome();
  expect(() => currentLogin().fetchFor()).toThrow(/at least one/);
  expect(() => currentLogin().fetchFor('https://api.example/v1')).toThrow(/scheme, host and port/);
  expect(() => currentLogin().fetchFor('http://api.example')).toThrow(/HTTPS/);
});

it('renews once for many 401s, and repeats each request with its body', async () => {
  const { issuer, login } = await loggedIn();
  const revoked = await login.token();
  const { url } = await startApi((token) => token === revoked);
  const post = async (body) => (await login.fetchFor(url)(url, { method: 'POST', body })).text();
  expect(await Promise.all(['a', 'b', 'c'].map(post))).toEqual(['a', 'b', 'c']);
  expect(issuer.refreshes()).toHaveLength(1);
});

it.each([
  ['a second 401', '', undefined, 2],
  ['a session that cannot be renewed', '--no-remember', undefined, 1],
  ['a streamed body', '', { method: 'POST', body: Readable.from(['x']), duplex: 'half' }, 1],
])('returns the 401 for %s', async (_, flags, init, requests) => {
  const { login } = await loggedIn(flags);
  const api = await startApi(() => true);
  expect((await login.fetchFor(api.url)(api.url, init)).status).toBe(401);
  expect(api.seen).toHaveLength(requests);
});

it('keeps two profiles apart, and the holder untouched, in global mode too', async () => {
  const { home, issuer } = await loggedIn();
  await home.ok('login --as bob');
  SecurityContextHolder.setStrategyName('MODE_GLOBAL');
  onTestFinished(() => SecurityContextHolder.setStrategyName('MODE_ASYNC_LOCAL'));
  let token;
  const renewal = currentLogin({ profile: 'work' })
    .token({ refresh: true })
    .then(
      (it) => (token = it),
      (error) => (token = error),
    );
  while (!token) await setImmediate(await currentLogin({ profile: 'local' }).token());
  expect(await renewal).toBe(issuer.issued[3]);
  expect(SecurityContextHolder.getContext().authentication).toBeNull();
});

it('gives a token for another API, and refuses a target that is empty or misplaced', async () => {
  const { issuer, login } = await loggedIn();
  issuer.claims = { scope: 'read' };
  const refresh = issuer.routes['/token'];
  issuer.routes['/token'] = async (request) => ({
    ...(await refresh(request)),
    access_token: await issuer.sign({ aud: request.form.audience ?? request.form.resource }),
  });
  const billing = await login.token({ audience: 'billing', scopes: ['read'] });
  await login.token({ resource: 'https://orders.example.test' });
  expect(await login.token({ audience: 'billing', scopes: ['read'] })).toBe(billing);
  expect(issuer.refreshes()).toMatchObject([
    { audience: 'billing', scope: expect.stringContaining('read') },
    { resource: 'https://orders.example.test' },
  ]);
  for (const options of [{ audience: '' }, { scopes: 'read' }, { audience: 'a', idToken: true }])
    await expect(login.token(options)).rejects.toThrow(TypeError);
});

it('still aborts a request after a garbage collection', async () => {
  const { login } = await loggedIn();
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  const arrivals = new EventTarget();
  const url = await serve(() => arrivals.dispatchEvent(new Event('request')));
  const controller = new AbortController();
  const pending = login.fetchFor(url)(url, { signal: controller.signal });
  await once(arrivals, 'request');
  for (let round = 0; round < 3; round++) await setImmediate(collectGarbage());
  controller.abort();
  await expect(pending).rejects.toMatchObject({ name: 'AbortError' });
});

it('asks userinfo about an opaque AUTHCTL_TOKEN once for 50 calls', async () => {
  const issuer = await startFakeIssuer();
  issuer.metadata = { userinfo_endpoint: `${issuer.url}/userinfo` };
  issuer.routes['/userinfo'] = () => ({ sub: 'alice' });
  enterNewHome({ AUTHCTL_ISSUER: issuer.url, AUTHCTL_TOKEN: 'opaque' });
  const api = await startApi();
  const authorized = currentLogin().fetchFor(api.url);
  await Promise.all(Array.from({ length: 50 }, () => authorized(api.url)));
  expect(api.seen).toEqual(Array(50).fill('opaque'));
  expect(issuer.received('/userinfo')).toHaveLength(1);
});

it.skipIf(process.platform === 'win32')(
  "lets its host's SIGTERM handler finish after a renewal",
  async () => {
    const { home, issuer } = await loggedIn();
    const contents = `import { currentLogin } from './src/index.ts';
    const running = setInterval(() => {}, 1000);
    process.once('SIGTERM', () => setTimeout(() => (console.log('drained'), clearInterval(running)), 100));
    currentLogin().token({ refresh: true }).then(() => console.log('renewed'));`;
    const host = await startHost(home, contents);
    await host.waitFor(/renewed/);
    host.child.kill('SIGTERM');
    expect(await host.done).toMatchObject({ code: 0, stdout: 'renewed\ndrained\n' });
    expect(issuer.refreshes()).toHaveLength(1);
  },
);

it("leaves its host's fetch, agents and signals as they were", async () => {
  const { home, issuer } = await loggedIn();
  const api = await serve((request, response) => request.pipe(response));
  const contents = `import assert from 'node:assert';
  import http from 'node:http';
  import https from 'node:https';
  const post = () => fetch('${api}', { method: 'POST', body: 'ab', headers: { 'content-length': '2' } });
  const state = () => [
    fetch, http.request, https.request, http.globalAgent, https.globalAgent,
    http.Agent.prototype.createConnection, https.Agent.prototype.createConnection,
    ...Object.getOwnPropertySymbols(globalThis).map((it) => globalThis[it]),
    ...process.eventNames().flatMap((it) => process.listeners(it)),
  ];
  post().then(async () => {
    const before = state();
    const { currentLogin, JwtAuthenticationProvider, BearerTokenAuthenticationToken } = await import('./src/index.ts');
    const token = await currentLogin().token({ refresh: true });
    await new JwtAuthenticationProvider({ issuer: '${issuer.url}', audience: 'api' })
      .authenticate(new BearerTokenAuthenticationToken(token));
    assert.deepEqual(state().map((it, index) => it === before[index]), before.map(() => true));
    console.log(await (await post()).text());
  });`;
  const { stdout, stderr } = await (await startHost(home, contents)).done;
  expect(stdout, stderr).toBe('ab\n');
});

it('sends each of a profile’s APIs its own token, and repeats a request as the same user only', async () => {
  const [home, issuer] = [enterNewHome(), await startApprovingIssuer()];
  const [first, second] = [await startApi(), await startApi()];
  await issuer.login(home, { flags: `--resource ${first.url} --resource ${second.url}/v1` });
  vi.stubEnv('AUTHCTL_AUDIENCE', 'payroll');
  const authorized = currentLogin().fetchFor(first.url, second.url);
  for (const { url } of [first, second]) await authorized(url);
  expect([first.seen, second.seen]).toEqual([
    [await home.ok('token')],
    [await home.ok(`token --resource ${second.url}/v1`)],
  ]);

  let requests = 0;
  const url = await serve(async (_, response) => {
    if (++requests === 1) await issuer.login(home, { username: 'bob' });
    response.writeHead(401).end();
  });
  expect([(await currentLogin().fetchFor(url)(url)).status, requests]).toEqual([401, 1]);
});
