import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { authorization, BACK, cookieOf, startOpenIssuer, WORKER } from '../support/dev-server.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const basic = (id, secret) => ({ authorization: `Basic ${btoa(`${id}:${secret}`)}` });
const answerIn = ({ headers }) =>
  Object.fromEntries(new URLSearchParams(headers.get('location').split(/[?#]/)[1]));

const users = [
  { name: 'alice', password: 'right', roles: ['admin'], claims: { email: 'alice@example.test' } },
  { name: 'eve', locked: true },
];
const clients = [
  { id: 'worker', secret: WORKER.client_secret, scopes: ['read'] },
  { id: 'spa', public: true, redirectUris: ['https://app.test/back', 'com.example.app:/cb'] },
];

async function start() {
  const issuer = await startOpenIssuer({ users, clients });
  const authorize = (params, headers) =>
    issuer.get(authorization(issuer.url, params.redirect_uri ?? BACK, params).path, headers);
  return { ...issuer, authorize };
}

describe('clients', () => {
  it('takes any id with any proof, with or without PKCE', async () => {
    const { authorize, post } = await start();
    const proofs = (client_id) => [
      [{ client_id }],
      [{ client_id, client_secret: 'any' }],
      [{ client_id, client_assertion: 'a.b.c', client_assertion_type: 'any' }],
      [{}, basic(encodeURIComponent(client_id), 'any')],
      [{ client_id }, basic(encodeURIComponent(client_id), '')],
    ];
    for (const client_id of ['authctl', 'https://app.test/client.json']) {
      for (const [form, headers] of proofs(client_id)) {
        const bare = { code_challenge: '', code_challenge_method: '' };
        const { code } = answerIn(await authorize({ client_id, login_hint: 'dana', ...bare }));
        const redeem = { grant_type: 'authorization_code', code, redirect_uri: BACK, ...form };
        const { body } = await post('/token', redeem, headers);
        expect(decodeJwt(body.id_token)).toMatchObject({ sub: 'dana', aud: client_id });
        const own = await post('/token', { grant_type: 'client_credentials', ...form }, headers);
        const { body: status } = await post(
          '/introspect',
          { token: own.body.access_token, ...form },
          headers,
        );
        expect(status).toMatchObject({ active: true, sub: client_id });
      }
    }
  });

  it('still checks a PKCE verifier that was promised', async () => {
    const { url, get, post } = await start();
    const request = authorization(url, BACK, { login_hint: 'dana' });
    const form = {
      ...request.redeem(answerIn(await get(request.path)).code),
      code_verifier: 'x'.repeat(43),
    };
    expect((await post('/token', form)).body.error).toBe('invalid_grant');
  });

  it.each(['id_token', 'id_token token', 'code id_token', 'code token', 'code id_token token'])(
    'answers the response type %s',
    async (response_type) => {
      const { authorize } = await start();
      const answer = answerIn(await authorize({ response_type, login_hint: 'alice', nonce: 'n' }));
      for (const part of response_type.split(' ')) {
        if (part === 'code') expect(answer.code).toMatch(/^\S{20,}$/);
        else
          expect(decodeJwt(answer[part === 'token' ? 'access_token' : part])).toMatchObject({
            sub: 'alice',
            roles: ['admin'],
          });
      }
    },
  );

  it('holds registered clients and locked users to their rules', async () => {
    const { authorize, post } = await start();
    const asWorker = (more) =>
      post('/token', { grant_type: 'client_credentials', ...WORKER, ...more });
    expect((await asWorker({ client_secret: 'wrong' })).status).toBe(401);
    expect((await asWorker({ scope: 'write' })).body.error).toBe('invalid_scope');
    const spa = { client_id: 'spa', login_hint: 'alice', redirect_uri: 'com.example.app:/cb' };
    expect((await authorize(spa)).headers.get('location')).toMatch(
      /^com\.example\.app:\/cb\?code=/,
    );
    expect((await authorize({ ...spa, redirect_uri: BACK })).status).toBe(400);
    for (const more of [
      { code_challenge: '', code_challenge_method: '' },
      { response_type: 'id_token', nonce: 'n' },
    ]) {
      expect(answerIn(await authorize({ ...spa, ...more })).error).toBe('invalid_request');
    }

    const asAlice = cookieOf(await authorize({ login_hint: 'alice' }));
    for (const headers of [{}, asAlice]) {
      expect((await authorize({ login_hint: 'eve' }, headers)).headers.get('location')).toMatch(
        /^\/sign-in\//,
      );
    }
    const byPassword = async (username, password) =>
      (await post('/token', { grant_type: 'password', client_id: 'app', username, password }))
        .status;
    expect([
      await byPassword('eve', 'x'),
      await byPassword('alice', 'x'),
      await byPassword('../x', 'x'),
    ]).toEqual([400, 400, 400]);
    expect([await byPassword('alice', 'right'), await byPassword('dana', 'x')]).toEqual([200, 200]);
  });

  it('judges a request for a client’s token alike, with or without oidc-provider', async () => {
    const { post } = await start();
    const good = basic('worker', WORKER.client_secret);
    const unpadded = good.authorization.replace(/=+$/, '');
    for (const [status, more] of [
      [200, {}],
      [200, { authorization: unpadded }],
      [400, { authorization: unpadded + (good.authorization.endsWith('==') ? '=' : '==') }],
      [400, { 'oauth-client-attestation': 'a.b.c' }],
    ] as const) {
      // With an Origin the request always goes through oidc-provider.
      for (const origin of [{ origin: 'http://localhost:1' }, {}]) {
        const headers = { ...good, ...more, ...origin };
        const reply = await post('/token', { grant_type: 'client_credentials' }, headers);
        expect(reply.status, JSON.stringify({ ...more, ...origin })).toBe(status);
      }
    }
  });

  it('lets a client register itself, and then holds it to its secret and address', async () => {
    const { url, get, post, authorize } = await start();
    const { body: metadata } = await get('/.well-known/oauth-authorization-server');
    expect(metadata.registration_endpoint).toBe(`${url}/register`);
    const register = (body) => post('/register', JSON.stringify(body), JSON_TYPE);
    const { status, body: client } = await register({
      client_name: 'CLI',
      redirect_uris: ['http://127.0.0.1:5/cb'],
    });
    expect([status, client.client_name]).toEqual([201, 'CLI']);

    const { client_id, client_secret } = client;
    const ask = (redirect_uri) => authorize({ client_id, redirect_uri, login_hint: 'dana' });
    expect(answerIn(await ask('http://127.0.0.1:6/cb'))).toHaveProperty('code');
    expect((await ask('http://127.0.0.1:5/other')).status).toBe(400);
    const token = async (secret) =>
      (await post('/token', { grant_type: 'client_credentials' }, basic(client_id, secret))).status;
    expect([await token(client_secret), await token('wrong')]).toEqual([200, 401]);

    for (const bad of [
      [],
      { redirect_uris: 'x' },
      { token_endpoint_auth_method: 'private_key_jwt' },
    ]) {
      expect((await register(bad)).status).toBe(400);
    }
  });
});

it('gives no token to a page on another site', async () => {
  const { authorize, post } = await start();
  const addresses = [
    'https://other.test/',
    'http://localhost.other.test/',
    'web+app:/cb',
    'javascript:/x',
  ];
  for (const redirect_uri of addresses) {
    for (const response_type of ['code', 'id_token token']) {
      const reply = await authorize({
        client_id: 'app',
        redirect_uri,
        response_type,
        nonce: 'n',
        login_hint: 'alice',
      });
      expect([reply.status, reply.headers.get('location')]).toEqual([400, null]);
    }
    const registered = await post(
      '/register',
      JSON.stringify({ redirect_uris: [redirect_uri] }),
      JSON_TYPE,
    );
    expect(registered.body.error).toBe('invalid_redirect_uri');
  }
  for (const origin of ['https://other.test', 'null']) {
    const replies = [
      await post('/token', { grant_type: 'client_credentials', client_id: 'app' }, { origin }),
      await post(
        '/token',
        { grant_type: 'password', client_id: 'app', username: 'a', password: 'b' },
        { origin },
      ),
      await post('/device_authorization', { client_id: 'app', login_hint: 'alice' }, { origin }),
      await post('/register', '{}', { ...JSON_TYPE, origin }),
    ];
    for (const { body, headers } of replies) {
      expect([body.error, headers.get('access-control-allow-origin')]).toEqual([
        'invalid_request',
        null,
      ]);
    }
  }
});

describe('signing in and out with no page', () => {
  it('follows a login_hint, also to another user, unless the picker is asked for', async () => {
    const { authorize, byCode } = await start();
    const session = cookieOf(await authorize({ login_hint: 'alice@example.test' }));
    const subject = async (params) => decodeJwt((await byCode(params, session)).access_token).sub;
    expect(await subject({ prompt: 'none' })).toBe('alice');
    expect(await subject({ login_hint: 'ALICE', prompt: 'login consent' })).toBe('alice');
    const picker = await authorize({ login_hint: 'alice', prompt: 'select_account' }, session);
    expect(picker.headers.get('location')).toMatch(/^\/sign-in\//);
    expect(await subject({ login_hint: 'dana' })).toBe('dana');
  });

  it('signs out for the ID token of the user, and asks for anyone else’s', async () => {
    const { authorize, byCode, get, post, userinfo } = await start();
    const session = cookieOf(await authorize({ login_hint: 'alice' }));
    const [own, other] = [await byCode({}, session), await byCode({ login_hint: 'dana' })];
    const form = ({ id_token }) => ({
      id_token_hint: id_token,
      post_logout_redirect_uri: BACK,
      state: 's',
    });
    expect((await get(`/logout?${new URLSearchParams(form(other))}`, session)).body).toContain(
      'Sign out?',
    );

    const asGet = (await post('/logout', form(own), { origin: 'http://localhost:1' })).headers.get(
      'location',
    );
    expect((await get(asGet, session)).headers.get('location')).toBe(`${BACK}?state=s`);
    expect((await userinfo(own.access_token)).status).toBe(401);
    expect(answerIn(await authorize({ prompt: 'none' }, session)).error).toBe('login_required');
  });

  it('lets only the application frame the reply to a silent renewal', async () => {
    const { authorize } = await start();
    const policy = async (params) =>
      (await authorize({ response_mode: 'form_post', login_hint: 'alice', ...params })).headers.get(
        'content-security-policy',
      );
    expect(await policy({ prompt: 'none' })).toMatch(/frame-ancestors http:\/\/localhost:1$/);
    expect(await policy({})).toContain("frame-ancestors 'none'");
    expect(await policy({ prompt: 'none', redirect_uri: 'https://other.test/' })).toContain(
      "frame-ancestors 'none'",
    );
  });
});

it('takes what OpenID Core requires of every provider', async () => {
  const { url, byCode, get, post } = await start();
  const optional = {
    display: 'popup',
    ui_locales: 'fr',
    claims_locales: 'fr',
    acr_values: 'gold',
    unknown: 'x',
  };
  const tokens = await byCode({ login_hint: 'alice', max_age: '60', nonce: 'n', ...optional });
  expect(decodeJwt(tokens.id_token)).toMatchObject({ nonce: 'n', auth_time: expect.any(Number) });
  expect((await post('/userinfo', { access_token: tokens.access_token })).body.sub).toBe('alice');

  const form = authorization(url, BACK, { login_hint: 'alice' }).path.split('?')[1];
  const posted = await post('/authorize', new URLSearchParams(form), {
    origin: 'http://localhost:1',
  });
  expect(answerIn(await get(posted.headers.get('location')))).toHaveProperty('code');
  expect((await get('/.well-known/openid-configuration')).body).toMatchObject({
    subject_types_supported: ['public'],
    scopes_supported: expect.arrayContaining(['openid']),
    claims_supported: expect.arrayContaining(['sub', 'email']),
    request_uri_parameter_supported: false,
  });
});

describe('an error page', () => {
  it.each([
    [
      { client_id: 'spa', redirect_uri: 'https://app.test/new' },
      ['spa', 'https://app.test/new', 'https://app.test/back', 'redirectUris'],
    ],
    [{ client_id: 'worker', redirect_uri: BACK }, ['worker', BACK, 'no address yet']],
    [{ client_id: 'app', redirect_uri: 'https://app.test/' }, ['app', 'any address on loopback']],
    [{ client_id: 'app', redirect_uri: '/back' }, ['it must be a whole address']],
  ])('explains %j', async (params, words) => {
    const { status, body } = await (await start()).authorize(params);
    expect(status).toBe(400);
    for (const word of words) expect(body.replaceAll('&#34;', '"')).toContain(word);
  });
});
