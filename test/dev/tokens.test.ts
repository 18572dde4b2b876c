import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { LOCAL_DEFAULTS } from '../../src/config/profile.js';
import { UsernamePasswordAuthenticationToken } from '../../src/core/authentication.js';
import { isRedirectUri } from '../../src/dev/clients.js';
import { checkTeam } from '../../src/dev/import-file.js';
import { importDirectory } from '../../src/dev/import.js';
import { LocalIssuer } from '../../src/dev/local-issuer.js';
import { LocalPasswordProvider } from '../../src/dev/password-provider.js';
import { confirmAccessToken } from '../../src/dev/token-status.js';
import { systemClock } from '../../src/support/time.js';
import { authorization, startOpenIssuer, tokenExchange, WORKER } from '../support/dev-server.js';

const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token';
const LIKE_PRODUCTION = { sub: 'auth0|123', acr: 'mfa', amr: ['pwd', 'otp'], azp: 'portal' };
const SPA = { client_id: 'spa' };
const team = {
  users: [{ name: 'alice', password: 'right', roles: ['admin'], claims: LIKE_PRODUCTION }],
  clients: [
    {
      id: 'worker',
      secret: WORKER.client_secret,
      scopes: ['read', 'bill'],
      claims: { sub: 'worker@clients', tenant: 'acme' },
    },
    { id: 'spa', public: true, redirectUris: ['http://localhost/back'] },
  ],
};

describe('claims', () => {
  it('are the user’s own in every token and answer, however the user signed in', async () => {
    const { byCode, post, userinfo } = await startOpenIssuer(team);
    const form = { grant_type: 'password', username: 'alice', password: 'right', ...SPA };
    const first = await byCode({ login_hint: 'alice', ...SPA });
    const renewed = await post('/token', {
      grant_type: 'refresh_token',
      refresh_token: first.refresh_token,
      ...SPA,
    });
    for (const tokens of [renewed.body, (await post('/token', form)).body]) {
      const introspect = async (token) => (await post('/introspect', { token, ...SPA })).body;
      expect(decodeJwt(tokens.access_token)).toMatchObject({
        ...LIKE_PRODUCTION,
        preferred_username: 'alice',
      });
      expect(decodeJwt(tokens.id_token)).toMatchObject({ ...LIKE_PRODUCTION, azp: 'spa' });
      expect((await userinfo(tokens.access_token)).body).toMatchObject(LIKE_PRODUCTION);
      expect(await introspect(tokens.access_token)).toMatchObject({
        sub: 'auth0|123',
        username: 'alice',
      });
      expect(await introspect(tokens.refresh_token)).toMatchObject({
        active: true,
        sub: 'auth0|123',
      });
    }
  });

  it('let an id_token_hint name a user whose sub is not the username', async () => {
    const { url, byCode, get } = await startOpenIssuer(team);
    const ask = (params, headers) =>
      get(authorization(url, 'http://localhost/back', params).path, headers);
    const cookie = (await ask({ login_hint: 'alice' })).headers.getSetCookie()[0].split(';')[0];
    const silently = async (login_hint) => {
      const { id_token } = await byCode({ login_hint });
      return (await ask({ prompt: 'none', id_token_hint: id_token }, { cookie })).headers.get(
        'location',
      );
    };
    expect(await silently('alice')).toContain('code=');
    expect(await silently('dana')).toContain('error=login_required');
  });

  it('of a client are in its own tokens, and below the user’s in a user’s', async () => {
    const { post, userinfo } = await startOpenIssuer(team);
    const own = async (headers) =>
      (await post('/token', { grant_type: 'client_credentials', ...WORKER }, headers)).body;
    // With an Origin the request goes through oidc-provider. Both ways must give the same.
    for (const reply of [await own(), await own({ origin: 'http://localhost:1' })]) {
      expect(reply).toEqual({
        access_token: expect.any(String),
        token_type: 'Bearer',
        expires_in: 3600,
        scope: 'read bill',
      });
      expect(decodeJwt(reply.access_token)).toMatchObject({
        sub: 'worker@clients',
        tenant: 'acme',
        client_id: 'worker',
      });
      expect((await userinfo(reply.access_token)).status).toBe(403);
    }
    const { body } = await post('/token', {
      grant_type: 'password',
      username: 'dana',
      password: 'x',
      ...WORKER,
    });
    expect(decodeJwt(body.access_token)).toMatchObject({ sub: 'dana', tenant: 'acme' });
  });
});

describe('one login', () => {
  const refresher =
    (post, { refresh_token }, client) =>
    async (...params) => {
      const form = [
        ...Object.entries({ grant_type: 'refresh_token', refresh_token, ...client }),
        ...params,
      ];
      const { body } = await post('/token', form);
      refresh_token = body.refresh_token ?? refresh_token;
      return body.error ?? decodeJwt(body.access_token);
    };

  it('gives tokens for other audiences, and still for its own', async () => {
    const { byCode, post } = await startOpenIssuer(team);
    const login = await byCode({ login_hint: 'alice', resource: 'https://orders.test/', ...SPA });
    expect(decodeJwt(login.access_token).aud).toBe('https://orders.test/');
    const refresh = refresher(post, login, SPA);
    expect((await refresh(['audience', 'billing'])).aud).toBe('billing');
    expect((await refresh(['resource', 'https://mail.test/v1'])).aud).toBe('https://mail.test/v1');
    expect((await refresh(['audience', 'a'], ['audience', 'b'])).aud).toEqual(['a', 'b']);
    expect(await refresh(['resource', 'not a URI'])).toBe('invalid_target');
    expect((await refresh()).aud).toBe('https://orders.test/');
  });

  it('repeats offline_access with no prompt=consent, and gains a scope only if its client is not registered', async () => {
    const { byCode, post } = await startOpenIssuer(team);
    const scope = 'openid offline_access read';
    const [registered, other] = await Promise.all(
      [SPA, { client_id: 'other' }].map(async (client) =>
        refresher(post, await byCode({ login_hint: 'alice', scope, ...client }), client),
      ),
    );
    expect((await registered(['scope', scope])).scope).toBe(scope);
    expect(await registered(['scope', 'write'])).toBe('invalid_scope');
    expect((await other(['scope', 'write'])).scope).toBe('write');
  });
});

