import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { browser, logInByBrowser } from '../../src/methods/browser.js';
import { HttpClient } from '../../src/net/http-client.js';
import { RemoteIssuer } from '../../src/oauth/remote-issuer.js';
import { PublicCache } from '../../src/store/public-cache.js';
import { createKey, reply } from '../support/fake-issuer.js';
import { callbackFor, setUpBrowserLogin } from '../support/flows.js';
import { createHome } from '../support/home.js';
import { freePort, serve } from '../support/server.js';
import { DESKTOP, SSH } from '../support/stand-in.js';
import { KEYS, openTerminal } from '../support/terminal.js';

describe('a browser login', () => {
  it('commits to a PKCE verifier, with a state and nonce of its own', async () => {
    const { issuer, begin } = await setUpBrowserLogin();
    const [other, flow] = [await begin(), await begin()];
    await flow.finish();
    await flow.identity();
    const asked = Object.fromEntries(flow.url.searchParams);
    const [{ code_verifier, redirect_uri }] = issuer.received('/token');
    expect(asked).toMatchObject({
      code_challenge: createHash('sha256').update(code_verifier).digest('base64url'),
      code_challenge_method: 'S256',
      redirect_uri,
    });
    for (const name of ['state', 'nonce', 'code_challenge']) {
      expect(asked[name]).not.toBe(other.url.searchParams.get(name));
    }
  });

  it('keeps waiting through stray requests and a wrong state', async () => {
    const { issuer, begin } = await setUpBrowserLogin();
    const flow = await begin();
    const strays = [
      fetch(new URL('/favicon.ico', flow.callback())),
      fetch(new URL('/callback', flow.callback())),
      fetch(flow.callback(), { method: 'POST' }),
      flow.finish({ state: 'another', code: 'stray' }),
      flow.finish({ state: 'another', error: 'access_denied' }),
    ];
    expect((await Promise.all(strays)).map((it) => it.status)).toEqual([404, 400, 400, 400, 400]);
    const page = await flow.finish();
    expect(page.headers.get('cache-control')).toBe('no-store');
    expect((await flow.identity()).name).toBe('alice');
    expect(issuer.received('/token').map(({ code }) => code)).toEqual(['planted-code']);
  });

  it.each([
    ['another nonce', (issuer) => issuer.grant('alice', { nonce: 'another' }), /nonce/],
    ['no nonce', (issuer) => issuer.grant(), /nonce/],
    ['no ID token', () => ({ access_token: 'opaque' }), /no ID token/],
    ['another issuer', (it, nonce) => it.grant('a', { nonce, iss: 'https://o.test' }), /issuer is/],
    ['another audience', (it, nonce) => it.grant('a', { nonce, aud: 'other' }), /audience/],
    [
      'a foreign signature',
      async (issuer, nonce) => ({
        access_token: 'opaque',
        id_token: await issuer.sign({ aud: 'cli', nonce }, { key: await createKey() }),
      }),
      /no key for it/,
    ],
  ])('refuses a reply with %s, and saves nothing', async (_, answer, message) => {
    const { issuer, home, begin } = await setUpBrowserLogin();
    const flow = await begin('--method browser --scope openid');
    issuer.routes['/token'] = () => answer(issuer, flow.nonce);
    expect(await (await flow.finish()).text()).toContain('Login failed');
    expect(await flow.error()).toMatchObject({ exit: 4, message: expect.stringMatching(message) });
    expect(home.state()).toEqual({});
  });

  it('does not redeem a code that comes back in another issuer’s name', async () => {
    const { issuer, begin } = await setUpBrowserLogin();
    const flow = await begin();
    await flow.finish({ iss: 'https://other.example.test' });
    expect((await flow.error()).message).toContain('"iss"');
    expect(issuer.received('/token')).toEqual([]);
  });

  it('never sends a code twice', async () => {
    const { issuer, begin } = await setUpBrowserLogin();
    const flow = await begin();
    issuer.routes['/token'] = () => reply(502);
    await flow.finish();
    expect((await flow.error()).exit).toBe(6);
    expect(issuer.received('/token')).toHaveLength(1);
  });

  it('listens at the host, port and path it is given', async () => {
    const { begin } = await setUpBrowserLogin();
    const port = await freePort();
    const flow = await begin(`--method browser --redirect-uri http://localhost:${port}/done`);
    expect(flow.url.searchParams.get('redirect_uri')).toBe(`http://localhost:${port}/done`);
    await fetch(`http://127.0.0.1:${port}/done${flow.callback().search}`);
    await flow.identity();
  });

  it('says so when the port is taken', async () => {
    const { issuer, home } = await setUpBrowserLogin();
    const flags = `--method browser --redirect-uri ${await serve(() => {})}/callback`;
    expect((await home.error(`${issuer.loginCommand} ${flags}`)).code).toBe('port_in_use');
  });

  it.each([
    '--redirect-uri http://app.example.test/callback',
    '--redirect-uri http://user:pw@127.0.0.1/callback',
    '--param state=fixed',
    '--param code_challenge_method=plain',
  ])('refuses %s', async (flags) => {
    const { exit, code } = await createHome().error(`login --method browser ${flags}`);
    expect([exit, code]).toEqual([2, 'usage']);
  });

  it('sends nobody to a login page that is not HTTPS', async () => {
    const { issuer, home } = await setUpBrowserLogin({
      authorization_endpoint: 'http://id.example.test/a',
    });
    const { message } = await home.error(`${issuer.loginCommand} --method browser`);
    expect(message).toContain('does not use HTTPS');
  });

  it('hands the address to BROWSER as one argument, and keeps its output off stdout', async () => {
    const { home, begin } = await setUpBrowserLogin();
    const script = `console.log('noise'); require('fs').writeFileSync('opened', process.argv[2])`;
    const BROWSER = `${process.execPath} ${home.write('browser.cjs', script)} app=%s`;
    const flow = await begin('--method browser', { BROWSER });
    const opened = () =>
      expect(readFileSync(join(home.dir, 'opened'), 'utf8')).toBe(`app=${flow.url}`);
    await vi.waitFor(opened, { timeout: 60_000 });
    await flow.finish();
    await flow.identity();
  });

  it('goes on to the next program in BROWSER when one is missing or fails', async () => {
    const { home, begin } = await setUpBrowserLogin();
    const script = home.write(
      'my browser.cjs',
      `require('fs').writeFileSync('opened', process.argv[2])`,
    );
    const node = `"${process.execPath}"`;
    const entries = ['missing', `${node} -e process.exit(1) %s`, `${node} '${script}' '%s'`];
    const flow = await begin('--method browser', { BROWSER: entries.join(delimiter) });
    const opened = () => expect(readFileSync(join(home.dir, 'opened'), 'utf8')).toBe(flow.url.href);
    await vi.waitFor(opened, { timeout: 60_000 });
  });

  it.each(['missing', 'file/x'])('warns and goes on when BROWSER is %s', async (program) => {
    const { home, begin } = await setUpBrowserLogin();
    home.write('file', '');
    const flow = await begin('--method browser', { BROWSER: join(home.dir, program) });
    await flow.waitFor(/warning: Cannot start the program in BROWSER/);
    await flow.finish();
    expect((await flow.identity()).name).toBe('alice');
  });
});

