// Real sign-in libraries at `dev serve --open`, each with its usual settings and no registration.
import { join } from 'node:path';
import { ExpressAuth } from '@auth/express';
import { UnauthorizedError } from '@modelcontextprotocol/sdk/client/auth.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { requireBearerAuth } from '@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js';
import { InvalidTokenError } from '@modelcontextprotocol/sdk/server/auth/errors.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import express from 'express';
import { auth } from 'express-openid-connect';
import { decodeJwt } from 'jose';
import { expect, it, onTestFinished } from 'vitest';
import { bearerAuthentication } from '../../src/index.js';
import { sharedBrowser } from '../support/browser.js';
import { serveTemporary, signInPage } from '../support/dev-server.js';
import { clockOffset, createHome, startProgram } from '../support/home.js';
import { describeWith } from '../support/programs.js';
import { createProject, recipe } from '../support/recipes.js';
import { freePort, serve, whenUp } from '../support/server.js';
import { INTEROP, packageFile } from './packages.js';

const APPS = join(INTEROP, 'apps');
const USUAL_ISSUER = 'http://127.0.0.1:9400';
const DANA = { sub: 'dana', roles: ['editor'] };

const press = (page, name) => page.getByRole('button', { name }).click();
const shown = async (page) => JSON.parse(await page.locator('pre').textContent());

async function signInAsDana(page) {
  await page.getByLabel('Username').fill('dana');
  await page.getByLabel('Roles').fill('editor');
  await press(page, 'Sign in');
}

