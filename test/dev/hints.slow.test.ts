import { describe, expect, it } from 'vitest';
import { authorization, serveTemporary, startDevServer } from '../support/dev-server.js';
import { createHome } from '../support/home.js';
import { freePort } from '../support/server.js';

const LOOPBACK = 'http://localhost:1/back';

it.each([
  ['--issuer http://auth.localhost:0 --listen 127.0.0.1:PORT', '', '--port PORT'],
  ['--issuer https://auth.localhost:0 --listen 127.0.0.1:PORT', '', '--port PORT'],
  ['--listen 127.0.0.1:PORT', 'http://127.0.0.1:0', '--port PORT'],
  ['', 'http://127.0.0.1:0', '--port PORT'],
  ['--port PORT', 'https://localhost:9400', '--https'],
])('serves `%s` at the profile issuer "%s" once %s is added', async (flags, issuer, added) => {
  const [home, port] = [createHome(), await freePort()];
  const line = (more = '') => `dev serve ${flags} ${more}`.replaceAll('PORT', port);
  if (issuer) await home.ok(`profile set local --issuer ${issuer}`);
  expect((await home.error(line())).hint).toContain(`Add ${added.split(' ')[0]}`);
  await home.start(line(added)).waitFor(/Serving the local issuer/);
});

describe('the page for an unknown client', () => {
  const ask = (server, client_id, uri) =>
    server.get(authorization(server.issuer, uri, { client_id }).path);
  const textOf = ({ body }) => body.replace(/<[^>]*>/g, '');

  it.each([
    ['--open', 'clïent', LOOPBACK, false],
    ['', 'clïent', LOOPBACK, false],
    ['', 'app', 'https://app.example.test/back', false],
    ['', 'app', LOOPBACK, true],
  ])('with "%s", for %s at %s, offers --open: %s', async (flags, id, uri, isOffered) => {
    const text = textOf(await ask(await serveTemporary(flags), id, uri));
    expect(text).toContain('not registered');
    expect(text.includes('--open')).toBe(isOffered);
    // A temporary issuer would not see that client.
    expect(text).not.toContain('dev client add');
    if (isOffered) expect((await ask(await serveTemporary(), id, uri)).status).toBe(303);
  });

  it('gives a command that registers it', async () => {
    const server = await startDevServer();
    const [, line] = /authctl (dev client .*)/.exec(textOf(await ask(server, 'app', LOOPBACK)));
    await server.home.ok(line);
    expect((await ask(server, 'app', LOOPBACK)).status).toBe(303);
  });
});

it('tells on the sign-in page how a temporary issuer gets users', async () => {
  const server = await serveTemporary('');
  const { path } = authorization(server.issuer, LOOPBACK, { client_id: 'authctl' });
  const { headers } = await server.get(path);
  const cookie = headers.getSetCookie().map((it) => it.split(';')[0]);
  const page = await fetch(new URL(headers.get('location'), server.issuer), {
    headers: { cookie: cookie.join('; ') },
  });
  expect(await page.text()).toContain('--temporary --import FILE');
});