describe('a login to another account', () => {
  it.each([
    ['login consent', {}, {}],
    ['select_account consent', { prompt_values_supported: ['login', 'select_account'] }, {}],
    ['consent', { prompt_values_supported: ['consent'] }, {}],
    ['select_account', {}, { preset: 'entra' }],
    ['none', {}, { params: { prompt: 'none' } }],
  ])('asks for prompt=%s, given %j and %j', async (prompt, metadata, given) => {
    const { issuer: server } = await setUpBrowserLogin(metadata);
    const settings = { issuer: server.url, clientId: 'cli', scopes: ['offline_access'], ...given };
    const now = () => Date.now() / 1000;
    const http = new HttpClient({ env: {}, now });
    const issuer = new RemoteIssuer(settings, http, new PublicCache(now), now);
    const user = { awaitApproval: (approval) => Promise.reject(approval) };
    const request = browser.request(user, { anotherAccount: true });
    const { url, advice } = await logInByBrowser({ issuer, remember: true }, request).catch(
      (it) => it,
    );
    expect(new URL(url).searchParams.get('prompt')).toBe(prompt);
    expect(advice).toContain('private window');
  });
});

describe('a login with no --method', () => {
  const noDevice = { device_authorization_endpoint: undefined };
  it.each([
    ['on a desktop', '/authorize', DESKTOP, {}],
    ['over SSH', '/activate', SSH, {}],
    ['on a desktop with --no-browser', '/activate', DESKTOP, {}, '--no-browser'],
    [
      'where the issuer gives no codes',
      '/activate',
      DESKTOP,
      { response_types_supported: ['token'] },
    ],
    ['with no display and no device flow', '/authorize', {}, noDevice],
  ])('%s goes to %s', async (_, path, env, metadata, flags = '') => {
    const { begin } = await setUpBrowserLogin(metadata);
    expect((await begin(flags, env)).url.pathname).toBe(path);
  });

  it('tells a user over SSH to forward the port, if only the browser is offered', async () => {
    const { begin } = await setUpBrowserLogin(noDevice);
    const flow = await begin('', SSH);
    const { port } = flow.callback();
    expect(flow.output.stderr).toContain(`ssh -L ${port}:127.0.0.1:${port}`);
  });

  async function beginOverSsh(env = SSH) {
    const { issuer, home } = await setUpBrowserLogin(noDevice);
    const terminal = openTerminal(home, issuer.loginCommand, { env });
    const url = new URL((await terminal.waitFor(/open (\S+)\s/))[1]);
    issuer.routes['/token'] = () => issuer.grant('alice', { nonce: url.searchParams.get('nonce') });
    await terminal.waitFor('Address: ');
    return { issuer, terminal, url };
  }

  it('takes the address of the failed tab at the terminal, however long', async () => {
    const { issuer, terminal, url } = await beginOverSsh();
    terminal.type(url.href + KEYS.enter);
    await terminal.waitFor('not the address that the login ends on');
    const code = 'c'.repeat(5000);
    terminal.type(callbackFor(url, { code }).href + KEYS.enter);
    await terminal.waitFor('Logged in as alice');
    expect(await terminal.exit()).toBe(0);
    expect(issuer.received('/token')).toMatchObject([{ code }]);
  });

  it('takes the address of the failed tab in a container that has a display', async () => {
    const env = { ...DESKTOP, BROWSER: 'none', REMOTE_CONTAINERS: 'true' };
    const { terminal, url } = await beginOverSsh(env);
    terminal.type(callbackFor(url, { code: 'c' }).href + KEYS.enter);
    expect(await terminal.exit()).toBe(0);
  });

  it('stops asking for that address when the browser gets through, or at Ctrl-C', async () => {
    const [forwarded, cancelled] = [await beginOverSsh(), await beginOverSsh()];
    await fetch(callbackFor(forwarded.url, { code: 'c' }));
    cancelled.terminal.type(KEYS.ctrlC);
    expect([await forwarded.terminal.exit(), await cancelled.terminal.exit()]).toEqual([0, 130]);
  });

  it('waits for nobody in CI: it uses a client secret, or fails at once', async () => {
    const { issuer, home } = await setUpBrowserLogin();
    expect((await home.error(issuer.loginCommand, { env: { CI: 'true' } })).exit).toBe(4);
    const env = { CI: 'true', AUTHCTL_CLIENT_SECRET: 'secret' };
    expect((await home.json(issuer.loginCommand, { env })).method).toBe('client');
  });
});
