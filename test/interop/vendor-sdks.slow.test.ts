// Each vendor's own SDK at `--like`, set up as for the real product with only the address changed.
import express from 'express';
import { auth, claimIncludes } from 'express-oauth2-jwt-bearer';
import { decodeJwt } from 'jose';
import { expect, it } from 'vitest';
import { connectIssuer } from '../../src/testing.js';
import { pageWithFrameCookies } from '../support/browser.js';
import { serveTemporary, signInPage, startOpenIssuer } from '../support/dev-server.js';
import { describeWith } from '../support/programs.js';
import { createProject, recipe } from '../support/recipes.js';
import { serve } from '../support/server.js';
import { INTEROP, packageFile } from './packages.js';

const pickAlice = (page) => page.getByRole('button', { name: 'alice admin' }).click();
const grantsOf = async ({ requests }) => (await requests()).flatMap(({ grant }) => grant ?? []);

/** Serves an app at `localhost`, which for cookies is another site than the issuer's `127.0.0.1`. */
async function serveApp(sdkFolder, page) {
  const url = await serve(
    express()
      .use(express.static(packageFile(sdkFolder)))
      .get(['/', '/callback'], (_, res) => res.send(page)),
  );
  return url.replace('127.0.0.1', 'localhost');
}

/** Runs an expression in the app, once that has set `sdk`. */
async function run(page, expression) {
  await page.waitForFunction('globalThis.sdk');
  return page.evaluate(expression);
}

describeWith(['chromium'], 'in Chromium', () => {
  async function setUp(product, sdkFolder, pageFor, flags = '--open') {
    const { issuer } = await serveTemporary(`${flags} --like ${product}`);
    const [page, app] = [await pageWithFrameCookies(), await serveApp(sdkFolder, pageFor(issuer))];
    return { page, app, issuer: await connectIssuer(issuer) };
  }

  const auth0Page = (options) => (issuer) => `
    <script src="auth0-spa-js.production.js"></script>
    <script type="module">
      const client = await auth0.createAuth0Client({
        domain: '${new URL(issuer).origin}',
        clientId: 'shop',
        authorizationParams: { redirect_uri: location.origin, audience: 'https://orders.test' },
        ...${JSON.stringify(options)},
      });
      if (location.search.includes('state=')) await client.handleRedirectCallback();
      history.replaceState(null, '', '/');
      globalThis.sdk = client;
    </script>`;

  it.each([
    ['a hidden frame', {}, 'authorization_code'],
    ['a refresh token', { useRefreshTokens: true }, 'refresh_token'],
    ['a refresh token in JSON', { useRefreshTokens: true, useFormData: false }, 'refresh_token'],
  ])('auth0-spa-js signs in, renews by %s, and signs out', async (_, options, grant) => {
    const { page, app, issuer } = await setUp(
      'auth0',
      '@auth0/auth0-spa-js/dist',
      auth0Page(options),
    );
    await page.goto(app);
    await run(page, 'void sdk.loginWithRedirect()');
    await pickAlice(page);
    expect(await run(page, 'sdk.getUser()')).toMatchObject({
      email: 'alice@example.com',
      roles: ['admin'],
    });
    const first = await run(page, 'sdk.getTokenSilently()');
    const second = await run(page, "sdk.getTokenSilently({ cacheMode: 'off' })");
    expect([first === second, (await grantsOf(issuer)).at(-1)]).toEqual([false, grant]);
    expect(decodeJwt(second)).toMatchObject({
      iss: issuer.url,
      aud: ['https://orders.test', `${issuer.url}userinfo`],
      azp: 'shop',
      permissions: ['admin'],
    });

    await run(page, "void sdk.logout({ logoutParams: { returnTo: location.origin + '/?out' } })");
    await page.waitForRequest(`${app}/auth0-spa-js.production.js`);
    expect(await run(page, 'sdk.isAuthenticated()')).toBe(false);
    await run(page, 'void sdk.loginWithRedirect()');
    await signInPage(page);
  });

  it('auth0-spa-js signs in by pop-up, and hears in its frame that the session has ended', async () => {
    const { page, app, issuer } = await setUp('auth0', '@auth0/auth0-spa-js/dist', auth0Page({}));
    await page.goto(app);
    const signedIn = run(page, 'sdk.loginWithPopup()');
    await pickAlice(await page.waitForEvent('popup'));
    await signedIn;
    await run(page, "sdk.getTokenSilently({ cacheMode: 'off' })");
    await issuer.endSessions('alice');
    expect(
      await run(page, "sdk.getTokenSilently({ cacheMode: 'off' }).catch((it) => it.error)"),
    ).toBe('login_required');
  });

  it('keycloak-js signs in as the recipe has it, renews, reads the profile, and signs out', async () => {
    const { page, app, issuer } = await setUp('keycloak', 'keycloak-js/lib', (url) =>
      recipe('local-issuer.md', 'keycloak.html', {
        'http://127.0.0.1:9400': new URL(url).origin,
        '</script>': 'globalThis.sdk = keycloak;</script>',
      }),
    );
    await page.goto(app);
    await pickAlice(page);
    await page.getByText('Hello, admin').waitFor();
    expect(await run(page, 'sdk.updateToken(-1)')).toBe(true);
    expect(await grantsOf(issuer)).toEqual(['authorization_code', 'refresh_token']);
    expect(await run(page, "[sdk.hasResourceRole('admin'), sdk.refreshTokenParsed.typ]")).toEqual([
      true,
      'Refresh',
    ]);
    expect(await run(page, 'sdk.loadUserProfile()')).toMatchObject({ username: 'alice' });
    expect(await run(page, 'sdk.loadUserInfo()')).toMatchObject({ email: 'alice@example.com' });
    await run(page, 'void sdk.logout()');
    await signInPage(page);
  });

  const oktaPage = (scopes) => (issuer) => `
    <script src="/okta-auth-js.min.js"></script>
    <script type="module">
      const client = new OktaAuth({
        issuer: '${issuer}',
        clientId: 'shop',
        redirectUri: '/callback',
        scopes: ${JSON.stringify(scopes)},
      });
      if (client.isLoginRedirect()) await client.storeTokensFromRedirect();
      globalThis.sdk = client;
    </script>`;

  it.each([
    ['a hidden frame', ['openid', 'email'], 'authorization_code', ''],
    ['a refresh token', ['openid', 'offline_access'], 'refresh_token', ''],
    [
      'a refresh token at an org server',
      ['openid', 'offline_access'],
      'refresh_token',
      '--issuer http://127.0.0.1',
    ],
  ])('okta-auth-js signs in, renews by %s, and signs out', async (_, scopes, grant, flags) => {
    const { page, app, issuer } = await setUp(
      'okta',
      '@okta/okta-auth-js/dist',
      oktaPage(scopes),
      `--open ${flags}`.trim(),
    );
    await page.goto(app);
    await run(page, 'void sdk.signInWithRedirect()');
    await pickAlice(page);
    expect(await run(page, 'sdk.getUser()')).toMatchObject({ sub: 'alice', groups: ['admin'] });
    const renewal =
      grant === 'refresh_token'
        ? 'sdk.token.renewTokens()'
        : 'sdk.token.getWithoutPrompt().then((it) => it.tokens)';
    const { accessToken } = (await run(page, renewal)).accessToken;
    expect(decodeJwt(accessToken)).toMatchObject({ cid: 'shop', scp: scopes, groups: ['admin'] });
    expect((await grantsOf(issuer)).slice(1)).toEqual([grant]);

    await run(page, 'void sdk.signOut()');
    await page.waitForURL(`${app}/`);
    expect((await issuer.requests()).filter(({ status }) => status >= 400)).toEqual([]);
    await run(page, 'void sdk.signInWithRedirect()');
    await signInPage(page);
  });
});

