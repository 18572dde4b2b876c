import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { needsScope, newMachine } from '../api/support.js';
import { reply } from '../support/fake-issuer.js';
import { callbackFor } from '../support/flows.js';
import { createHome } from '../support/home.js';
import { KEYS, openTerminal } from '../support/terminal.js';

const NO_BROWSER = { env: { BROWSER: 'none' } };
const html = (status, text) => reply(status, `<h1>${text}</h1>`, { 'content-type': 'text/html' });
const registered = (issuer) =>
  issuer.requests.filter((it) => it.path === '/register').map((it) => JSON.parse(it.content));
/** Whether authctl itself is looking at a page, and not the browser. */
const isLook = ({ headers }) => headers['user-agent'] === 'authctl';
const profileOf = (home) => Object.values(home.settings().profiles)[0];

describe('what is registered', () => {
  it('is the address and the scopes that each login uses', async () => {
    const { home, api, issuer } = await newMachine();
    api.metadata = { scopes_supported: ['read'] };
    await home.ok(`login ${api.url}`);
    await home.ok('login');
    const [{ redirect_uris, scope }, ...others] = registered(issuer);
    expect([scope, others]).toEqual(['read offline_access', []]);
    expect(issuer.logins()).toMatchObject(Array(2).fill({ redirect_uri: redirect_uris[0], scope }));
  });

  it('is registered again if its port is taken', async () => {
    const { home, api, issuer } = await newMachine();
    await home.ok(`login ${api.url}`);
    const { port } = new URL(registered(issuer)[0].redirect_uris[0]);
    const squatter = createServer().listen(port, '127.0.0.1');
    onTestFinished(() => void squatter.close());
    await once(squatter, 'listening');
    await home.ok('login');
    expect(issuer.logins()[1]).toMatchObject({
      client_id: 'client-2',
      redirect_uri: registered(issuer)[1].redirect_uris[0],
    });
  });

  it('is registered again when an API asks for more scopes', async () => {
    const { home, api, issuer } = await newMachine();
    api.metadata = { scopes_supported: ['read'] };
    api.routes['/admin'] = needsScope('admin');
    expect(await home.ok(`api --login ${api.url}/admin`)).toBe('done');
    expect(registered(issuer)[1].scope).toBe('read offline_access admin');
  });

  it('is what the issuer says that it has registered', async () => {
    const { home, api, issuer } = await newMachine();
    api.metadata = { scopes_supported: ['read'] };
    issuer.registration = { scope: 'read' };
    for (const command of [`login ${api.url}`, 'login']) await home.ok(command);
    expect(issuer.logins()).toMatchObject(Array(2).fill({ client_id: 'client-1', scope: 'read' }));
  });

  it('has no scopes at an issuer that refuses to list them', async () => {
    const { home, api, issuer } = await newMachine();
    const refusal = { error: 'insufficient_scope', error_description: 'Not permitted clientScope' };
    issuer.intercept('/register', (it) =>
      JSON.parse(it.content).scope ? reply(403, refusal) : null,
    );
    await home.ok(`login ${api.url} --scope openid`);
    await home.ok('login --scope more');
    expect(issuer.logins().map((it) => it.client_id)).toEqual(['client-2', 'client-2']);
  });

  it.each([
    ['', 'client_secret_post'],
    ['--client-auth basic', 'client_secret_basic'],
  ])('is the one proof that the client then gives, with "%s"', async (flags, way) => {
    const { home, api, issuer } = await newMachine();
    issuer.metadata.token_endpoint_auth_methods_supported = [
      'client_secret_basic',
      'client_secret_post',
    ];
    issuer.registration = { client_secret: 'planted' };
    await home.ok(`login ${api.url} ${flags}`);
    expect(registered(issuer)[0].token_endpoint_auth_method).toBe(way);
    const { form, headers } = issuer.requests.find((it) => it.path === '/token');
    expect(['client_secret' in form, 'authorization' in headers]).toEqual([!flags, !!flags]);
  });
});

