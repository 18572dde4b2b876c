// What apps and their libraries expect of an open issuer, in every grant.
import { get as rawGet } from 'node:http';
import { decodeJwt } from 'jose';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { PRODUCTS } from '../../src/dev/products/index.js';
import {
  authorization,
  BACK,
  cookieOf,
  renewal,
  serveTemporary,
  startOpenIssuer,
  tokenExchange,
} from '../support/dev-server.js';

const APP = { client_id: 'app' };
const BY_PASSWORD = { ...APP, grant_type: 'password', username: 'ann', password: 'any' };

/** The reply of each grant that acts for ann, when it is asked with the `more` fields. */
async function everyGrant({ url, get, post, signInAs, token }, more = []) {
  const base = new URL(url).pathname === '/' && url.endsWith('/') ? '' : '/';
  const form = (fields) => [...Object.entries(fields), ...more];
  const grant = async (fields) => (await post(`${base}token`, fields)).body;
  const back = async (response_type) => {
    const query = new URLSearchParams(form({ ...APP, redirect_uri: BACK, response_type }));
    const { search, hash } = new URL(
      (await get(`${base}authorize?${query}`)).headers.get('location'),
    );
    return Object.fromEntries(new URLSearchParams(search || hash.slice(1)));
  };
  signInAs('ann');
  const { device_code } = (await post(`${base}device_authorization`, form(APP))).body;
  const { code } = await back('code');
  const logins = {
    password: await grant(form(BY_PASSWORD)),
    code: await grant({ ...APP, grant_type: 'authorization_code', redirect_uri: BACK, code }),
    device: await grant({
      ...APP,
      grant_type: 'urn:ietf:params:oauth:grant-type:device_code',
      device_code,
    }),
  };
  for (const [name, tokens] of Object.entries(logins))
    logins[`${name}, renewed`] = await grant(renewal(tokens));
  const exchange = { ...APP, ...tokenExchange(await token('ann')) };
  return Object.entries({
    ...logins,
    implicit: await back('token'),
    exchange: await grant(form(exchange)),
  });
}

it.each([
  ['audience', ['orders', 'billing']],
  ['resource', ['https://orders.test', 'https://billing.test']],
])('every grant gives a token for each %s, and a user with an email', async (name, apis) => {
  const issuer = await startOpenIssuer();
  const ann = { name: 'ann', email: 'ann@example.com', email_verified: true };
  for (const [grant, tokens] of await everyGrant(
    issuer,
    apis.map((it) => [name, it]),
  )) {
    expect(decodeJwt(tokens.access_token), grant).toMatchObject({ ...ann, aud: apis });
    expect((await issuer.userinfo(tokens.access_token)).body, grant).toMatchObject(ann);
    if (tokens.refresh_token) expect(decodeJwt(tokens.id_token), grant).toMatchObject(ann);
  }
});

it('makes a valid email of any name, and lets claims replace it', async () => {
  const { token } = await startOpenIssuer();
  const emailOf = async (...args) => decodeJwt(await token(...args)).email;
  expect([
    await emailOf('josé.'),
    await emailOf('a@b.test'),
    await emailOf('a', { claims: { email: 'x@y.test' } }),
  ]).toEqual(['jos_e9__2e_@example.com', 'a@b.test', 'x@y.test']);
});