describe('token exchange', () => {
  async function start() {
    const issuer = await startOpenIssuer(team);
    const exchange = async (token, more) =>
      (await issuer.post('/token', { ...tokenExchange(token), ...WORKER, ...more })).body;
    return { ...issuer, exchange };
  }

  it('keeps the user, names the actor, and ends with the login', async () => {
    const { byCode, exchange, post, userinfo } = await start();
    const login = await byCode({ login_hint: 'alice', scope: 'openid read write', ...SPA });
    const actor_token = (await post('/token', { grant_type: 'client_credentials', ...WORKER })).body
      .access_token;
    const reply = await exchange(login.access_token, {
      audience: 'billing',
      actor_token,
      actor_token_type: ACCESS_TOKEN,
    });
    expect(reply).toMatchObject({
      issued_token_type: ACCESS_TOKEN,
      token_type: 'Bearer',
      scope: 'openid read',
    });
    expect(decodeJwt(reply.access_token)).toMatchObject({
      sub: 'auth0|123',
      roles: ['admin'],
      aud: 'billing',
      client_id: 'worker',
      act: { sub: 'worker@clients' },
      exp: decodeJwt(login.access_token).exp,
    });
    expect((await userinfo(reply.access_token)).status).toBe(200);
    const revoked = await post('/revoke', { token: login.refresh_token, ...SPA });
    expect([revoked.status, revoked.headers.get('content-type')]).toEqual([200, null]);
    expect((await userinfo(reply.access_token)).status).toBe(401);
  });

  it('gives a token that outlives neither its subject nor the usual lifetime', async () => {
    const { exchange, token } = await start();
    const brief = await token('alice', { ttl: '10m' });
    const reply = await exchange(brief);
    const { iat, exp } = decodeJwt(reply.access_token);
    expect([exp, reply.expires_in]).toEqual([decodeJwt(brief).exp, exp - iat]);
    expect((await exchange(await token('alice', { ttl: '2h' }))).expires_in).toBe(3600);
  });

  it('refuses a bad token, another client’s for a public one, and a scope from nowhere', async () => {
    const { byCode, exchange, token } = await start();
    const good = await token('alice');
    const own = await byCode({ login_hint: 'alice', ...SPA });
    const asSpa = { ...SPA, client_secret: '' };
    const refusals = [
      await exchange(await token('alice', { invalid: 'signature' })),
      await exchange(await token('alice', { invalid: 'expired' })),
      await exchange(own.id_token),
      await exchange(good, { subject_token_type: 'saml' }),
      await exchange(good, { requested_token_type: 'saml' }),
      await exchange(good, asSpa),
    ];
    expect(refusals.map(({ error }) => error)).toEqual(refusals.map(() => 'invalid_request'));
    expect((await exchange(good, { client_secret: 'wrong' })).error).toBe('invalid_client');
    expect((await exchange(own.access_token, { ...asSpa, scope: 'bill' })).error).toBe(
      'invalid_scope',
    );
    expect((await exchange(good, { scope: 'bill' })).scope).toBe('bill');
  });
});

describe('without a server', () => {
  async function issuerWith(users) {
    const issuer = new LocalIssuer(LOCAL_DEFAULTS, undefined, systemClock);
    await importDirectory(issuer, checkTeam({ users }, {}));
    return issuer;
  }

  it('finds the user of a token whose sub is not the username', async () => {
    const issuer = await issuerWith(team.users);
    const { accessToken } = (await issuer.signIn({ username: 'ALICE', claims: { sub: 'other' } }))
      .tokens;
    expect((await confirmAccessToken(issuer, accessToken)).persona.username).toBe('alice');
    await issuer.users.update('alice', (user) => ({ ...user, locked: true }));
    await expect(confirmAccessToken(issuer, accessToken)).rejects.toThrow('is locked');
  });

  it('refuses two users with one sub', async () => {
    await expect(issuerWith([{ name: 'a' }, { name: 'b', claims: { sub: 'a' } }])).rejects.toThrow(
      'same sub',
    );
  });

  it.each([
    ['locked', '--no-locked'],
    ['disabled', '--no-disabled'],
    ['expired', '--no-expired'],
    ['credentialsExpired', '--change-password'],
  ])('names the user in the command that mends an account that is %s', async (status, flag) => {
    const issuer = await issuerWith([{ name: 'eve', password: 'right', [status]: true }]);
    const attempt = new LocalPasswordProvider(issuer).authenticate(
      new UsernamePasswordAuthenticationToken('eve', 'right'),
    );
    await expect(attempt).rejects.toMatchObject({
      hint: expect.stringContaining(`authctl dev user set eve ${flag}`),
    });
  });
});

it.each([
  ['https://app.test/back?a=b', true],
  ['com.example.app:/cb', true],
  ['myapp://callback', true],
  ['localhost:3000', false],
  ['http:/app.test/', false],
  ['https://user@app.test/', false],
  ['com.example.app:/cb#x', false],
  ['JavaScript://x', false],
  ['file:///etc', false],
])('takes %s as a redirect URI: %s', (uri, expected) => {
  expect(isRedirectUri(uri)).toBe(expected);
});
