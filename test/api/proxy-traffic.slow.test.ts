import { once } from 'node:events';
import { connect } from 'node:net';
import { decodeJwt } from 'jose';
import { describe, expect, it, vi } from 'vitest';
import { reply } from '../support/fake-issuer.js';
import { createClock } from '../support/home.js';
import { answers, loggedIn, raw, running, send, startAuthctlProxy } from './support.js';

const NAME = Buffer.from('attachment; filename="報告 é.pdf"').toString('latin1');

describe('a request', () => {
  it('gets the query of the proxy’s URL, and its fixed headers', async () => {
    const { home, api } = await loggedIn();
    const proxy = await startAuthctlProxy(home, `${api.url}/v1?project=x%20y -H X-Team:core`);
    await send(proxy);
    await send(proxy, { path: '/a?b=%2B&project=z', headers: { 'x-team': 'other' } });
    expect(api.seen.map(({ url, headers }) => [url, headers['x-team']])).toEqual([
      ['/v1?project=x%20y', 'core'],
      ['/v1/a?project=x%20y&b=%2B', 'core'],
    ]);
  });

  it('may come from a page that the proxy has served, and from no other port', async () => {
    const { proxy } = await running();
    const statusFor = async (headers) => (await send(proxy, { method: 'POST', headers })).status;
    expect(await statusFor({ origin: proxy.url })).toBe(200);
    expect(await statusFor({ origin: 'null', 'sec-fetch-site': 'same-origin' })).toBe(200);
    expect(await statusFor({ origin: 'null', 'sec-fetch-site': 'cross-site' })).toBe(403);
    expect(await statusFor({ origin: 'http://127.0.0.1:1' })).toBe(403);
  });

  it('keeps its body with any method, and large or raw headers', async () => {
    const { api, proxy } = await running();
    const headers = { 'content-disposition': NAME, x: 'x'.repeat(15_000) };
    for (const framing of [{ 'content-length': 1 }, { 'transfer-encoding': 'chunked' }]) {
      const options = {
        method: 'DELETE',
        headers: { ...headers, ...framing },
        body: Buffer.from('d'),
      };
      expect(JSON.parse((await send(proxy, options)).body).body).toBe('d');
      expect(api.seen.at(-1).headers).toMatchObject(headers);
    }
  });
});

describe('a reply', () => {
  it.each([
    ['a length', '200 OK\r\nContent-Length: 2', 'hi'],
    ['no length', '200 OK', 'hi'],
    ['an unasked 100', '100 Continue\r\n\r\nHTTP/1.1 200 OK', 'hi'],
    ['large headers', `200 OK\r\nX: ${'x'.repeat(20_000)}`, 'hi'],
    ['a 204 that has a length', '204 No\r\nContent-Length: 2', ''],
  ])('keeps its body and a header in raw UTF-8, with %s', async (_, head, body) => {
    const { api, proxy } = await running();
    api.routes['/x'] = raw(`HTTP/1.1 ${head}\r\nContent-Disposition: ${NAME}\r\n\r\n${body}`);
    expect(await send(proxy, { path: '/x', maxHeaderSize: 50_000 })).toMatchObject({
      headers: { 'content-disposition': NAME },
      body,
    });
  });

  it('has links that stay in the proxy, where they stay in the API', async () => {
    const { api, proxy } = await running('/v1');
    const links = (own, other) =>
      `<${own}/a?page=2,3>; rel="next"; title="<b>", <${other}/v2>; rel=up, <${own}/{id}>`;
    const headers = { link: links(`${api.url}/v1`, ''), 'content-location': '/v1/a.json' };
    api.routes['/v1/a'] = answers(200, headers);
    expect((await send(proxy, { path: '/a' })).headers).toMatchObject({
      link: links(proxy.url, api.url).replace(`${proxy.url}/{`, `${api.url}/v1/{`),
      'content-location': '/a.json',
    });
  });

  it.each([
    ['/messages?id=1', '/messages?id=1', '/messages?id=1'],
    ['ORIGIN/mcp/messages/?id=1', '/mcp/messages/?id=1', '/mcp/messages/?id=1'],
    ['/mcp/sse/in?id=1', '/in?id=1', '/mcp/sse/in?id=1'],
    ['https://other.example/m', 'https://other.example/m'],
  ])('tells an MCP client that %s is at %s', async (named, told, reached) => {
    const { api, proxy } = await running('/mcp/sse');
    const events = (address) => `: hi\n\nevent: endpoint\r\ndata: ${address}\r\n\r\né`;
    const headers = { 'content-type': 'text/event-stream' };
    api.routes['/mcp/sse'] = answers(200, headers, events(named.replace('ORIGIN', api.url)));
    expect((await send(proxy)).body).toBe(events(told));
    const posted = async (path) =>
      JSON.parse((await send(proxy, { path, method: 'POST' })).body).url;
    if (reached) expect(await posted(told)).toBe(reached);
    expect(await posted('/m')).toBe('/mcp/sse/m');
    if (reached)
      expect(JSON.parse((await send(proxy, { path: told })).body).url).toMatch(/^\/mcp\/sse/);
  });
});