it('express-oauth2-jwt-bearer takes the tokens of --like auth0, for a user and a service', async () => {
  const { url, token } = await startOpenIssuer({ like: 'auth0' });
  const audience = 'https://orders.test';
  const api = await serve(
    express()
      .set('env', 'test')
      .use(auth({ issuerBaseURL: url, audience }))
      .get('/admin', claimIncludes('permissions', 'admin'), (_, res) => res.end())
      .get('/me', (req, res) => res.send(req.auth.payload.sub)),
  );
  const call = (path, jwt) => fetch(api + path, { headers: { authorization: `Bearer ${jwt}` } });
  expect((await call('/admin', await token('ann', { audience, roles: ['admin'] }))).status).toBe(
    200,
  );
  expect((await call('/admin', await token('bob', { audience }))).ok).toBe(false);
  const reply = await fetch(`${url}oauth/token`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({
      grant_type: 'client_credentials',
      client_id: 'job',
      client_secret: 'x',
      audience,
    }),
  });
  expect(await (await call('/me', (await reply.json()).access_token)).text()).toBe('job@clients');
});

it('@okta/jwt-verifier takes the tokens of --like okta, also after a new key', async () => {
  const issuer = await startOpenIssuer({ like: 'okta', https: true });
  const idToken = await issuer.idToken('ann', { clientId: 'shop', nonce: 'n' });
  await issuer.rotateKeys();
  const project = createProject(
    {
      'verify.js': `
        import OktaJwtVerifier from '@okta/jwt-verifier';
        const { ISSUER: issuer, ACCESS, ID } = process.env;
        const assertClaims = { cid: 'authctl', 'groups.includes': ['admin'] };
        const { claims } = await new OktaJwtVerifier({ issuer, assertClaims }).verifyAccessToken(ACCESS, 'api://default');
        const id = await new OktaJwtVerifier({ issuer }).verifyIdToken(ID, 'shop', 'n');
        console.log(claims.uid, id.claims.email);`,
    },
    INTEROP,
  );
  const { stdout, stderr } = await project.start(process.execPath, ['verify.js'], {
    NODE_EXTRA_CA_CERTS: issuer.caFile,
    ISSUER: issuer.url,
    ACCESS: await issuer.token('ann', { roles: ['admin'] }),
    ID: idToken,
  }).done;
  expect(stdout, stderr).toBe('ann ann@example.com\n');
});
