import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import * as zlib from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { serve } from '../support/server.js';
import { runSync } from '../support/sync.js';
import { KEYS, openTerminal } from '../support/terminal.js';
import { answers, loggedIn, raw } from './support.js';

const HTML = { 'content-type': 'text/html' };
const JSON_TYPE = { 'content-type': 'application/json' };

describe('compression', () => {
  it.each([
    ['gzip', zlib.gzipSync],
    ['br', zlib.brotliCompressSync],
    ['deflate', zlib.deflateSync],
    ['gzip, BR', (it) => zlib.brotliCompressSync(zlib.gzipSync(it))],
  ])('by %s is undone, and fails if it is cut short', async (coding, compress) => {
    const { home, api } = await loggedIn();
    const [headers, bytes] = [{ 'content-encoding': coding }, compress('tea '.repeat(99))];
    api.routes['/x'] = answers(200, headers, bytes);
    expect((await home.run('api /x')).stdout).toBe('tea '.repeat(99));
    expect(api.seen[0].headers['accept-encoding']).toBe('gzip, br');
    api.routes['/x'] = answers(200, headers, bytes.subarray(0, -6));
    expect((await home.error('api /x')).message).toContain('cut short');
    api.routes['/x'] = answers(200, headers);
    expect(await home.ok('api /x')).toBe('');
  });

  it.each(['Accept-Encoding:gzip', 'Range:bytes=0-'])(
    'is left alone with -H %s',
    async (header) => {
      const { home, api } = await loggedIn();
      const bytes = zlib.gzipSync('tea');
      api.routes['/x'] = answers(200, { 'content-encoding': 'gzip' }, bytes);
      await home.ok(`api /x -H ${header} -o out`);
      expect(fs.readFileSync(join(home.dir, 'out'))).toEqual(bytes);
    },
  );
});