describe('a client that the issuer has forgotten', () => {
  it.each([
    ['says so in JSON', reply(400, { error: 'invalid_client' })],
    ['says so on a page', html(400, 'Client not found.')],
    ['redirects to its error page', reply(302, '', { location: '/oops?error=invalid_client' })],
    ['crashes', html(500, 'Worker threw exception')],
    ['first wants the user to sign in', reply(302, '', { location: '/sign-in' })],
  ])('is replaced before a tab opens, if the issuer %s', async (_, page) => {
    const { home, api, issuer } = await newMachine();
    await home.ok(`login ${api.url}`);
    const isOld = (it) =>
      (it.url.searchParams.get('client_id') ?? it.form.client_id) === 'client-1';
    issuer.intercept('/authorize', (it) => (isOld(it) ? page : null));
    issuer.intercept('/token', (it) =>
      isOld(it) ? reply(401, { error: 'invalid_client' }) : null,
    );
    await home.ok('login');
    expect(issuer.logins().map((it) => it.client_id)).toEqual(['client-1', 'client-2']);
    expect(profileOf(home).clientId).toBe('client-2');
  });

  it('is kept if the issuer only turns away what is no browser', async () => {
    const { home, api, issuer } = await newMachine();
    await home.ok(`login ${api.url}`);
    issuer.intercept('/authorize', (it) => (isLook(it) ? html(403, 'Just a moment') : null));
    await home.ok('login');
    expect(profileOf(home).clientId).toBe('client-1');
  });

  it('ends the wait, and is never replaced, if the user has named it', async () => {
    const { home, issuer } = await newMachine();
    issuer.routes['/authorize'] = () => html(400, 'Invalid parameter: redirect_uri');
    expect(await home.error(`${issuer.loginCommand} --method browser`)).toMatchObject({
      exit: 4,
      hint: expect.stringContaining('--redirect-uri'),
    });
    expect([registered(issuer), home.state()]).toEqual([[], {}]);
  });

  it('is replaced with no note of its registration only if the issuer does not know it', async () => {
    const { home, api, issuer } = await newMachine();
    await home.ok(`login ${api.url} --client-id mine`);
    let page = html(400, 'Unregistered redirect_uri');
    issuer.intercept('/authorize', (it) => (it.url.search.includes('=mine') ? page : null));
    expect((await home.error('login')).code).toBe('client_refused');
    expect(profileOf(home).clientId).toBe('mine');
    page = html(400, 'Client not found');
    await home.ok('login');
    expect(profileOf(home).clientId).toBe('client-1');
  });

  it.each([
    ['crashes', html(500, 'Oops'), true],
    ['names its sign-in page', reply(401, { login: '/in?next=redirect_uri%3Dx' }), false],
  ])('is not suspected of a page that %s only for authctl', async (_, page, warns) => {
    const { home, issuer } = await newMachine();
    issuer.intercept('/authorize', (it) => (isLook(it) ? page : null));
    const login = home.start(`${issuer.loginCommand} --method browser`, NO_BROWSER);
    await vi.waitFor(() => expect(issuer.received('/authorize')).not.toEqual([]), 60_000);
    if (warns) await login.waitFor(/press Ctrl-C/);
    await fetch((await login.waitFor(/open (http\S+)\n/))[1]);
    const { code, stderr } = await login.done;
    expect([code, stderr.includes('press Ctrl-C')]).toEqual([0, warns]);
  });
});

it('keeps a registered secret only in the session, and registers again once that is gone', async () => {
  const { home, api, issuer } = await newMachine();
  issuer.registration = {
    client_secret: 'planted',
    token_endpoint_auth_method: 'client_secret_post',
  };
  for (const command of [`login --resource ${api.url}`, 'login', 'logout', 'login'])
    await home.ok(command);
  expect(issuer.received('/token')).toMatchObject(
    ['client-1', 'client-1', 'client-2'].map((client_id) => ({
      client_id,
      client_secret: 'planted',
    })),
  );
  expect(JSON.stringify(home.files())).not.toContain('planted');
});