describe('the issuer', () => {
  it('is not asked again and again while the API turns every token down', async () => {
    const { api, issuer, proxy } = await running();
    api.routes['/no'] = answers(401);
    const started = performance.now();
    for (let count = 0; count < 50; count++) {
      const statuses = [(await send(proxy, { path: '/no' })).status, (await send(proxy)).status];
      expect(statuses).toEqual([401, 200]);
    }
    expect(issuer.refreshes().length).toBeLessThan(2 + (performance.now() - started) / 5000);
  });

  it('holds up no request while it hangs and the token is good', async () => {
    const { home, api, issuer } = await loggedIn();
    const clock = createClock(home);
    const env = { ...clock.env, AUTHCTL_TIMEOUT: '10m' };
    const proxy = await startAuthctlProxy(home, api.url, { env });
    const usual = issuer.routes['/token'];
    let answer;
    issuer.routes['/token'] = (it) => new Promise((go) => (answer = () => go(usual(it))));
    clock.stopAt(decodeJwt(await home.ok('token')).exp - 20);
    for (let count = 0; count < 3; count++) expect((await send(proxy)).status).toBe(200);
    await vi.waitFor(() => expect(answer).toBeDefined(), 60_000);
    answer();
    await vi.waitFor(async () => {
      await send(proxy);
      expect(api.seen.at(-1).token).not.toBe(api.seen[0].token);
    }, 60_000);
  });

  it('may end the login, which the client and the user are told until it is mended', async () => {
    const { home, api, issuer, proxy } = await running();
    const [old, usual] = [await home.ok('token'), issuer.routes['/token']];
    api.refuses = (token) => token === old;
    issuer.routes['/token'] = () => reply(400, { error: 'invalid_grant' });
    for (let count = 0; count < 3; count++) {
      const { status, body } = await send(proxy);
      expect([status, JSON.parse(body).error.hint]).toEqual([
        401,
        expect.stringContaining('authctl login'),
      ]);
    }
    await proxy.waitFor(/warning: .*authctl login/);
    issuer.routes['/token'] = usual;
    await issuer.login(home);
    expect((await send(proxy)).status).toBe(200);
  });
});

it.each(['end', 'resetAndDestroy'])(
  'lets go of WebSockets that %s before the API answers',
  async (leave) => {
    const { api, proxy } = await running();
    const open = new Set();
    api.server.on('upgrade', (_, socket) => {
      open.add(socket.resume().on('error', () => {}));
      for (const event of ['end', 'close'])
        socket.on(event, () => (open.delete(socket), socket.destroy()));
    });
    const { host, port } = new URL(proxy.url);
    const clients = Array.from({ length: 20 }, () => connect(port, '127.0.0.1').resume());
    const head = `GET / HTTP/1.1\r\nHost: ${host}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n`;
    for (const [index, client] of clients.entries()) client.write(head + 'early'.repeat(index % 2));
    await vi.waitFor(() => expect(open.size).toBe(20), 60_000);
    await Promise.all(clients.map((client) => once(client[leave](), 'close')));
    await vi.waitFor(() => expect(open.size).toBe(0), 60_000);
  },
);
