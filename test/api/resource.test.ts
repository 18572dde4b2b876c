import express from 'express';
import Provider from 'oidc-provider';
import { describe, expect, it, vi } from 'vitest';
import { bearerChallenge } from '../../src/oauth/challenge.js';
import { KeptToken } from '../../src/api/kept-token.js';
import { bearerAuthentication } from '../../src/index.js';
import { reply } from '../support/fake-issuer.js';
import { startLogin } from '../support/flows.js';
import { createHome } from '../support/home.js';
import { clickThrough } from '../support/oidc-provider.js';
import { serve } from '../support/server.js';
import { newMachine, startApi } from './support.js';

describe('login --resource', () => {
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

  it('keeps a registered secret only in the session, and registers again once that is gone', async () => {
    const { home, api, issuer } = await newMachine();
    issuer.registration = {
      client_secret: 'planted',
      token_endpoint_auth_method: 'client_secret_post',
    };
    for (const command of [`login --resource ${api.url}`, 'login', 'logout', 'login'])
      await home.ok(command);
    expect(issuer.received('/token')).toMatchObject(
      ['client-1', 'client-1', 'client-2'].map((client_id) => ({
        client_id,
        client_secret: 'planted',
      })),
    );
    expect(JSON.stringify(home.files())).not.toContain('planted');
  });

  it('reuses its profile and public client, also after a logout', async () => {
    const { home, api, issuer } = await newMachine();
    for (const command of [
      `login --resource ${api.url}/a`,
      'logout',
      `login --resource ${api.url}/b`,
    ])
      await home.ok(command);
    expect(issuer.received('/register')).toHaveLength(1);
    expect(Object.values(home.settings().profiles)).toEqual([
      { issuer: issuer.url, resource: api.url, clientId: 'client-1' },
    ]);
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
});

it.each([
  ['Basic realm="Bearer scope=x"', undefined],
  ['bearer', { scopes: [] }],
  ['Basic scope="no", Bearer Scope="a b", DPoP error="no"', { scopes: ['a', 'b'] }],
  [
    ['Negotiate YWJj==', 'Bearer scope=a,error = insufficient_scope'],
    { scopes: ['a'], error: 'insufficient_scope' },
  ],
  [
    'Bearer error_description="a \\"b\\", scope=c", resource_metadata="https://a/b"',
    { scopes: [], description: 'a "b", scope=c', metadataUrl: 'https://a/b' },
  ],
])('reads the challenge %j', (header, expected) => {
  expect(bearerChallenge(header)).toEqual(expected);
});

it.each([
  [3600, 0, 3570],
  [3600, 600, 3000],
  [20, 0, 10],
  [100, 600, 50],
  [undefined, 0, 60],
])('keeps a token of %s s, of which %s s must be left, for %s s', async (life, minTtl, kept) => {
  let [now, loads] = [0, 0];
  const token = new KeptToken(
    async () => ({ value: `${++loads}`, expiresAt: life && now + life }),
    () => now,
    minTtl,
  );
  const at = (time) => ((now = time), Promise.all([token.get(), token.get()]));
  expect(
    [await at(0), await at(kept), await at(kept + 1)]
      .flat()
      .map((it) => it.value)
      .join(),
  ).toBe('1,1,1,1,2,2');
});
