// Bound tokens on their way to an API. The issuer is the local one.
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { bearerAuthentication, currentLogin } from '../../src/index.js';
import { serveMutualTls, startStrictApi, thumbprintIn } from '../support/bound.js';
import { createCertificates } from '../support/certificates.js';
import { startOpenIssuer, tokenExchange } from '../support/dev-server.js';
import { BIN, createHome, enterHome } from '../support/home.js';
import { serve } from '../support/server.js';
import { BROWSER, startAuthctlProxy } from './support.js';

function fetchIn(home, origin) {
  enterHome(home);
  return currentLogin().fetchFor(origin);
}

async function loggedIn(api, flags, options) {
  const issuer = await startOpenIssuer(options);
  const home = createHome({ AUTHCTL_STORE: 'file', BROWSER });
  const login = `login --issuer ${issuer.url} --client-id cli --resource ${api} --username ann --password-stdin`;
  const logIn = (more) => home.json(`${login} ${more}`.trim(), { input: 'any' });
  if (flags !== undefined) await logIn(flags);
  return { home, issuer, logIn };
}

describe('DPoP', () => {
  it('gets api, proxy and fetchFor past a strict API, after a redirect and 32 at once', async () => {
    const api = await startStrictApi();
    const { home, issuer } = await loggedIn(api.url, '--dpop');
    const seenElsewhere = [];
    const elsewhere = await serve(({ headers }, response) => {
      seenElsewhere.push(headers.authorization ?? headers.dpop);
      response.end('away');
    });
    const proxy = await startAuthctlProxy(home, api.url);
    const fetchApi = fetchIn(home, api.url);
    const post = { method: 'POST', body: 'a=1' };
    for (const send of [
      (path) => home.ok(['api', path, '-d', 'a=1']),
      async (path) => (await fetch(proxy.url + path, post)).text(),
      async (path) => (await fetchApi(api.url + path, post)).text(),
    ]) {
      expect(await send('/moved?to=/there')).toBe('POST /there a=1');
      expect(await send(`/moved?to=${elsewhere}`)).toBe('away');
      const paths = Array.from({ length: 32 }, (_, it) => `/${it}`);
      expect(await Promise.all(paths.map(send))).toEqual(paths.map((it) => `POST ${it} a=1`));
    }
    expect([new Set(api.refusals), new Set(seenElsewhere)]).toEqual([
      new Set(['use_dpop_nonce']),
      new Set([undefined]),
    ]);
    // A missing nonce is no reason to renew.
    expect((await issuer.requests()).flatMap(({ grant }) => grant ?? [])).toEqual(['password']);
  });

  it('keeps its key only in the session, for that one login', async () => {
    const api = await startStrictApi();
    const { home, logIn } = await loggedIn(api.url, '--dpop');
    const keyOf = async (flags = '') => decodeJwt(await home.ok(`token ${flags}`.trim())).cnf.jkt;
    const first = await keyOf();
    expect([await keyOf('--refresh'), await keyOf('--audience other')]).toEqual([first, first]);
    const shown = [
      await home.run('--debug token --refresh --json'),
      await home.run('whoami --json'),
    ];
    expect(JSON.stringify([shown, home.files()])).not.toMatch(/dpopKey|\\*"d\\*":/);
    await logIn('--no-remember');
    expect(await keyOf()).not.toBe(first);
    expect(await home.ok('api /x')).toBe('GET /x');
  });

  it('says so wherever a bound token is shown or handed on', async () => {
    const api = await startStrictApi();
    const { home, issuer } = await loggedIn(api.url, '--dpop');
    for (const command of ['token', 'token --header', ['exec', '--', process.execPath, '-v']])
      expect((await home.run(command)).stderr).toMatch(/bound to a key[^]*authctl proxy/);
    const { stdout, stderr } = await home.run('token --header --for /x -X DELETE');
    expect([stdout, stderr]).toEqual([
      expect.stringMatching(/^Authorization: DPoP \S+\nDPoP: \S+\n$/),
      '',
    ]);
    expect(decodeJwt(stdout.trim().split(' ').at(-1))).toMatchObject({
      htm: 'DELETE',
      htu: `${api.url}/x`,
    });
    expect((await home.run('token --id-token')).stderr).toBe('');
    expect(await home.ok('whoami')).toMatch(/Bound to +a key \(DPoP\)/);
    const input = await home.ok('token');
    expect((await home.json(`verify --issuer ${issuer.url}`, { input })).boundTo).toBe('dpop');
  });

  it('is named, or turned on by a login, when an API takes nothing else', async () => {
    const api = await startStrictApi();
    const { home, issuer } = await loggedIn(api.url);
    issuer.signInAs('ann');
    await home.ok(
      `login --issuer ${issuer.url} --client-id cli --resource ${api.url} --method browser`,
    );
    expect(await home.error('api /x')).toMatchObject({
      exit: 4,
      hint: expect.stringContaining('--dpop'),
    });
    expect(await home.ok('api /x --login')).toBe('GET /x');
  });

  it('turns itself on where the metadata of an API demands it', async () => {
    const { home, issuer } = await loggedIn();
    issuer.signInAs('ann');
    const url = await serve((_, response) =>
      response.end(
        JSON.stringify({
          resource: url,
          authorization_servers: [issuer.url],
          dpop_bound_access_tokens_required: true,
        }),
      ),
    );
    expect((await home.json(`login --resource ${url} --method browser`)).boundTo).toBe('dpop');
  });

  it('works for login --as, and for a client within exec', async () => {
    const api = await startStrictApi();
    const { home, issuer } = await loggedIn();
    await home.ok(`login --as ann --dpop --resource ${api.url}`);
    await home.ok('token --refresh');
    expect(await home.ok('api /x')).toBe('GET /x');
    const env = {
      AUTHCTL_ISSUER: issuer.url,
      AUTHCTL_CLIENT_ID: 'job',
      AUTHCTL_CLIENT_SECRET: 's',
      AUTHCTL_DPOP: '1',
    };
    const step = [process.execPath, BIN, 'api', `${api.url}/y`];
    expect(await createHome(env).ok(['exec', '--', ...step])).toBe('GET /y');
  });

  it('is refused by bearerAuthentication, unless a gateway has checked the proof', async () => {
    const { home, issuer } = await loggedIn('https://api.test', '--dpop');
    const token = await home.ok('token');
    const statusWith = async (options, scheme) => {
      const guard = bearerAuthentication({
        issuer: issuer.url,
        audience: 'https://api.test',
        ...options,
      });
      const url = await serve((request, response) =>
        guard(request, response, () => response.end()),
      );
      const ask = async () =>
        (await fetch(url, { headers: { authorization: `${scheme} ${token}` } })).status;
      // The second time, the token is one that it remembers.
      return [await ask(), await ask()];
    };
    for (const scheme of ['Bearer', 'DPoP']) {
      expect(await statusWith({}, scheme)).toEqual([401, 401]);
      expect(await statusWith({ allowDpopBound: true }, scheme)).toEqual([200, 200]);
    }
  });

  it.each([undefined, 'okta'])(
    'makes a stolen token useless at the local issuer, like %s',
    async (like) => {
      const { home, issuer } = await loggedIn('https://api.test', '--dpop', { like });
      const token = await home.ok('token --refresh');
      expect((await issuer.requests()).filter(({ status }) => status >= 400)).toEqual([]);
      expect((await issuer.userinfo(token)).status).toBe(401);
      const traded = await issuer.post('/token', { client_id: 'thief', ...tokenExchange(token) });
      expect(traded.status).toBe(400);
    },
  );
});