describe('--like', () => {
  it.each([
    ['auth0', '/', { azp: 'app', permissions: ['ops'] }],
    [
      'keycloak',
      '/realms/dev',
      { aud: 'account', typ: 'Bearer', azp: 'app', realm_access: { roles: ['ops'] } },
    ],
    ['okta', '/oauth2/default', { aud: 'api://default', cid: 'app', uid: 'ann', groups: ['ops'] }],
  ])('%s shapes the token of every grant', async (like, path, claims) => {
    const issuer = await startOpenIssuer({ like, users: [{ name: 'ann', roles: ['ops'] }] });
    expect(issuer.url).toBe(new URL(issuer.url).origin + path);
    for (const [grant, tokens] of await everyGrant(issuer))
      expect(decodeJwt(tokens.access_token), grant).toMatchObject({
        ...claims,
        iss: issuer.url,
        roles: ['ops'],
      });
  });

  it.each(PRODUCTS)(
    '$name answers at every address in its metadata, and is strict without --open',
    async ({ name }) => {
      const { issuer } = await serveTemporary(`--like ${name}`);
      const metadata = await (
        await fetch(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`)
      ).json();
      for (const [key, address] of Object.entries(metadata).filter(([it]) =>
        /_(endpoint|uri)$/.test(it),
      )) {
        const method = /^(authorization|end|jwks)/.test(key) ? 'GET' : 'POST';
        const { status } = await fetch(address, { method });
        expect(status, key).not.toBe(404);
        expect(status, key).toBeLessThan(500);
      }
      const reply = await fetch(metadata.token_endpoint, {
        method: 'POST',
        body: new URLSearchParams(BY_PASSWORD),
      });
      expect((await reply.json()).error).toBe('invalid_client');
    },
  );

  it('leaves a user’s own claims alone, and gives a traded token the new client’s', async () => {
    const users = [{ name: 'ann', roles: ['ops'], claims: { sid: 'own' } }];
    for (const [grant, tokens] of await everyGrant(
      await startOpenIssuer({ like: 'keycloak', users }),
    )) {
      const { sid, resource_access } = decodeJwt(tokens.access_token);
      expect([sid, resource_access], grant).toEqual(['own', { app: { roles: ['ops'] } }]);
    }
  });

  it('auth0 takes its own name for the password grant', async () => {
    const grant_type = 'http://auth0.com/oauth/grant-type/password-realm';
    const { post } = await startOpenIssuer({ like: 'auth0' });
    expect((await post('oauth/token', { ...BY_PASSWORD, grant_type, realm: 'db' })).status).toBe(
      200,
    );
  });

  it('keycloak signs out by a refresh token', async () => {
    const { post } = await startOpenIssuer({ like: 'keycloak' });
    const tokens = (await post('/token', BY_PASSWORD)).body;
    expect((await post('/protocol/openid-connect/logout', renewal(tokens))).status).toBe(204);
    expect((await post('/token', renewal(tokens))).body.error).toBe('invalid_grant');
  });

  it('keycloak revokes its refresh token, which passes for no access token', async () => {
    const { post, userinfo } = await startOpenIssuer({ like: 'keycloak' });
    const tokens = (await post('/protocol/openid-connect/token', BY_PASSWORD)).body;
    expect((await userinfo(tokens.refresh_token)).status).toBe(401);
    await post('/protocol/openid-connect/revoke', { ...APP, token: tokens.refresh_token });
    expect((await post('/token', renewal(tokens))).body.error).toBe('invalid_grant');
  });
});

it('takes the paths, bodies and CORS that libraries assume, but only with --open', async () => {
  const answers = async ({ get, post }) => {
    const json = JSON.stringify({ grant_type: 'client_credentials', ...APP, scope: ['a', 'b'] });
    const page = { origin: 'http://app.localhost:3000' };
    return [
      (await get('/.well-known/jwks.json')).headers.get('content-type'),
      (await post('/oauth/token', BY_PASSWORD)).status,
      (await post('/token', json, { 'content-type': 'application/json' })).body.scope,
      (await post('/token', BY_PASSWORD, page)).headers.get('access-control-allow-credentials'),
      (await post('/revoke', { token: 'x' }, { authorization: `Basic ${btoa('authctl')}` })).status,
    ];
  };
  expect(await answers(await startOpenIssuer())).toEqual([
    'application/json; charset=utf-8',
    200,
    'a b',
    'true',
    200,
  ]);
  expect((await answers(await serveTemporary(''))).slice(1)).toEqual([404, undefined, null, 400]);
});

it('returns to a name below localhost, and to no name that only looks like one', async () => {
  const { url, get } = await startOpenIssuer();
  const statusOf = async (uri) =>
    (await get(authorization(url, uri, { login_hint: 'ann' }).path)).status;
  expect(await statusOf('http://app.localhost:3000/')).toBe(303);
  for (const uri of ['http://localhost.evil.test/', 'http://applocalhost/'])
    expect(await statusOf(uri)).toBe(400);
});

it.each([
  [undefined, '/realms/shop/protocol/openid-connect/token', /at \/realms\/shop.*like: 'keycloak'/],
  [undefined, '/v2/logout', /like: 'auth0'/],
  [undefined, '/connect/token', /right address is http:.*\d\/token\./],
  [undefined, '/other', /at \/other\. .*openid-configuration lists/],
  ['keycloak', '/realms/shop/protocol/openid-connect/auth', /issuer: 'http:.*\/realms\/shop'/],
])('like %s, says what %s may have meant', async (like, path, advice) => {
  const { url } = await startOpenIssuer({ like });
  expect((await (await fetch(new URL(path, url))).json()).error_description).toMatch(advice);
});

it('says in its log when it is asked by another name than its own', async () => {
  const { issuer, running } = await serveTemporary('--allow-host auth');
  const { port } = new URL(issuer);
  for (const host of ['auth', 'other']) {
    rawGet(
      `${issuer}/.well-known/openid-configuration`,
      { headers: { host: `${host}:${port}` }, agent: false },
      (it) => it.resume(),
    );
    await running.waitFor(new RegExp(`--issuer http://${host}:${port}`));
  }
});

describe('renewal', () => {
  it('ends at refreshTtl after the login, however often it was renewed', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => vi.useRealTimers());
    const { url, get, post, userinfo, byCode } = await startOpenIssuer({ refreshTtl: '10m' });
    const cookie = cookieOf(await get(authorization(url, BACK, { login_hint: 'ann' }).path));
    const { path } = authorization(url, BACK, { prompt: 'none' });
    const silently = async () => (await get(path, cookie)).headers.get('location');
    const first = (await post('/token', BY_PASSWORD)).body;
    vi.advanceTimersByTime(9 * 60_000);
    const second = (await post('/token', renewal(first))).body;
    const late = await byCode({ prompt: 'none', scope: 'openid offline_access' }, cookie);
    vi.advanceTimersByTime(2 * 60_000);
    expect((await post('/token', renewal(second))).body.error).toBe('invalid_grant');
    expect(await silently()).toContain('login_required');
    expect((await post('/token', { ...renewal(late), client_id: 'authctl' })).body.error).toBe(
      'invalid_grant',
    );
    expect((await userinfo(second.access_token)).status).toBe(200);
  });

  it.each([
    ['--open', 400],
    ['--open --no-rotation', 200],
  ])('with %s answers a repeated one with %d', async (flags, status) => {
    const { post, running } = await serveTemporary(flags);
    const tokens = (await post('/token', BY_PASSWORD)).body;
    await post('/token', renewal(tokens));
    expect((await post('/token', renewal(tokens))).status).toBe(status);
    if (status === 400) await running.waitFor(/--no-rotation/);
  });
});
