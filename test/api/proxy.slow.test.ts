import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { decodeJwt } from 'jose';
import { expect, it, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { createClock } from '../support/home.js';
import { loggedIn, newMachine, running, send, startAuthctlProxy, tokenOf } from './support.js';

it('forwards below its URL with the token, without reading the store again, until it is stopped', async () => {
  const { home, api, proxy } = await running('/v1');
  const token = await home.ok('token');
  rmSync(join(home.data, 'sessions'), { recursive: true });
  expect(proxy.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  const headers = {
    authorization: 'Bearer dummy',
    connection: 'x-hop',
    'x-hop': '1',
    'x-kept': '1',
  };
  const { body } = await send(proxy, { method: 'PUT', path: '/a%2Fb?c=..', headers, body: 'd' });
  expect(JSON.parse(body)).toEqual({ method: 'PUT', url: '/v1/a%2Fb?c=..', body: 'd' });
  expect(api.seen[0]).toMatchObject({
    token,
    headers: { host: new URL(api.url).host, 'x-kept': '1' },
  });
  expect(api.seen[0].headers).not.toHaveProperty('x-hop');

  // Java's client adds this offer to every request.
  const offer = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': 'AA' };
  expect(
    JSON.parse((await send(proxy, { method: 'POST', headers: offer, body: 'e' })).body),
  ).toEqual({ method: 'POST', url: '/v1', body: 'e' });

  api.routes['/v1/moved'] = (request, response) =>
    response.writeHead(302, { location: request.headers['x-to'] }).end();
  for (const [to, location] of [
    [`${api.url}/v1/b?c`, '/b?c'],
    ['b', '/b'],
    ['/v2', `${api.url}/v2`],
  ])
    expect((await send(proxy, { path: '/moved', headers: { 'x-to': to } })).headers.location).toBe(
      location,
    );

  api.routes['/v1/same'] = (_, response) => response.writeHead(304, { 'content-length': 9 }).end();
  expect((await send(proxy, { path: '/same' })).status).toBe(304);

  proxy.child.kill('SIGTERM');
  expect((await proxy.done).code).toBe(0);
});

it('refuses a foreign Host, a web page, and any way to see the token or leave the API', async () => {
  const { api, proxy } = await running('/v1', '--allow-origin http://localhost:5173');
  for (const [status, options] of [
    [403, { headers: { host: 'rebound.example.test' } }],
    [403, { headers: { host: 'localhost.example.test:80' } }],
    [403, { headers: { origin: 'https://page.example.test' } }],
    [403, { headers: { origin: 'http://localhost:5174' } }],
    [403, { headers: { origin: 'null' } }],
    [403, { headers: { 'sec-fetch-site': 'cross-site' } }],
    [403, { headers: { 'sec-fetch-site': 'same-site' } }],
    [
      403,
      {
        headers: {
          origin: 'https://page.example.test',
          connection: 'upgrade',
          upgrade: 'websocket',
        },
      },
    ],
    [405, { method: 'TRACE' }],
    ...['/..', '/../x', '/a/%2e%2E/../x', '/..%2fx', '/..;/x', '/..\\x', `${api.url}/x`].map(
      (path) => [400, { path }],
    ),
  ]) {
    expect((await send(proxy, options)).status, JSON.stringify(options)).toBe(status);
  }

  const origin = 'http://localhost:5173';
  const asking = {
    origin,
    'access-control-request-method': 'PUT',
    'access-control-request-headers': 'x-a',
  };
  expect((await send(proxy, { method: 'OPTIONS', headers: asking })).headers).toMatchObject({
    'access-control-allow-origin': origin,
    'access-control-allow-methods': 'PUT',
    'access-control-allow-headers': 'x-a',
  });
  expect(api.seen).toEqual([]);
  expect(await send(proxy, { headers: { origin, 'sec-fetch-site': 'cross-site' } })).toMatchObject({
    status: 200,
    headers: { 'access-control-allow-origin': origin },
  });
});

/** A browser from before the Sec-Fetch headers. */
const OLD_BROWSER = { 'user-agent': 'Mozilla/5.0 (Macintosh) Safari/605', 'accept-language': 'en' };

it('tells what a page has caused from what a person or a program asks for', async () => {
  const { proxy } = await running();
  const typed = { 'sec-fetch-site': 'none', 'sec-fetch-mode': 'navigate' };
  const referer = 'https://page.example.test/';
  for (const [status, headers] of [
    [403, { ...typed, 'sec-purpose': 'prefetch' }],
    [403, { ...typed, 'sec-purpose': 'prefetch;prerender' }],
    [403, { ...typed, 'sec-purpose': 'something-new' }],
    [403, { ...typed, purpose: 'prefetch' }],
    [403, { 'x-moz': 'prefetch' }],
    [403, { 'x-purpose': 'Preview' }],
    [403, { ...typed, 'sec-fetch-mode': 'no-cors' }],
    [403, { ...typed, referer }],
    [403, { ...OLD_BROWSER, referer }],
    [200, typed],
    [200, OLD_BROWSER],
    [200, { ...OLD_BROWSER, referer: `${proxy.url}/page` }],
    [200, { 'sec-fetch-site': 'same-origin', 'sec-purpose': 'prefetch' }],
    // A browser's extension, Node's fetch, and curl.
    [200, { 'sec-fetch-site': 'none', 'sec-fetch-mode': 'cors' }],
    [200, { 'sec-fetch-mode': 'cors', 'accept-language': '*', referer }],
    [200, { referer, purpose: 'billing' }],
  ]) {
    expect((await send(proxy, { headers })).status, JSON.stringify(headers)).toBe(status);
  }
});

it('passes on a program’s cookies, and of a browser’s only those that the API has set', async () => {
  const origin = 'http://localhost:5173';
  const { api, proxy } = await running('', `--allow-origin ${origin}`);
  const set = (cookies) => {
    api.routes['/set'] = (_, response) => response.setHeader('set-cookie', cookies).end();
    return send(proxy, { path: '/set' });
  };
  const received = async (headers) => (await send(proxy, { headers })) && api.seen.at(-1).headers;
  await set(['id = a=b ; HttpOnly', 'theme="dark"', '=bare']);

  const cookie = 'id=of-another-app; id=a=b; other=1; theme="dark"; bare';
  for (const browser of [{ 'sec-fetch-site': 'none' }, { origin }, OLD_BROWSER]) {
    expect((await received({ ...browser, cookie })).cookie).toBe('id=a=b; theme="dark"; bare');
    expect(await received({ ...browser, cookie: 'other=1' })).not.toHaveProperty('cookie');
  }
  const referer = `${origin}/private?code=1`;
  for (const agent of ['curl/8', 'Mozilla/5.0 (Windows NT 10.0) WindowsPowerShell/5.1']) {
    const headers = { 'user-agent': agent, cookie, referer };
    expect(await received(headers)).toMatchObject(headers);
  }
  const ping = await received({ origin, referer, 'ping-from': referer, 'ping-to': referer });
  expect(JSON.stringify(ping)).not.toContain(origin);
  const own = { 'sec-fetch-site': 'same-origin', referer: `${proxy.url}/page` };
  expect(await received(own)).toMatchObject(own);

  // The cookies that have gone unused for longest make room for new ones.
  for (let round = 0; round < 50; round++) {
    await set(Array.from({ length: 100 }, (_, index) => `n=${round}.${index}`));
    await received({ origin, cookie: 'id=a=b' });
  }
  expect((await received({ origin, cookie: `${cookie}; n=49.0` })).cookie).toBe('id=a=b; n=49.0');
});

it('listens only on loopback, and names a port that is taken', async () => {
  const { home, api } = await loggedIn();
  expect(await home.error('proxy / --listen 0.0.0.0:0')).toMatchObject({ exit: 2 });
  expect(await home.error('proxy / --allow-origin *')).toMatchObject({ exit: 2 });
  expect(await home.error(`proxy / --listen ${new URL(api.url).host}`)).toMatchObject({
    code: 'port_in_use',
  });
});

it('renews once for many 401s and repeats each, and says when the API is down', async () => {
  const { home, api, issuer, proxy } = await running();
  const old = await home.ok('token');
  api.refuses = (token) => token === old;
  const bodies = [...'abcdefgh'];
  const replies = await Promise.all(bodies.map((body) => send(proxy, { method: 'POST', body })));
  expect(replies.map((it) => JSON.parse(it.body).body)).toEqual(bodies);
  expect(issuer.refreshes()).toHaveLength(1);

  // A stream cannot be repeated, but the request after it has a new token.
  const second = await home.ok('token');
  api.refuses = (token) => token === second;
  const streamed = { method: 'POST', headers: { 'transfer-encoding': 'chunked' }, body: 'x' };
  expect([(await send(proxy, streamed)).status, (await send(proxy, streamed)).status]).toEqual([
    401, 200,
  ]);

  api.server.close().closeAllConnections();
  const { status, body } = await send(proxy);
  expect([status, JSON.parse(body).error.code]).toEqual([502, 'issuer_unreachable']);
});

it('streams both ways at once, and tells the API when the client leaves', async () => {
  const { api, proxy } = await running();
  let closed = false;
  api.routes['/echo'] = (request, response) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    request.pipe(response.on('close', () => (closed = true)));
  };
  const upload = request(`${proxy.url}/echo`, { method: 'POST' });
  upload.write('data: 0\n\n');
  const [events] = await once(upload, 'response');
  for (const number of [0, 1, 2]) {
    if (number > 0) upload.write(`data: ${number}\n\n`);
    expect(String(await once(events, 'data'))).toBe(`data: ${number}\n\n`);
  }
  events.on('error', () => {}).destroy();
  await vi.waitFor(() => expect(closed).toBe(true), 60_000);

  api.routes['/cut'] = (_, response) => response.write('half', () => response.destroy());
  await expect(
    fetch(`${proxy.url}/cut`).then((it) => (it.ok ? it.text() : Promise.reject(it))),
  ).rejects.toBeDefined();
});

it('carries a WebSocket, renews for it, and passes on its refusal', async () => {
  const { home, api, proxy } = await running();
  const old = await home.ok('token');
  const verifyClient = ({ req }, done) =>
    req.url === '/closed' ? done(false, 404, 'no such room') : done(tokenOf(req) !== old, 401);
  new WebSocketServer({ server: api.server, verifyClient }).on('connection', (socket) => {
    socket.send('hello');
    socket.on('message', (data) => socket.close(4000, `got ${data}`));
  });
  const socket = new WebSocket(`${proxy.url}/room`, ['chat']);
  expect(String((await once(socket, 'message'))[0])).toBe('hello');
  expect(socket.protocol).toBe('chat');
  socket.send('bye');
  expect((await once(socket, 'close')).map(String)).toEqual(['4000', 'got bye']);

  const [, refusal] = await once(new WebSocket(`${proxy.url}/closed`), 'unexpected-response');
  expect([refusal.statusCode, await text(refusal)]).toEqual([404, 'no such room']);
});

it('runs on a client grant from variables, and repeats it when the token is due', async () => {
  const { home, api, issuer } = await newMachine();
  const clock = createClock(home);
  const env = { AUTHCTL_ISSUER: issuer.url, AUTHCTL_CLIENT_ID: 'cli', AUTHCTL_CLIENT_SECRET: 's' };
  const proxy = await startAuthctlProxy(home, api.url, { env: { ...env, ...clock.env } });
  await send(proxy);
  const [{ token: first }] = api.seen;
  issuer.lifetime = 7200;
  clock.stopAt(decodeJwt(first).exp);
  expect((await send(proxy)).status).toBe(200);
  expect(api.seen[1].token).not.toBe(first);
  expect(home.state()).toEqual({});
});