describeWith(['chromium'], 'at an open issuer', () => {
  const newPage = sharedBrowser();

  it('oidc-client-ts signs in as the recipe has it, renews, revokes and signs out', async () => {
    const { issuer, userinfo } = await serveTemporary();
    const app = await serve(
      express()
        .use(express.static(packageFile('oidc-client-ts/dist/browser')))
        .get('/', (_, res) =>
          res.send(recipe('local-issuer.md', 'index.html', { [USUAL_ISSUER]: issuer })),
        )
        .get('/silent', (_, res) =>
          res.send(
            '<script src="oidc-client-ts.min.js"></script><script>new oidc.UserManager({}).signinSilentCallback()</script>',
          ),
        ),
    );
    const page = await newPage();
    const settings = {
      authority: issuer,
      client_id: 'my-spa',
      redirect_uri: app,
      post_logout_redirect_uri: app,
      silent_redirect_uri: `${app}/silent`,
    };
    const call = (method, args, more) =>
      page.evaluate(
        ([all, method, args]) => new globalThis.oidc.UserManager(all)[method](args),
        [{ ...settings, ...more }, method, args],
      );
    const start = (...call) =>
      page.evaluate(
        ([all, method, args]) => void new globalThis.oidc.UserManager(all)[method](args),
        [{ ...settings, revokeTokensOnSignout: true }, ...call],
      );
    const signIn = async () => {
      await signInAsDana(page);
      await page.getByText('Hello, dana').waitFor();
    };
    await page.goto(app);
    await signIn();
    const first = await call('getUser');
    const byRefreshToken = await call('signinSilent');
    await call('removeUser');
    const inFrame = await call('signinSilent');
    expect(inFrame.profile).toMatchObject(DANA);
    expect(new Set([first, byRefreshToken, inFrame].map((it) => it.access_token)).size).toBe(3);

    await start('signinRedirect', { prompt: 'select_account' });
    await signIn();
    const { access_token } = await call('getUser');
    await start('signoutRedirect');
    await signInPage(page);
    expect((await userinfo(access_token)).status).toBe(401);

    await signIn();
    await call('signoutSilent', undefined, { post_logout_redirect_uri: `${app}/silent` });
    await expect(call('signinSilent')).rejects.toThrow(/authentication is required|login_required/);
  });

  it('an app and a browser agree on the issuer of the recipe for containers', async () => {
    const [port, appPort] = [await freePort(), await freePort()];
    // The recipe listens on every address. A test stays on loopback.
    const swaps = { 9400: port, '0.0.0.0': '127.0.0.1', 'authctl ': '' };
    const command = recipe('local-issuer.md', '--issuer http://auth.localhost', swaps);
    await createHome()
      .start(command.trim())
      .waitFor(/Serving/);
    const issuer = `http://auth.localhost:${port}`;
    const project = createProject(
      {
        'web-app.js': recipe('local-issuer.md', 'web-app.js', {
          [USUAL_ISSUER]: issuer,
          3000: appPort,
        }),
        // This stands for the line that `extra_hosts` puts into the container's /etc/hosts.
        'hosts.cjs': `
          const dns = require('node:dns'), { lookup } = dns;
          dns.lookup = (name, ...rest) => lookup(name === 'auth.localhost' ? '127.0.0.1' : name, ...rest);`,
      },
      INTEROP,
    );
    project.start(process.execPath, ['--require', './hosts.cjs', 'web-app.js']);
    await whenUp(`http://localhost:${appPort}`);
    const page = await newPage();
    await page.goto(`http://localhost:${appPort}`);
    await signInAsDana(page);
    expect(await shown(page)).toMatchObject({ ...DANA, email: 'dana@example.com' });
  });

  it('express-openid-connect signs in and out as the recipe has it', async () => {
    const [{ issuer }, port] = [await serveTemporary(), await freePort()];
    const code = recipe('local-issuer.md', 'web-app.js', {
      [USUAL_ISSUER]: issuer,
      3000: port,
      // The library renews its cookie in every reply, so a late one for the icon would undo the logout.
      'express();': "express().get('/favicon.ico', (_, res) => res.end());",
    });
    createProject({ 'web-app.js': code }, INTEROP).start(process.execPath, ['web-app.js']);
    const app = `http://localhost:${port}`;
    await whenUp(app);
    const page = await newPage();
    await page.goto(app);
    await signInAsDana(page);
    expect(await shown(page)).toMatchObject(DANA);
    await page.goto(`${app}/logout`);
    await signInPage(page);
  });

  it('express-openid-connect renews with the code flow', async () => {
    const { issuer } = await serveTemporary();
    const server = express();
    const app = await serve(server);
    const authorizationParams = {
      response_type: 'code',
      audience: 'orders',
      scope: 'openid offline_access',
    };
    server.use(
      auth({
        issuerBaseURL: issuer,
        baseURL: app,
        clientID: 'web',
        clientSecret: 'any',
        secret: 'x'.repeat(32),
        authorizationParams,
      }),
    );
    server.get('/', async ({ oidc: { accessToken } }, res) =>
      res.json([accessToken.access_token, (await accessToken.refresh()).access_token]),
    );
    const page = await newPage();
    await page.goto(app);
    await signInAsDana(page);
    const [first, second] = await shown(page);
    expect(second).not.toBe(first);
    expect(decodeJwt(second)).toMatchObject({ ...DANA, aud: 'orders' });
  });

  it('Auth.js signs in and out, and gets a refresh token that works', async () => {
    const { issuer, post } = await serveTemporary();
    const client = { clientId: 'authctl', clientSecret: 'anything' };
    let account;
    const config = {
      secret: 'x'.repeat(32),
      trustHost: true,
      providers: [{ id: 'local', name: 'Local', type: 'oidc', issuer, ...client }],
      events: { signIn: (it) => void ({ account } = it) },
    };
    const app = await serve(
      express()
        .use('/auth', ExpressAuth(config))
        .get('/', (_, res) => res.send('Home')),
    );
    const page = await newPage();
    const session = async () => (await page.request.get(`${app}/auth/session`)).json();
    await page.goto(`${app}/auth/signin`);
    await press(page, 'Sign in with Local');
    await signInAsDana(page);
    await page.getByText('Home').waitFor();
    expect((await session()).user.name).toBe('dana');

    // Auth.js leaves this request to the application.
    const form = {
      client_id: client.clientId,
      client_secret: client.clientSecret,
      refresh_token: account.refresh_token,
    };
    expect(
      decodeJwt((await post('/token', { grant_type: 'refresh_token', ...form })).body.access_token),
    ).toMatchObject(DANA);
    await page.goto(`${app}/auth/signout`);
    await press(page, 'Sign out');
    await page.getByText('Home').waitFor();
    expect(await session()).toBeNull();
  });

  it('MSAL signs in over HTTPS, renews for another scope, and signs out', async () => {
    const { issuer, caFile } = await serveTemporary('--open --https');
    const env = { NODE_EXTRA_CA_CERTS: caFile };
    const [app] = await startProgram(process.execPath, [join(APPS, 'msal-app.js'), issuer], {
      env,
    }).waitFor(/http:\S+/);
    const page = await newPage({ ignoreHTTPSErrors: true });
    const tokenAt = async (path) => decodeJwt((await (await fetch(app + path)).json()).accessToken);
    await page.goto(`${app}/login`);
    await signInAsDana(page);
    expect(await shown(page)).toMatchObject({ username: 'dana', idTokenClaims: DANA });
    for (const scope of ['orders.read', 'billing.read']) {
      expect(await tokenAt(`/renew?scope=${scope}`)).toMatchObject({
        ...DANA,
        scope: expect.stringContaining(scope),
      });
    }
    expect((await tokenAt('/own')).sub).toBe('msal-app');
    await page.goto(`${app}/logout`);
    await press(page, 'Sign out');
    await page.getByText('Home').waitFor();
    await page.goto(`${app}/login`);
    await signInPage(page);
  });

  it('the MCP SDK registers, signs in for its server, renews, and is asked again after a sign-out', async () => {
    const { issuer, post } = await serveTemporary();
    const server = express();
    const origin = await serve(server);
    const resource = `${origin}/mcp`;
    const verifyAccessToken = async (token) => {
      const { body } = await post('/introspect', { client_id: 'mcp-server', token });
      if (body.aud !== resource) throw new InvalidTokenError('The token is not for this server.');
      return { token, clientId: body.client_id, scopes: [], expiresAt: body.exp, extra: body };
    };
    server.get('/.well-known/oauth-protected-resource/mcp', (_, res) =>
      res.json({ resource, authorization_servers: [issuer] }),
    );
    server.get('/callback', (req, res) => res.json(req.query));
    server.post(
      '/mcp',
      requireBearerAuth({ verifier: { verifyAccessToken } }),
      async (req, res) => {
        const mcp = new McpServer({ name: 'server', version: '1' });
        mcp.registerTool('whoami', {}, ({ authInfo }) => ({
          content: [{ type: 'text', text: authInfo.extra.sub }],
        }));
        const transport = new StreamableHTTPServerTransport({ enableJsonResponse: true });
        await mcp.connect(transport);
        await transport.handleRequest(req, res);
      },
    );

    const [page, held] = [await newPage(), {}];
    const redirectUrl = `${origin}/callback`;
    const authProvider = {
      redirectUrl,
      clientMetadata: {
        client_name: 'Test',
        redirect_uris: [redirectUrl],
        token_endpoint_auth_method: 'none',
      },
      clientInformation: () => held.client,
      saveClientInformation: (it) => void (held.client = it),
      tokens: () => held.tokens,
      saveTokens: (it) => void (held.tokens = it),
      codeVerifier: () => held.verifier,
      saveCodeVerifier: (it) => void (held.verifier = it),
      invalidateCredentials: () => void delete held.tokens,
      redirectToAuthorization: (url) => page.goto(url.href),
    };
    const transport = () => new StreamableHTTPClientTransport(new URL(resource), { authProvider });
    const first = transport();
    await expect(new Client({ name: 'test', version: '1' }).connect(first)).rejects.toThrow(
      UnauthorizedError,
    );
    await signInAsDana(page);
    await first.finishAuth((await shown(page)).code);

    const client = new Client({ name: 'test', version: '1' });
    onTestFinished(() => client.close());
    await client.connect(transport());
    const whoami = async () => (await client.callTool({ name: 'whoami' })).content[0].text;
    expect(await whoami()).toBe('dana');
    const { access_token: token } = held.tokens;
    await post('/revoke', { client_id: held.client.client_id, token });
    expect(await whoami()).toBe('dana');
    expect(held.tokens.access_token).not.toBe(token);

    await page.goto(`${issuer}/logout`);
    await press(page, 'Sign out');
    await page.getByRole('heading', { name: 'Signed out' }).waitFor();
    await expect(whoami()).rejects.toThrow(UnauthorizedError);
    await signInPage(page);
  });

  it('authctl api finds the issuer of an API built on our middleware, signs in, renews and signs out', async () => {
    const { issuer, userinfo } = await serveTemporary();
    const server = express();
    const api = await serve(server);
    server.use(bearerAuthentication({ issuer, resourceMetadata: api }));
    server.get('/orders', (req, res) => res.send(req.headers.authorization.split(' ')[1]));
    // This browser opens nothing, so the test follows the address that authctl prints.
    const home = createHome({ AUTHCTL_STORE: 'file', BROWSER: 'true' });
    const call = home.start(`api --login ${api}/orders`);
    const page = await newPage();
    await page.goto((await call.waitFor(/(http:\S+\/(authorize|device)\?\S+)\n/))[1]);
    if (page.url().includes('/device')) await press(page, 'Continue');
    await signInAsDana(page);
    const { code, stdout: first, stderr } = await call.done;
    expect(code, stderr).toBe(0);

    const renewed = await home.ok(`api ${api}/orders`, { env: clockOffset(3590) });
    expect(renewed).not.toBe(first.trim());
    for (const token of [first.trim(), renewed]) {
      expect(decodeJwt(token)).toMatchObject({ ...DANA, aud: expect.stringContaining(api) });
    }
    const { profile } = (await home.json('status')).find((it) => it.issuer === issuer);
    await home.ok(`logout --profile ${profile}`);
    expect((await userinfo(renewed)).status).toBe(401);
    expect((await home.run(`api ${api}/orders`)).code).toBe(4);
  });

  const python = ['authlib', 'flask', 'requests'].map(
    (name) => `/usr/lib/python3/dist-packages/${name}`,
  );
  describeWith(python, 'in Python', () => {
    it('Authlib signs in, renews and signs out', async () => {
      const [{ issuer }, port] = [await serveTemporary(), await freePort()];
      startProgram('/usr/bin/python3', [join(APPS, 'authlib_app.py'), issuer, port], { env: {} });
      const app = `http://127.0.0.1:${port}`;
      await whenUp(app);
      const page = await newPage();
      await page.goto(`${app}/login`);
      await signInAsDana(page);
      expect(await shown(page)).toMatchObject(DANA);
      expect(await (await fetch(`${app}/renew`)).json()).toEqual({ sub: 'dana', renewed: true });
      await page.goto(`${app}/logout`);
      await page.getByText('Home').waitFor();
      await page.goto(`${app}/login`);
      await signInPage(page);
    });
  });
});