describe('a client certificate', () => {
  /** A server that needs no certificate, and answers with the thumbprint of any that it is shown. */
  const serveThumbprints = (tls) =>
    serveMutualTls(
      tls,
      (request, response) => response.end(thumbprintIn(request) ?? 'none'),
      false,
    );

  async function setUp() {
    const tls = createCertificates();
    const { cert, key, middle } = tls.createClient('ann');
    const other = await serveThumbprints(tls);
    const api = await serveMutualTls(tls, (request, response) => {
      if (request.url === '/away') response.writeHead(302, { location: other }).end();
      else if (request.url === '/gzip')
        response.writeHead(201, { 'content-encoding': 'gzip' }).end(gzipSync('tea'));
      else if (request.url === '/endless') response.write('a');
      else request.pipe(response.setHeader('x-seen', 'yes'));
    });
    const { home, logIn } = await loggedIn(api);
    home.write('client.pem', key + cert + middle);
    await logIn(`--ca-file ${tls.caFile} --cert-file client.pem`);
    return { home, api, other, tls };
  }

  it('is shown to the API by api, proxy and fetchFor, and to no other server', async () => {
    const { home, api, other } = await setUp();
    const [proxy, fetchApi] = [await startAuthctlProxy(home, api), fetchIn(home, api)];
    const post = { method: 'POST', body: 'tea' };
    expect([
      await home.ok('api /x -d tea'),
      await (await fetch(proxy.url, post)).text(),
      await (await fetchApi(api, post)).text(),
    ]).toEqual(['tea', 'tea', 'tea']);
    const [name] = Object.keys(JSON.parse(await home.ok('profile export')).profiles);
    expect([
      await home.ok('api /away'),
      await (await fetchApi(`${api}/away`)).text(),
      await home.ok(`api ${other} --profile ${name}`),
    ]).toEqual(['none', 'none', 'none']);
    expect(await home.ok('profile export')).not.toContain('client.pem');
    const unusable = `profile set ${name} --cert-file ${home.write('empty.pem', '')}`;
    expect((await home.error(unusable)).message).toContain('no certificate');
  });

  it('leaves fetchFor a fetch: its redirects, streams, compression and signal', async () => {
    const { home, api, other } = await setUp();
    const fetchApi = fetchIn(home, api);
    expect(await fetchApi(`${api}/away`)).toMatchObject({ redirected: true, url: `${other}/` });
    expect((await fetchApi(`${api}/away`, { redirect: 'manual' })).status).toBe(302);
    await expect(fetchApi(`${api}/away`, { redirect: 'error' })).rejects.toThrow(TypeError);
    const packed = await fetchApi(`${api}/gzip`);
    expect([packed.status, await packed.text()]).toEqual([201, 'tea']);
    const streamed = await fetchApi(api, {
      method: 'PUT',
      body: Readable.from(['t', 'ea']),
      duplex: 'half',
    });
    expect([streamed.headers.get('x-seen'), await streamed.text()]).toEqual(['yes', 'tea']);
    const stopping = new AbortController();
    const endless = (await fetchApi(`${api}/endless`, { signal: stopping.signal })).text();
    stopping.abort();
    await expect(endless).rejects.toMatchObject({ name: 'AbortError' });
  });

  it('is not repeated if its text is given in place of its path', async () => {
    const { key } = createCertificates();
    const body = key.split('\n').slice(1, -2).join('');
    for (const text of [key, btoa(key), body]) {
      const env = { AUTHCTL_CERT_FILE: 'client.pem', AUTHCTL_CERT_KEY_FILE: text };
      const errors = [
        await createHome(env).error('token'),
        await createHome().error(['login', `--cert-key-file=${text}`]),
      ];
      expect(errors.map(({ exit }) => exit)).toEqual([2, 2]);
      expect(JSON.stringify(errors)).not.toContain(text.slice(30, 50));
    }
  });

  it('in a variable is kept from an issuer that an API has named', async () => {
    const { home, api, tls } = await setUp();
    const stranger = await serveThumbprints(tls);
    const issuer = await startOpenIssuer();
    issuer.signInAs('ann');
    const profiles = { stranger: { issuer: issuer.url, issuerNamedBy: 'api', resource: stranger } };
    await home.ok(
      `profile import ${home.write('team.json', JSON.stringify({ version: 2, profiles }))}`,
    );
    const env = { AUTHCTL_CERT_FILE: 'client.pem', NODE_EXTRA_CA_CERTS: tls.caFile };
    await home.ok('login --profile stranger --method browser', { env });
    for (const flags of ['', '--profile stranger'])
      expect(await home.ok(`api ${stranger} ${flags}`.trim(), { env })).toBe('none');
    expect(await home.ok(`api ${api} -d tea`)).toBe('tea');
  });
});
