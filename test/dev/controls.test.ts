import { decodeJwt, decodeProtectedHeader } from 'jose';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { connectIssuer, startIssuer } from '../../src/testing.js';
import {
  authorization,
  BACK,
  cookieOf,
  renewal,
  serveTemporary,
  startOpenIssuer,
} from '../support/dev-server.js';
import { freePort } from '../support/server.js';

const asUser = (username) => ({
  grant_type: 'password',
  client_id: 'app',
  username,
  password: 'planted',
});

describe.each(['in this process', 'over HTTP'])('an issuer that is steered %s', (way) => {
  async function setUp(options) {
    const issuer = await startOpenIssuer(options);
    return { ...issuer, ...(way === 'over HTTP' && (await connectIssuer(issuer.url))) };
  }

  it('fails in turn, spends nothing meanwhile, and lists what it was asked', async () => {
    const { fail, post, requests, reset } = await setUp();
    const tokens = (await post('/token', asUser('alice'))).body;
    await fail('token', { error: 'invalid_grant', times: 2 });
    await fail('token', { status: 503, times: 1 });
    const answers = [];
    for (let count = 0; count < 5; count++) {
      const { status, body } = await post('/token?secret=planted', renewal(tokens));
      answers.push(`${status} ${body.error}`);
    }
    expect(answers).toEqual([
      '400 invalid_grant',
      '400 invalid_grant',
      '503 temporarily_unavailable',
      '200 undefined',
      '400 invalid_grant',
    ]);
    const all = await requests();
    const usual = { method: 'POST', path: '/token', client: 'app' };
    expect(all.slice(0, 2)).toEqual([
      { ...usual, status: 200, grant: 'password', user: 'alice' },
      { ...usual, status: 400, grant: 'refresh_token', reason: expect.stringContaining('A test') },
    ]);
    expect(all[5]).toMatchObject({
      user: 'alice',
      reason: expect.stringContaining('rotation: false'),
    });
    expect(JSON.stringify(all)).not.toMatch(new RegExp(`planted|${tokens.refresh_token}`));
    await reset();
    expect(await requests()).toEqual([]);
  });

  it('fails each endpoint in its own way, until the next failure or a reset', async () => {
    const { url, fail, get, reset, token, userinfo } = await setUp();
    const paths = {
      jwks: '/.well-known/jwks.json',
      discovery: '/.well-known/openid-configuration',
    };
    for (const [endpoint, path] of Object.entries(paths)) {
      await fail(endpoint, { status: 500 });
      expect([(await get(path)).status, (await get(path)).status]).toEqual([500, 500]);
      await fail(endpoint, { status: 404, times: 1 });
      expect([(await get(path)).status, (await get(path)).status]).toEqual([404, 200]);
    }
    await fail('userinfo', { error: 'invalid_token' });
    const { status, headers } = await userinfo(await token());
    expect([status, headers.get('www-authenticate')]).toEqual([
      401,
      'Bearer error="invalid_token"',
    ]);

    await fail('authorize', { error: 'access_denied' });
    const back = await get(authorization(url, BACK, { state: 's', login_hint: 'ann' }).path);
    expect(back.headers.get('location')).toMatch(`${BACK}?error=access_denied&`);
    const elsewhere = await get(authorization(url, 'https://elsewhere.test/').path);
    expect([elsewhere.status, elsewhere.headers.get('location')]).toEqual([400, null]);
    await reset();
    expect((await userinfo(await token())).status).toBe(200);
  });

  it('waits, and does nothing for a caller who has left meanwhile', async () => {
    const { url, fail, post, requests } = await setUp();
    const tokens = (await post('/token', asUser('alice'))).body;
    await fail('token', { delay: 600_000, times: 1 });
    await fail('token', { delay: 30 });
    const body = new URLSearchParams(renewal(tokens));
    const leaving = new AbortController();
    // Whichever comes first is held. The other is answered, with the refresh token still unspent.
    const both = [0, 1].map(() =>
      fetch(`${url}/token`, { method: 'POST', body, signal: leaving.signal }),
    );
    expect((await Promise.race(both)).status).toBe(200);
    leaving.abort();
    await Promise.allSettled(both);
    await vi.waitFor(
      async () => expect((await requests()).map((it) => it.status)).toEqual([200, 200, 0]),
      60_000,
    );
  });

  it('ends one user’s sessions, or everyone’s', async () => {
    const { url, endSessions, get, post, userinfo } = await setUp();
    const [ann, bob] = [
      (await post('/token', asUser('Ann'))).body,
      (await post('/token', asUser('bob'))).body,
    ];
    const cookie = cookieOf(await get(authorization(url, BACK, { login_hint: 'ann' }).path));
    const { path } = authorization(url, BACK, { prompt: 'none', login_hint: 'ann' });
    const silently = async () => (await get(path, cookie)).headers.get('location');
    expect(await silently()).toContain('code=');
    await endSessions('ann');
    expect(await silently()).toContain('login_required');
    expect((await post('/token', renewal(ann))).body.error).toBe('invalid_grant');
    expect([
      (await userinfo(ann.access_token)).status,
      (await userinfo(bob.access_token)).status,
    ]).toEqual([401, 200]);
    await endSessions();
    expect((await post('/token', renewal(bob))).body.error).toBe('invalid_grant');
  });

  it('signs ID tokens, with a new key once asked, and signs a browser in', async () => {
    const { url, idToken, rotateKeys, get, signInAs, byCode } = await setUp();
    const old = await idToken('ann', { clientId: 'app', nonce: 'n', roles: ['ops'] });
    expect(decodeJwt(old)).toMatchObject({ iss: url, aud: 'app', nonce: 'n', roles: ['ops'] });
    await rotateKeys();
    await signInAs('bob', { roles: ['editor'] });
    const { id_token } = await byCode({});
    expect(decodeJwt(id_token)).toMatchObject({ sub: 'bob', roles: ['editor'] });
    const kids = [id_token, old].map((it) => decodeProtectedHeader(it).kid);
    expect((await get('/jwks')).body.keys.map(({ kid }) => kid)).toEqual(kids);
  });

  it('names each mistake, in the terms of a test', async () => {
    const issuer = await setUp({ users: [{ name: 'eve', locked: true }] });
    for (const [message, name, ...args] of [
      [/one of: token, authorize/, 'fail', 'tokens', { status: 500 }],
      [/needs an error/, 'fail', 'token', { times: 1 }],
      [/no option 'code'/, 'fail', 'token', { code: 500 }],
      [/from 400 to 599/, 'fail', 'token', { status: 200 }],
      [/times must be/, 'fail', 'token', { status: 500, times: 0 }],
      [/must be a code/, 'fail', 'token', { error: 'a"\r\nb' }],
      [/must be an object/, 'fail', 'token', 'invalid_grant'],
      [/must be a string/, 'endSessions', 7],
      [/is locked/, 'token', 'eve'],
      [/zero seconds/, 'token', 'ann', { ttl: 0 }],
      [/cannot be empty/, 'token', 'ann', { roles: [''] }],
      [/sets the claim 'aud'/, 'idToken', 'ann', { claims: { aud: 'x' } }],
    ]) {
      const error = await issuer[name](...args).catch((it) => it);
      expect(error.message).toMatch(message);
      expect(`${error.message} ${error.hint}`).not.toMatch(/--|authctl /);
    }
  });
});

