import { text } from 'node:stream/consumers';
import express from 'express';
import Provider from 'oidc-provider';
import { describe, expect, it, vi } from 'vitest';
import { bearerAuthentication } from '../../src/index.js';
import { METADATA_PATH, newMachine, runHint, startApi, tokenOf } from '../api/support.js';
import { createKey, reply } from '../support/fake-issuer.js';
import { startLogin } from '../support/flows.js';
import { createHome } from '../support/home.js';
import { clickThrough } from '../support/oidc-provider.js';
import { NO_DNS } from '../support/proxy.js';
import { serve } from '../support/server.js';

const OPENID = '/.well-known/openid-configuration';

/** An API whose metadata is at `place`, and that leaves requests with no token to `answer`. */
async function startOddApi(issuer, place, answer) {
  const url = await serve((request, response) => {
    if (request.url === place)
      response.end(JSON.stringify({ resource: url, authorization_servers: [issuer.url] }));
    else if (request.url.startsWith('/.well-known/')) response.writeHead(404).end();
    else if (tokenOf(request)) response.end('taken');
    else answer(response, request);
  });
  return url;
}

it('finds a real issuer through our middleware, registers there, and renews', async () => {
  for (const level of ['info', 'warn']) vi.spyOn(console, level).mockImplementation(() => {});
  const issuer = await serve((request, response) => handle(request, response));
  const getResourceServerInfo = (_, audience) => ({
    scope: 'orders',
    audience,
    accessTokenFormat: 'jwt',
  });
  const features = {
    registration: { enabled: true },
    deviceFlow: { enabled: true },
    resourceIndicators: { getResourceServerInfo },
  };
  const handle = new Provider(issuer, { features }).callback();
  const app = express();
  const api = await serve(app);
  app.use(
    bearerAuthentication({
      issuer,
      resourceMetadata: { resource: api, scopes_supported: ['orders'] },
    }),
  );
  app.get('/orders', (_, response) => response.send('two orders'));

  const home = createHome({ AUTHCTL_STORE: 'file', BROWSER: 'none' });
  const flow = await startLogin(home, `login ${api}/orders --method browser`);
  await clickThrough(flow.url);
  expect(await flow.identity()).toMatchObject({
    name: 'alice',
    renewable: true,
    authorities: ['SCOPE_orders'],
  });
  await home.ok('token --refresh');
  expect(await home.ok('api /orders')).toBe('two orders');
});

it('does not ask the API when it has an issuer, and says what to do when either is silent', async () => {
  const { home, api, issuer } = await newMachine();
  const silent = await startApi();
  expect((await home.error(`login --resource ${silent.url}`)).hint).toContain('--issuer');
  expect(silent.seen.map((it) => it.method)).toEqual(['GET']);

  issuer.routes['/register'] = () => reply(403, { error: 'access_denied' });
  expect(await home.error(`login --resource ${api.url} --issuer ${issuer.url}`)).toMatchObject({
    exit: 4,
    hint: expect.stringContaining('--client-id'),
  });
  expect(api.seen).toEqual([]);
  expect(home.state()).toEqual({});
});

it('asks an API once for `login URL`', async () => {
  const { home, issuer } = await newMachine();
  const api = await startApi(issuer);
  const paths = [];
  api.server.on('request', ({ url }) => paths.push(url));
  await home.ok(`login ${api.url}`);
  expect(paths).toEqual([...new Set(paths)]);
});

describe('an API that gets no token', () => {
  const named = { 'www-authenticate': 'Bearer resource_metadata="/about"' };
  it.each([
    ['names its metadata in a 403', '/about', (it) => it.writeHead(403, named).end()],
    ['names it in a 401 that never ends', '/about', (it) => it.writeHead(401, named).write('.')],
    ['opens an endless stream', METADATA_PATH, (it) => it.write('data: 1\n\n')],
    ['never answers', METADATA_PATH, () => {}],
    ['hangs up', METADATA_PATH, (it) => it.destroy()],
    ['fails', METADATA_PATH, (it) => it.writeHead(500).end()],
    [
      'redirects to a path with a slash',
      '/about',
      (it, { url }) =>
        url.endsWith('/')
          ? it.writeHead(401, named).end()
          : it.writeHead(307, { location: `${url}/` }).end(),
    ],
  ])('leads to its issuer if it %s', async (_, place, answer) => {
    const { home, issuer } = await newMachine();
    const api = await startOddApi(issuer, place, answer);
    expect(await home.ok(`api --login ${api}/v1`)).toBe('taken');
  });

  it('leads to its issuer if it redirects to a sign-in page elsewhere, which is not asked', async () => {
    const [{ home, issuer }, elsewhere] = [await newMachine(), await startApi()];
    const api = await startOddApi(issuer, METADATA_PATH, (response) =>
      response.writeHead(302, { location: `${elsewhere.url}/sign-in` }).end(),
    );
    expect(await home.ok(`api --login ${api}/v1`)).toBe('taken');
    expect(elsewhere.seen).toEqual([]);
  });

  it("gets a POST only if the user's own request is one, and never its body", async () => {
    const { home, issuer } = await newMachine();
    const bodies = [];
    const api = await startOddApi(issuer, '/about', async (response, request) => {
      if (request.method === 'POST') bodies.push(await text(request));
      response.writeHead(...(request.method === 'POST' ? [401, named] : [405])).end();
    });
    expect((await home.error(`login --resource ${api}/rpc`)).hint).toContain('--login -X POST');
    expect(bodies).toEqual([]);
    expect(await home.ok(`api --login ${api}/rpc -d order`)).toBe('taken');
    expect(bodies).toEqual(['']);
  });
});

