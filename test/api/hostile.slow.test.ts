import { rmSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { checkNamedAddress } from '../../src/oauth/named-addresses.js';
import { reply } from '../support/fake-issuer.js';
import { createHome } from '../support/home.js';
import { startHosts } from '../support/hosts.js';
import { serve } from '../support/server.js';
import {
  loggedIn,
  METADATA_PATH,
  newMachine,
  startApi,
  startApprovingIssuer,
  startAuthctlProxy,
} from './support.js';

const API = 'https://api.example.test';
const ISSUER = 'https://id.example.test';

/** A remote API and issuer, and a server on this machine that must hear from nobody. */
async function remoteApi() {
  const hosts = await startHosts([API, ISSUER]);
  const reached = [];
  const local = await serve((request, response) => (reached.push(request.url), response.end()));
  const metadata = { resource: API, authorization_servers: [ISSUER] };
  const endpoints = {
    issuer: ISSUER,
    authorization_endpoint: `${ISSUER}/authorize`,
    token_endpoint: `${ISSUER}/token`,
    registration_endpoint: `${ISSUER}/register`,
  };
  const routes = {
    [API + METADATA_PATH]: () => metadata,
    [`${ISSUER}/.well-known/openid-configuration`]: () => endpoints,
    [`${ISSUER}/token`]: () => ({
      access_token: crypto.randomUUID(),
      token_type: 'Bearer',
      expires_in: 3600,
    }),
  };
  Object.assign(hosts.routes, routes);
  const home = createHome({ ...hosts.env, BROWSER: 'none' });
  const logIn = () =>
    home.ok(`login --resource ${API} --method client --client-id c --client-secret-file secret`);
  home.write('secret', 's');
  return { hosts, home, local, reached, metadata, endpoints, routes, logIn };
}

describe('a hostile API', () => {
  it('cannot steer a login to loopback or plain HTTP', async () => {
    const { hosts, home, local, reached, metadata, endpoints, routes } = await remoteApi();
    const discovery = `${ISSUER}/.well-known/openid-configuration`;
    const tricks = (to) => [
      {
        [`${API}/`]: () =>
          reply(401, '', { 'www-authenticate': `Bearer resource_metadata="${to}"` }),
      },
      { [API + METADATA_PATH]: () => ({ ...metadata, authorization_servers: [to] }) },
      { [discovery]: () => ({ ...endpoints, authorization_endpoint: to }) },
      { [discovery]: () => ({ ...endpoints, registration_endpoint: to }) },
    ];
    const secureLocal = local.replace('http:', 'https:');
    const redirects = [API + METADATA_PATH, discovery].map((at) => ({
      [at]: () => reply(302, '', { location: secureLocal }),
    }));
    for (const trick of [...tricks(local), ...tricks('http://id.example.test'), ...redirects]) {
      Object.assign(hosts.routes, { [`${API}/`]: undefined }, routes, trick);
      const { exit, message } = await home.error(`api --login ${API}`);
      expect([exit, message]).toEqual([
        2,
        expect.stringMatching(/leads to .*, which (is on this machine|does not use HTTPS)/),
      ]);
    }
    expect(reached).toEqual([]);
    expect(home.state()).toEqual({});
  });

  it('cannot steer a later request there either, by a redirect or by new metadata', async () => {
    const { hosts, home, local, reached, endpoints, logIn } = await remoteApi();
    await logIn();
    hosts.routes[`${API}/x`] = () => reply(307, '', { location: local });
    expect((await home.error('api /x')).message).toContain('on this machine');
    expect((await fetch(`${(await startAuthctlProxy(home, API)).url}/x`)).status).toBe(502);

    endpoints.token_endpoint = local;
    for (const name of Object.keys(home.files()))
      if (name.startsWith('cache')) rmSync(`${home.data}/${name}`);
    expect((await home.error('token --refresh')).message).toContain('on this machine');
    expect(reached).toEqual([]);
  });

  it.each([
    'localhost',
    'LOCALHOST.',
    'a.localhost',
    '127.1',
    '2130706433',
    '0',
    '0.0.0.0',
    '[::]',
    '[::1]',
    '[::ffff:127.0.0.1]',
    '[::ffff:0.0.0.0]',
  ])('cannot spell this machine as %s', (host) =>
    expect(() => checkNamedAddress(new URL(`https://${host}`), new URL(API))).toThrow(
      /this machine/,
    ),
  );

  it("cannot claim another API's name", async () => {
    const { home, api, issuer } = await newMachine();
    for (const resource of [API, `${api.url}/other`, `${api.url}\\@api.example.test`, undefined]) {
      api.metadata = { resource };
      expect((await home.error(`api --login ${api.url}/x`)).message).toMatch(
        /for another API|names no API/,
      );
    }
    expect(issuer.requests).toEqual([]);
  });

  it('earns no token of an existing session by naming its issuer', async () => {
    const { home, issuer } = await loggedIn();
    const hostile = await startApi(issuer);
    const before = home.files()['sessions/session-work.json'];
    await home.ok(`api --login ${hostile.url}`, { env: { AUTHCTL_AUDIENCE: 'billing' } });
    expect(issuer.refreshes()).toEqual([]);
    expect(issuer.logins()).toMatchObject([{ client_id: 'client-1', resource: hostile.url }]);
    expect(issuer.logins()[0]).not.toHaveProperty('audience');
    expect(home.files()['sessions/session-work.json']).toBe(before);
    expect(hostile.seen.map((it) => it.token)).not.toContain(await home.ok('token'));
  });

  it("is not sent a JWT that an honest issuer has made for another API's address", async () => {
    const { home, api, issuer } = await newMachine();
    let aud = [API, `${issuer.url}/userinfo`];
    issuer.routes['/token'] = async () => ({
      access_token: await issuer.sign({ aud }),
      token_type: 'Bearer',
    });
    expect(await home.error(`api --login ${api.url}`)).toMatchObject({
      exit: 4,
      message: expect.stringContaining(`is for ${API}, so it was not sent`),
    });
    expect(api.seen.filter((it) => it.token)).toEqual([]);
    await home.ok(`api --profile 127.0.0.1 ${api.url}`);

    for (aud of ['account', `${issuer.url}/userinfo`, [API, api.url]]) {
      await home.ok('login --profile 127.0.0.1');
      await home.ok(`api ${api.url}`);
    }
  });

  it('gets no secret from stray variables or a prompt, and cannot move a saved profile', async () => {
    const { home, api, issuer } = await newMachine();
    const env = { AUTHCTL_CLIENT_ID: 'planted-id', AUTHCTL_CLIENT_SECRET: 'planted-secret' };
    await home.ok(`login --resource ${api.url}`, { env });
    const other = await startApprovingIssuer();
    api.metadata = { authorization_servers: [other.url] };
    await home.ok(`login --resource ${api.url}`, { env });
    expect(JSON.stringify(issuer.requests)).not.toMatch(/planted-(id|secret)/);
    expect(issuer.requests.filter((it) => it.headers.authorization)).toEqual([]);
    expect(other.requests).toEqual([]);

    other.metadata.authorization_endpoint = undefined;
    expect((await home.error(`login --profile new --resource ${api.url}`)).message).toContain(
      'offers no browser or device login',
    );
  });
});