it('reuses its profile and public client, also after a logout', async () => {
  const { home, api, issuer } = await newMachine();
  for (const command of [
    `login --resource ${api.url}/a`,
    'logout',
    `login --resource ${api.url}/b`,
  ])
    await home.ok(command);
  expect(issuer.received('/register')).toHaveLength(1);
  expect(Object.values(home.settings().profiles)).toEqual([
    { issuer: issuer.url, resource: api.url, clientId: 'client-1' },
  ]);
});

it("registers for an issuer's own address too", async () => {
  const { home, issuer } = await newMachine();
  await home.ok(`login ${issuer.url}`);
  expect(profileOf(home)).toEqual({ issuer: issuer.url, clientId: 'client-1' });
});

it('prints the document to host, at an issuer that takes only those', async () => {
  const { home, api, issuer } = await newMachine();
  issuer.metadata.registration_endpoint = undefined;
  issuer.metadata.client_id_metadata_document_supported = true;
  const { code, stderr } = await home.run(`login ${api.url}`);
  expect(code).toBe(2);
  const { client_id, redirect_uris } = JSON.parse(/^\{[^]*^\}/m.exec(stderr)[0]);
  expect(stderr).toContain(`--client-id ${client_id} --redirect-uri ${redirect_uris[0]}`);
});

it('leaves each member of a team a client of their own', async () => {
  const { home, api } = await newMachine();
  await home.ok(`login ${api.url}`);
  const file = home.write('team.json', await home.ok('profile export'));
  const colleague = createHome({ AUTHCTL_STORE: 'file', BROWSER: home.env.BROWSER });
  await colleague.ok(`profile import ${file}`);
  await colleague.ok(`login ${api.url}`);
  const before = colleague.state();
  await colleague.ok(`profile import ${file}`);
  expect(colleague.state()).toEqual(before);
  expect([home, colleague].map((it) => profileOf(it).clientId)).toEqual(['client-1', 'client-2']);
});

describe('logins at once', () => {
  const address = async (command) => new URL((await command.waitFor(/open (http\S+)\n/))[1]);

  it.each([
    ['both are the first ever', { wasLoggedIn: false, first: 'api --login URL/a' }],
    ['they follow a logout', { wasLoggedIn: true, first: 'api --login URL/a' }],
    ['one is a plain `login`', { wasLoggedIn: true, first: 'login' }],
  ])('become one, with one client, if %s', async (_, { wasLoggedIn, first: command }) => {
    const { home, api, issuer } = await newMachine();
    if (wasLoggedIn) for (const it of [`login ${api.url}`, 'logout']) await home.ok(it);
    const before = issuer.logins().length;
    const first = home.start(command.replace('URL', api.url), NO_BROWSER);
    const page = await address(first);
    const second = home.start(`api --login ${api.url}/b`, NO_BROWSER);
    await second.waitFor(/Another authctl is logging in/);
    await fetch(page);
    expect(await Promise.all([first.done, second.done])).toMatchObject([{ code: 0 }, { code: 0 }]);
    expect([issuer.logins().length - before, registered(issuer).length]).toEqual([1, 1]);
  });

  it('go on at once after a Ctrl-C in the first', async () => {
    const { home, api } = await newMachine();
    const first = openTerminal(home, `login ${api.url}`, NO_BROWSER);
    await first.waitFor(/\/authorize/);
    const second = home.start(`login ${api.url}`, NO_BROWSER);
    await second.waitFor(/Another authctl is logging in/);
    first.type(KEYS.ctrlC);
    expect(await first.exit()).toBe(130);
    await fetch(callbackFor(await address(second), { code: 'planted' }));
    expect((await second.done).code).toBe(0);
  });
});