it('registers at an endpoint that only the OAuth document lists', async () => {
  const { home, api, issuer } = await newMachine();
  const whole = issuer.routes[OPENID]();
  issuer.routes['/.well-known/oauth-authorization-server'] = () => whole;
  issuer.metadata.registration_endpoint = undefined;
  await home.ok(`api --login ${api.url}`);
  await home.ok(`login --profile direct --issuer ${issuer.url}`);
  expect(issuer.received('/register')).toHaveLength(2);
});

describe('a refusal whose hint runs as printed', () => {
  const refuseAnyResource = ({ form }) => form.resource && reply(400, { error: 'invalid_target' });

  async function expectWayOut({ home, api }) {
    const { hint } = await home.error(`login ${api.url}`);
    expect(home.state()).toEqual({});
    await runHint(home, hint);
    await home.ok(`api ${api.url}`);
  }

  it("is that of an issuer whose metadata is another's", async () => {
    const machine = await newMachine();
    const { api, issuer } = machine;
    const front = await serve((_, response) =>
      response.end(JSON.stringify(issuer.routes[OPENID]())),
    );
    api.metadata = { authorization_servers: [front], scopes_supported: ['read', "it's"] };
    await expectWayOut(machine);
    expect(issuer.logins()).toMatchObject([
      { scope: "read it's offline_access", resource: api.url },
    ]);
  });

  it('is that of an API whose name is no address', async () => {
    const machine = await newMachine();
    machine.api.metadata = { resource: 'api://1111-2222', scopes_supported: ['read'] };
    await expectWayOut(machine);
    expect(machine.issuer.logins()).toMatchObject([
      { scope: 'read offline_access', audience: 'api://1111-2222' },
    ]);
  });

  it('is that of an issuer that knows no such API', async () => {
    const machine = await newMachine();
    machine.issuer.intercept('/token', refuseAnyResource);
    await expectWayOut(machine);
    await machine.home.ok('token --refresh');
  });

  it('keeps the issuer and the secret that the user has named', async () => {
    const { home, issuer } = await newMachine();
    const api = await serve((_, response) => response.writeHead(404).end());
    issuer.intercept('/token', refuseAnyResource);
    const client = `--client-id cli --client-secret-file ${home.write('secret', 'planted')}`;
    await runHint(home, (await home.error(`login ${issuer.url} ${client} --resource ${api}`)).hint);
    expect(issuer.received('/token').at(-1).client_secret).toBe('planted');
  });
});

describe("the ID token of an API's login", () => {
  async function withIdToken(make) {
    const machine = await newMachine();
    const { api, issuer } = machine;
    api.metadata = { scopes_supported: ['openid', 'read'] };
    const usual = issuer.routes['/token'];
    issuer.routes['/token'] = async (it) => {
      const { client_id: aud, nonce } = issuer.logins().at(-1);
      const claims = { aud, nonce, sub: 'mallory' };
      return { ...(await usual(it)), id_token: nonce && (await make(issuer, claims)) };
    };
    return machine;
  }

  it.each([
    ['has a key from elsewhere', async (it, claims) => it.sign(claims, { key: await createKey() })],
    ['is no JWT', () => 'opaque'],
    ['is missing', () => undefined],
  ])('is left aside if it %s', async (_, make) => {
    const { home, api } = await withIdToken(make);
    expect(await home.json(`login ${api.url}`)).toMatchObject({ name: 'alice' });
    expect((await home.error('token --id-token')).message).toContain('no ID token');
  });

  it.each([
    ['a verified one', (it, claims) => it.sign(claims)],
    ['none', () => undefined],
  ])('cannot bring in another user at a renewal, after %s', async (_, make) => {
    const { home, api, issuer } = await withIdToken(make);
    await home.ok(`login ${api.url}`);
    issuer.routes['/token'] = async () => ({
      access_token: await issuer.sign({ sub: 'bob', aud: api.url }),
      id_token: await issuer.sign({ sub: 'bob', aud: 'client-1' }, { key: await createKey() }),
    });
    expect((await home.error('token --refresh')).exit).toBe(4);
  });

  it('is refused if it is wrong, and the hint logs in without one', async () => {
    const { home, api } = await withIdToken((it, claims) => it.sign({ ...claims, aud: 'other' }));
    const { code, hint } = await home.error(`login ${api.url}`);
    expect(code).toBe('invalid_token');
    await runHint(home, hint);
  });
});

it("asks for the API's token when it turns down that of a client in variables", async () => {
  const { api, issuer } = await newMachine();
  issuer.routes['/token'] = ({ form }) => ({ access_token: form.resource ? 'aimed' : 'plain' });
  api.refuses = (token) => token !== 'aimed';
  const job = createHome({
    ...NO_DNS,
    AUTHCTL_ISSUER: issuer.url,
    AUTHCTL_CLIENT_ID: 'cli',
    AUTHCTL_CLIENT_SECRET: 'planted',
  });
  await job.ok(`api ${api.url}/orders`);
  api.metadata = { authorization_servers: ['https://other.example'] };
  const { exit, hint } = await job.error(`api ${api.url}/orders`);
  expect([exit, hint]).toEqual([4, expect.stringContaining(`--resource ${api.url}`)]);
});

it("sends no other issuer's JWT from a variable, even where no key can check it", async () => {
  const { home, api, issuer } = await newMachine();
  issuer.metadata.jwks_uri = undefined;
  const exitFor = async (claims) => {
    const env = { AUTHCTL_ISSUER: issuer.url, AUTHCTL_TOKEN: await issuer.sign(claims) };
    return (await home.run(`api ${api.url}`, { env })).code;
  };
  expect([await exitFor({ iss: 'https://other.example' }), api.seen]).toEqual([4, []]);
  expect(await exitFor({})).toBe(0);
});
