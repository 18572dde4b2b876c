// oidc-provider as it demands DPoP, a client certificate or pushed requests.
import { randomBytes } from 'node:crypto';
import express from 'express';
import { auth } from 'express-oauth2-jwt-bearer';
import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { startAuthctlProxy } from '../api/support.js';
import { serveMutualTls, thumbprintIn } from '../support/bound.js';
import { createCertificates } from '../support/certificates.js';
import { startLogin } from '../support/flows.js';
import { BIN, createHome } from '../support/home.js';
import { API, CLIENT_SECRET, clickThrough, startOidcProvider } from '../support/oidc-provider.js';
import { NO_DNS } from '../support/proxy.js';
import { serve } from '../support/server.js';

const SECOND = 'https://second.example.test';
const FOR_APIS = `--scope openid,offline_access,deploy --resource ${API} --resource ${SECOND}`;

async function setUp(more, env) {
  const server = await startOidcProvider(more);
  const home = createHome({ ...NO_DNS, AUTHCTL_STORE: 'file', BROWSER: 'none', ...env });
  async function logIn(client, flags, options) {
    const command = `login --issuer ${server.issuer} --client-id ${client} ${flags}`;
    const flow = await startLogin(home, command, options);
    await clickThrough(flow.url);
    return { url: flow.url, ...(await flow.identity()) };
  }
  /** Renews, gets a second API's token, and logs out. Gives the `cnf` that all tokens share. */
  async function liveOut() {
    const tokens = [];
    for (const flags of ['', '--refresh', `--resource ${SECOND}`, '--refresh'])
      tokens.push(decodeJwt(await home.ok(`token ${flags}`.trim())));
    expect(tokens.map(({ aud }) => aud)).toEqual([API, API, SECOND, API]);
    expect(new Set(tokens.map(({ cnf }) => JSON.stringify(cnf))).size).toBe(1);
    expect(await home.json('logout')).toMatchObject({ revoked: true });
    return tokens[0].cnf;
  }
  const asClient = (id, more) => ({
    env: { AUTHCTL_ISSUER: server.issuer, AUTHCTL_CLIENT_ID: id, AUTHCTL_SCOPE: 'deploy', ...more },
  });
  return { ...server, home, logIn, liveOut, asClient };
}

describe('DPoP, with a nonce', () => {
  const demanding = {
    client: { dpop_bound_access_tokens: true },
    features: { dPoP: { nonceSecret: randomBytes(32), requireNonce: () => true } },
  };
  const secret = { AUTHCTL_CLIENT_SECRET: CLIENT_SECRET };

  it.each([
    ['terminal', '--method browser --dpop'],
    ['terminal', '--method browser'],
    ['terminal', '--method device'],
    ['signer', '--method browser --private-key-file key.pem'],
  ])('binds the login of %s with %s', async (client, flags) => {
    const { home, logIn, liveOut, privateKey } = await setUp(demanding);
    home.write('key.pem', privateKey);
    expect((await logIn(client, `${flags} ${FOR_APIS}`)).boundTo).toBe('dpop');
    expect(await liveOut()).toEqual({ jkt: expect.any(String) });
  });

  it('proves the key to userinfo, for a token that is no JWT', async () => {
    const { home, logIn } = await setUp(demanding);
    expect((await logIn('terminal', '--method browser')).authorities).toContain('GROUP_ops');
    expect((await home.json('whoami --check')).boundTo).toBe('dpop');
  });

  it('serves a client from variables, at an API that express-oauth2-jwt-bearer guards', async () => {
    // Here only the API demands it.
    const { home, issuer, asClient } = await setUp();
    const app = express().set('env', 'test');
    const url = await serve(app);
    app.use(
      auth({ issuerBaseURL: issuer, audience: API, dpop: { enabled: true, required: true } }),
    );
    app
      .all('/old', (_, res) => res.redirect(307, '/new'))
      .use((req, res) => res.send(req.method + req.path));
    const options = asClient('basic', secret);
    expect(await home.ok(`api ${url}/old -d a=1 --resource ${API}`, options)).toBe('POST/new');
    const proxy = await startAuthctlProxy(home, `${url} --resource ${API}`, options);
    const all = Array.from({ length: 32 }, async (_, it) =>
      (await fetch(`${proxy.url}/${it}?q`)).text(),
    );
    expect(await Promise.all(all)).toEqual(Array.from({ length: 32 }, (_, it) => `GET/${it}`));

    const command = `token --headers --for ${url}/x -X PUT --resource ${API}`;
    const headers = JSON.parse(
      await home.ok(command, asClient('basic', { ...secret, AUTHCTL_DPOP: '1' })),
    );
    expect(await (await fetch(`${url}/x`, { method: 'PUT', headers })).text()).toBe('PUT/x');
  });

  it('turns itself on for a client from variables', async () => {
    const { home, asClient } = await setUp(demanding);
    expect((await home.json('token', asClient('post', secret))).tokenType).toBe('DPoP');
  });
});