describe('a terminal', () => {
  it('gets JSON indented as it arrives, and a pipe gets it as it is', async () => {
    const { home, api } = await loggedIn();
    const text = '{"b":1.0,"1":[12345678901234567890,{}]}';
    let stream;
    api.routes['/x'] = (_, it) => (stream = it.writeHead(200, JSON_TYPE)).write(text);
    const terminal = openTerminal(home, 'api /x');
    await terminal.waitFor(
      /^{\r\n {2}"b": 1.0,\r\n {2}"1": \[\r\n {4}12345678901234567890,[^]*}\r\n$/,
    );
    stream.end();
    expect(await terminal.exit()).toBe(0);
    api.routes['/x'] = answers(200, JSON_TYPE, text);
    expect((await home.run('api /x')).stdout).toBe(text);
  });

  it.each([
    ['image/png', '89504e470d0a1a0a0000000d', /binary \(image\/png\).*-o FILE/],
    ['application/pdf', '255044462d0a25e2e3cfd3', /binary/],
    ['text/plain; charset=iso-8859-1', '636166e9', /^café/],
    ['application/octet-stream', '636166c3a9', /^café/],
  ])('gets of %s only what is text', async (type, hex, shown) => {
    const { home, api } = await loggedIn();
    api.routes['/x'] = answers(200, { 'content-type': type }, Buffer.from(hex, 'hex'));
    const terminal = openTerminal(home, 'api /x');
    await terminal.waitFor(shown);
    expect([await terminal.exit(), terminal.screen()]).toEqual([
      0,
      expect.not.stringMatching(/PNG|PDF-/),
    ]);
  });
});

it('ends quietly when its reader has had enough', async () => {
  const { home, api } = await loggedIn();
  let stream;
  api.routes['/x'] = (_, response) => (stream = response).write('one\n');
  const run = home.start('api /x');
  await run.waitFor(/one/);
  run.child.stdout.destroy();
  stream.write(Buffer.alloc(1 << 20));
  expect(await run.done).toMatchObject({ code: 0, stderr: '' });
});

describe('-o', () => {
  async function setUp() {
    const { home, api } = await loggedIn();
    const path = home.write('out/report', 'old', 0o640);
    const saved = () => {
      const folder = join(path, '..');
      return fs.readdirSync(folder).map((it) => fs.readFileSync(join(folder, it), 'latin1'));
    };
    return { home, api, path, saved };
  }

  it('replaces a file whole, through a link, and keeps its mode', async () => {
    const { home, api, path, saved } = await setUp();
    const bytes = randomBytes(200_000);
    api.routes['/x'] = answers(200, { 'content-encoding': 'gzip' }, zlib.gzipSync(bytes));
    const { mode } = fs.statSync(path);
    fs.symlinkSync(path, join(home.dir, 'link'));
    expect(await home.run('api /x -o link')).toMatchObject({ code: 0, stdout: '', stderr: '' });
    expect([saved(), fs.statSync(path).mode]).toEqual([[bytes.toString('latin1')], mode]);
  });

  it.each([
    ['a refusal', answers(404, {}, 'no'), 1],
    ['a 304', answers(304), 0],
    ['a sign-in page', answers(302, { location: '/a?client_id=b&response_type=code' }), 4],
    ['a body that is cut', (_, it) => it.write('half', () => it.destroy()), 6],
  ])('leaves a file alone after %s', async (_, route, code) => {
    const { home, api, path, saved } = await setUp();
    api.routes['/x'] = route;
    expect([(await home.run(['api', '/x', '-o', path])).code, saved()]).toEqual([code, ['old']]);
  });

  it('shows progress on a terminal, and leaves nothing behind at Ctrl-C', async () => {
    const { home, api, path, saved } = await setUp();
    api.routes['/x'] = (_, it) =>
      it.writeHead(200, { 'content-length': 4096 }).write('x'.repeat(1024));
    const terminal = openTerminal(home, ['api', '/x', '-o', path]);
    await terminal.waitFor(/1.0 KiB of 4.0 KiB \(25%\)/);
    terminal.type(KEYS.ctrlC);
    expect([await terminal.exit(), saved()]).toEqual([130, ['old']]);
  });

  it.each(['out', 'absent/report'])(
    'sends no request for %s, which it cannot write',
    async (file) => {
      const { home, api } = await setUp();
      expect((await home.error(`api /x -d a=1 -o ${file}`)).message).toContain('Cannot write');
      expect(api.seen).toEqual([]);
    },
  );

  it.skipIf(process.platform === 'win32')('writes to a pipe, and does not replace it', async () => {
    const { home, api } = await setUp();
    api.routes['/x'] = answers(200, {}, 'tea');
    const pipe = join(home.dir, 'pipe');
    runSync('mkfifo', [pipe]);
    const read = fs.promises.readFile(pipe, 'utf8');
    await home.ok('api /x -o pipe');
    expect([await read, fs.statSync(pipe).isFIFO()]).toEqual(['tea', true]);
  });
});

describe('a request that does not reach the API', () => {
  it.each([
    ['-d a=1', 302, '/authorize?client_id=gateway&response_type=code'],
    ['', 302, '/idp?SAMLRequest=abc'],
    ['-d a=1', 303, '/oauth2/sign_in'],
    ['-X PUT', 307, '/Account/Enter?ReturnUrl=%2Forders'],
  ])('exits 4 if "%s" gets a %i to %s', async (flags, status, place) => {
    const { home, api } = await loggedIn();
    const gateway = await serve(answers(200, HTML, '<h1>Sign in</h1>'));
    api.routes['/orders'] = answers(status, { location: gateway + place });
    const { code, stdout, stderr } = await home.run(`api /orders ${flags}`);
    expect([code, stdout, api.seen.length]).toEqual([4, '', 1]);
    expect(stderr).toContain(`${new URL(api.url).host} sent the request to a sign-in page`);
  });

  it.each([
    [301, '/v2/orders', ['-d', 'a=1']],
    [302, '/orders/', ['-d', 'a=1']],
    [307, '/v2/orders', ['-d', '@-'], Buffer.alloc(2 << 20)],
  ])('exits 1 if a %i to %s would lose its body', async (status, location, flags, input) => {
    const { home, api } = await loggedIn();
    api.routes['/orders'] = (request, response) =>
      request.resume().on('end', () => response.writeHead(status, { location }).end());
    const { exit, message } = await home.error(['api', '/orders', ...flags], { input });
    expect([exit, message]).toEqual([1, expect.stringContaining(api.url + location)]);
  });

  it('is known by many names, and by a front page in answer to a POST', async () => {
    const { home, api } = await loggedIn();
    const pages = '/loginPage /authenticate /session/new /my.policy /adfs/ls/ /'.split(' ');
    for (const location of [...pages, '/login']) {
      api.routes['/auth/users'] = answers(302, { location });
      api.routes[location] = answers(200, pages.includes(location) ? HTML : JSON_TYPE, '{}');
      expect((await home.error('api /auth/users -d a=1')).exit, location).toBe(4);
    }
  });

  it('is not what a redirect to a result is taken for', async () => {
    const { home, api } = await loggedIn();
    api.routes['/orders/7'] = answers(200, HTML, 'page');
    api.routes['/auth/keys'] = answers(200, JSON_TYPE, '{}');
    api.routes['/docs/oauth-guide.html'] = answers(200, HTML, 'page');
    for (const location of [
      '/orders/7',
      '/orders/7?back=/orders',
      '/auth/keys',
      '/docs/oauth-guide.html',
    ]) {
      api.routes['/orders'] = answers(302, { location });
      expect((await home.run('api /orders -d a=1')).code).toBe(0);
    }
  });
});

it.each([
  [
    'an unasked 100',
    'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi',
    'hi',
  ],
  ['early hints', 'HTTP/1.1 103 Early\r\nLink: </a>\r\n\r\nHTTP/1.0 200 OK\r\n\r\nhi', 'hi'],
  ['large headers', `HTTP/1.1 200 OK\r\nX: ${'x'.repeat(100_000)}\r\n\r\nhi`, 'hi'],
  ['a 204 with a length', 'HTTP/1.1 204 No\r\nContent-Length: 2\r\n\r\n', ''],
  ['a 204 with a body', 'HTTP/1.1 204 No\r\nContent-Length: 2\r\n\r\nhi', ''],
])('takes a reply with %s', async (_, text, body) => {
  const { home, api } = await loggedIn();
  api.routes['/x'] = raw(text);
  expect(await home.ok('api /x')).toBe(body);
});

it.each([
  [
    'headers past the limit',
    raw(`HTTP/1.1 200 OK\r\nX: ${'x'.repeat(300_000)}\r\n\r\n`),
    /256 KiB/,
  ],
  [
    'an unasked upgrade',
    raw('HTTP/1.1 101 Up\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n'),
    /cut/,
  ],
  ['no answer', () => {}, /No complete answer .* in 1 s/, { AUTHCTL_TIMEOUT: '1' }],
])('fails on %s', async (_, route, message, env) => {
  const { home, api } = await loggedIn();
  api.routes['/x'] = route;
  expect(await home.error('api /x', { env })).toMatchObject({
    exit: 6,
    message: expect.stringMatching(message),
  });
});

it('follows a Location in raw UTF-8, and fails on one that leads nowhere', async () => {
  const { home, api } = await loggedIn();
  api.routes['/x'] = answers(302, { location: Buffer.from('/é').toString('latin1') });
  await home.ok('api /x');
  expect(api.seen.at(-1).url).toBe('/%C3%A9');
  for (const headers of [{}, { location: 'myapp://login' }]) {
    api.routes['/x'] = answers(302, headers);
    expect((await home.error('api /x')).exit).toBe(1);
  }
});

it('reports a refusal whose body is not compressed as it says', async () => {
  const { home, api } = await loggedIn();
  api.routes['/x'] = answers(403, { 'content-encoding': 'gzip' }, 'no');
  expect((await home.error('api /x')).exit).toBe(3);
});
