import { describe, expect, it } from 'vitest';
import { bearerChallenge } from '../../src/oauth/challenge.js';
import { BARE_REFUSAL, repairReply } from '../../src/oauth/repair.js';
import { reply, startFakeIssuer } from '../support/fake-issuer.js';
import { createHome } from '../support/home.js';

const repair = (status, body, headers = {}) =>
  repairReply({ status, headers, text: typeof body === 'string' ? body : JSON.stringify(body) });

describe('repairing a reply', () => {
  it.each([
    [
      { expires_in: '3600', interval: '5' },
      { expires_in: 3600, interval: 5 },
    ],
    [{ expires_in: -1, interval: 0 }, {}],
    [{ refresh_token: null, id_token: '' }, {}],
    [{ scope: ['a', 'b'] }, { scope: 'a b' }],
    [{ scope: 'repo,gist' }, { scope: 'repo gist' }],
    [{ active: 'false' }, { active: false }],
    [{ user_code: 1234 }, { user_code: '1234' }],
    [{ scope: '' }, { scope: '' }],
    [{ access_token: 't' }, { access_token: 't', token_type: 'Bearer' }],
    [
      { access_token: 't', token_type: 'user' },
      { access_token: 't', token_type: 'Bearer' },
    ],
    [{ expires_on: '1800000000' }, { expires_on: '1800000000', expires_at: 1.8e9 }],
    [{ expires_at: 1.8e12 }, { expires_at: 1.8e9 }],
    [{ expires_at: '2027-01-15T08:00:00Z' }, { expires_at: 1.8e9 }],
    [{ device_code: 'd' }, { device_code: 'd', expires_in: 600 }],
    [{ error: 'authorization_declined' }, { error: 'access_denied' }],
    [{ error: 'token_expired' }, { error: 'expired_token' }],
    [{ id_token: ' a,b ' }, { id_token: ' a,b ' }],
  ])('reads %j as %j', (body, repaired) => expect(repair(200, body)).toEqual(repaired));

  it('reads a form-encoded reply', () => {
    const headers = { 'content-type': 'application/x-www-form-urlencoded; charset=utf-8' };
    expect(repair(200, 'access_token=t&expires_in=60', headers)).toMatchObject({ expires_in: 60 });
    expect(repair(200, 'access_token=t&scope=a b', headers)).toMatchObject({ scope: 'a b' });
    expect(repair(200, '{"scope":"a=b"}', headers)).toEqual({ scope: 'a=b' });
  });

  it('takes silence for a refusal, but not a firewall’s words or an outage', () => {
    expect(repair(403, '')).toEqual({ error: BARE_REFUSAL });
    expect(repair(403, '<h1>Blocked</h1>')).toBeUndefined();
    expect(repair(403, { message: 'Blocked' })).toBeUndefined();
    expect(repair(500, '')).toBeUndefined();
  });
});

describe('a client', () => {
  const env = { AUTHCTL_STORE: 'file', AUTHCTL_CLIENT_SECRET: 'planted-secret' };

  it('remembers which way of proving itself worked', async () => {
    const [issuer, home] = [await startFakeIssuer(), createHome(env)];
    const grant = issuer.routes['/token'];
    issuer.routes['/token'] = (it) => (it.headers.authorization ? grant(it) : reply(401));
    await home.ok(`${issuer.loginCommand} --method client`);
    await home.ok('token --refresh', { env: { AUTHCTL_CLIENT_SECRET: '' } });
    expect(issuer.received('/token').map((it) => 'client_secret' in it)).toEqual([
      true,
      false,
      false,
    ]);
  });

  it('keeps its secret out of the form when the issuer offers only Basic', async () => {
    const [issuer, home] = [await startFakeIssuer(), createHome(env)];
    issuer.metadata.token_endpoint_auth_methods_supported = ['client_secret_basic'];
    await home.ok(`${issuer.loginCommand} --method client`);
    expect(issuer.received('/token')).toEqual([{ grant_type: 'client_credentials' }]);
  });

  it('refuses a token that could break out of a header or a line', async () => {
    const [issuer, home] = [await startFakeIssuer(), createHome(env)];
    issuer.routes['/token'] = () => ({ access_token: 'a\r\n::warning::b' });
    expect((await home.error(`${issuer.loginCommand} --method client`)).code).toBe(
      'unexpected_reply',
    );
  });

  it.each([
    ['--private-key-file bad.pem', /cannot be used/],
    ['--client-auth private-key-jwt', /needs a key/],
    ['--client-auth basic --private-key-file bad.pem', /takes a secret/],
    ['--client-secret-file missing', /cannot be read/],
  ])('explains what is wrong with %s', async (flags, message) => {
    const [issuer, home] = [await startFakeIssuer(), createHome(env)];
    home.write('bad.pem', 'planted-not-a-key');
    const error = await home.error(`${issuer.loginCommand} --method client ${flags}`);
    expect(error).toMatchObject({ exit: 2, message: expect.stringMatching(message) });
    expect(JSON.stringify(error)).not.toContain('planted');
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