describe('pushed requests', () => {
  it.each([
    [
      'every client',
      { features: { pushedAuthorizationRequests: { requirePushedAuthorizationRequests: true } } },
      true,
    ],
    ['this client', { client: { require_pushed_authorization_requests: true } }, false],
  ])('are used where %s needs them', async (_, more, isKnown) => {
    const { logIn, liveOut } = await setUp(more, { AUTHCTL_CLIENT_SECRET: CLIENT_SECRET });
    const { url, subject } = await logIn('basic', `--method browser ${FOR_APIS}`);
    expect([subject, url.searchParams.has('request_uri')]).toEqual(['alice', isKnown]);
    expect(await liveOut()).toBeUndefined();
  });
});

describe('a client certificate', () => {
  /** The issuer asks for certificates only at a second address, which its metadata names. */
  async function setUpTls() {
    const tls = createCertificates();
    const { cert, key, middle } = tls.createClient('deployer');
    const alias = await serveMutualTls(tls, (request, response) => handle(request, response));
    const paths = {
      token: 'token',
      revocation: 'token/revocation',
      device_authorization: 'device/auth',
      userinfo: 'me',
    };
    const aliases = Object.entries(paths).map(([name, path]) => [
      `${name}_endpoint`,
      `${alias}/${path}`,
    ]);
    const machine = await setUp(
      {
        clients: (client) => [
          client('public-tls', 'none', {
            grant_types: ['authorization_code', 'refresh_token'],
            tls_client_certificate_bound_access_tokens: true,
          }),
          client('by-tls', 'tls_client_auth', {
            tls_client_auth_subject_dn: 'test-deployer',
            tls_client_certificate_bound_access_tokens: true,
          }),
        ],
        settings: {
          clientAuthMethods: [
            'none',
            'client_secret_basic',
            'client_secret_post',
            'private_key_jwt',
            'tls_client_auth',
          ],
          discovery: { mtls_endpoint_aliases: Object.fromEntries(aliases) },
        },
        features: {
          mTLS: {
            enabled: true,
            certificateBoundAccessTokens: true,
            tlsClientAuth: true,
            getCertificate: ({ socket }) => socket.getPeerX509Certificate?.(),
            certificateAuthorized: ({ socket }) => socket.authorized === true,
            certificateSubjectMatches: ({ socket }, _, name) =>
              socket.getPeerX509Certificate().subject === `CN=${name}`,
          },
        },
      },
      { NODE_EXTRA_CA_CERTS: tls.caFile },
    );
    const handle = machine.provider.callback();
    // It would send the user to the address that the device has called.
    machine.provider.on('device_authorization.success', (_, reply) => {
      for (const name of ['verification_uri', 'verification_uri_complete'])
        reply[name] = reply[name].replace(alias, machine.issuer);
    });
    machine.home.write('cert.pem', cert + middle);
    machine.home.write('key.pem', key);
    return { ...machine, tls };
  }

  it.each(['browser', 'device'])(
    'is the proof of a %s login, and binds its tokens',
    async (method) => {
      const { logIn, liveOut } = await setUpTls();
      const flags = `--method ${method} --client-auth tls --cert-file cert.pem --cert-key-file key.pem`;
      expect((await logIn('by-tls', `${flags} ${FOR_APIS}`)).boundTo).toBe('certificate');
      expect(await liveOut()).toEqual({ 'x5t#S256': expect.any(String) });
    },
  );

  it('of someone else does not end a session', async () => {
    const { home, logIn, liveOut, tls } = await setUpTls();
    await logIn(
      'public-tls',
      `--method browser --cert-file cert.pem --cert-key-file key.pem ${FOR_APIS}`,
    );
    const env = {
      AUTHCTL_CERT_FILE: home.write('other.pem', Object.values(tls.createClient('other')).join('')),
    };
    expect((await home.error('token --refresh', { env })).hint).toContain('cert.pem');
    await liveOut();
  });

  it('goes only to the issuer that the variables name', async () => {
    const { home, issuer, asClient } = await setUpTls();
    const { env } = asClient('by-tls', {
      AUTHCTL_ISSUER: 'https://other.example.test',
      AUTHCTL_CERT_FILE: 'cert.pem',
      AUTHCTL_CERT_KEY_FILE: 'key.pem',
    });
    const login = `login --profile here --issuer ${issuer} --client-id by-tls --method client`;
    expect((await home.error(login, { env })).code).toBe('credentials_required');
  });

  it('is the proof of a client from variables, also within exec', async () => {
    const { home, asClient, tls } = await setUpTls();
    const api = await serveMutualTls(tls, (request, response) => {
      const { cnf } = decodeJwt(request.headers.authorization.split(' ')[1]);
      response.end(String(cnf['x5t#S256'] === thumbprintIn(request)));
    });
    const options = asClient('by-tls', {
      AUTHCTL_CERT_FILE: 'cert.pem',
      AUTHCTL_CERT_KEY_FILE: 'key.pem',
    });
    const call = ['api', api, '--resource', API];
    expect(await home.ok(call, options)).toBe('true');
    expect(
      await home.ok(
        ['exec', '--', 'sh', '-c', 'cd / && "$@"', 'sh', process.execPath, BIN, ...call],
        options,
      ),
    ).toBe('true');
    expect((await home.json('login --method client', options)).name).toBe('by-tls');
  });
});