it('keeps the latest 1,000 requests, and tells its log of each', async () => {
  const lines = [];
  const log = (line) => {
    lines.push(line);
    throw new Error('A logger may fail.');
  };
  const { get, requests } = await startOpenIssuer({ log });
  await get('/jwks');
  for (let count = 0; count < 1000; count++) await get('/.well-known/openid-configuration');
  expect((await requests()).map(({ path }) => path)).toEqual(
    Array(1000).fill('/.well-known/openid-configuration'),
  );
  expect([lines.length, lines[0]]).toEqual([1001, expect.stringMatching(/ 200 GET \/jwks$/)]);
});

it('refuses bad options of startIssuer without naming a flag', async () => {
  const port = Number(new URL((await startOpenIssuer()).url).port);
  for (const [cause, options] of [
    ['is in use', { port }],
    ["cannot stand in for 'ping'", { like: 'ping' }],
    ['zero seconds', { refreshTtl: 0 }],
    ['true or false', { rotation: 'no' }],
    ['must be a function', { log: true }],
    ['is built in', { clients: [{ id: 'authctl', public: true }] }],
    ['not a plain web address', { issuer: 'ftp://x' }],
    ['cannot be served at', { issuer: 'https://localhost', https: false }],
  ]) {
    const { message, hint } = await startIssuer(options).catch((it) => it);
    expect(message).toContain(cause);
    expect(`${message} ${hint}`).not.toMatch(/--|authctl /);
  }
});

describe('the controls over HTTP', () => {
  it('refuse a web page, a GET that would change something, and a body that is no object', async () => {
    const { get, post, requests } = await startOpenIssuer();
    await get('/jwks');
    for (const headers of [
      { origin: 'http://localhost:3000' },
      { origin: 'null' },
      { 'sec-fetch-site': 'same-origin' },
    ]) {
      for (const reply of [
        await post('/control/reset', '', headers),
        await get('/control/requests', headers),
      ])
        expect([reply.status, reply.headers.get('access-control-allow-origin')]).toEqual([
          403,
          null,
        ]);
    }
    expect((await get('/control/reset')).status).toBe(405);
    expect((await post('/control/reset', '[]')).status).toBe(400);
    expect((await post('/control/end-sessions', '{"name":"ann"}')).status).toBe(400);
    expect((await post('/control/constructor', '')).body.error_description).toContain(
      'rotate-keys',
    );
    expect(await requests()).toHaveLength(1);
  });

  it('do not exist without --open', async () => {
    const { issuer, post } = await serveTemporary('--like okta');
    expect((await post('/control/token', '{}')).status).toBe(404);
    await expect(connectIssuer(issuer)).rejects.toThrow('Only an open issuer');
    await expect(connectIssuer(`http://127.0.0.1:${await freePort()}`)).rejects.toMatchObject({
      hint: expect.stringContaining('dev serve --open'),
    });
  });

  it('are reached over HTTPS, by a name below localhost, and without the issuer’s path', async () => {
    const issuer = await startIssuer({ issuer: 'https://auth.localhost', like: 'keycloak' });
    onTestFinished(issuer.close);
    const { origin } = new URL(issuer.url);
    await expect(connectIssuer(origin)).rejects.toMatchObject({
      hint: expect.stringContaining('caFile'),
    });
    const { url, token } = await connectIssuer(origin, { caFile: issuer.caFile });
    expect([url, decodeJwt(await token()).iss]).toEqual(Array(2).fill(`${origin}/realms/dev`));
  });
});
