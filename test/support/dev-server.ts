import { createHash, randomBytes, scryptSync } from 'node:crypto';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { hashSecret } from '../../src/dev/clients.js';
import { startIssuer } from '../../src/testing.js';
import { createHome } from './home.js';
import { freePort } from './server.js';

export const ALICE = { username: 'alice', password: 'alice-Pa55word' };
export const BOB = { username: 'bob', password: 'bob-Pa55word' };
export const WORKER = { client_id: 'worker', client_secret: 'worker-s3cret-0123456789' };
export const BUILT_IN = { client_id: 'authctl' };
/** A redirect address on loopback, for requests whose redirect is not followed. */
export const BACK = 'http://localhost:1/back';

/** The form with which the client `app` renews these tokens. */
export const renewal = ({ refresh_token }) => ({
  grant_type: 'refresh_token',
  client_id: 'app',
  refresh_token,
});

/** The form that trades an access token for another, without the client's fields. */
export const tokenExchange = (subject_token) => ({
  grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
  subject_token_type: 'urn:ietf:params:oauth:token-type:access_token',
  subject_token,
});

/** The header that sends back the cookie which a reply has set. */
export const cookieOf = ({ headers }) => ({ cookie: headers.getSetCookie()[0].split(';')[0] });

/** A home whose local issuer is at a free port. */
export async function createLocalHome({ host = '127.0.0.1', path = '' } = {}) {
  const home = createHome();
  const port = await freePort();
  const issuer = `http://${host}:${port}${path}`;
  await home.ok(`profile set local --issuer ${issuer}`);
  return { home, issuer, port };
}

let hashes;

/** Gives a home alice, who is an admin, bob, and the confidential client `worker`. */
export function addTeam(home) {
  // A hash takes a third of a second, so all tests in a file share these.
  hashes ??= [ALICE, BOB].map(({ password }) => {
    const salt = randomBytes(18);
    const key = scryptSync(password, salt, 32, { N: 2 ** 17, maxmem: 2 ** 28 });
    return `$scrypt$ln=17,r=8,p=1$${salt.toString('base64')}$${key.toString('base64').slice(0, 43)}`;
  });
  const claims = { email: 'alice@example.test', org: { id: 7 } };
  const users = [
    { username: 'alice', password: hashes[0], roles: ['admin'], claims },
    { username: 'bob', password: hashes[1], roles: [], claims: {} },
  ];
  const secret = hashSecret(WORKER.client_secret);
  const clients = [{ id: 'worker', secret, redirectUris: [], scopes: [], roles: ['service'] }];
  home.write('authctl/dev/directory.json', JSON.stringify({ version: 1, users, clients }));
}

/** Runs `dev serve` until the test ends: in `local`, or in a new home that has the team. */
export async function startDevServer({ local, args = '', env, ...address } = {}) {
  const { home, issuer, port } = local ?? (await createLocalHome(address));
  if (!local) addTeam(home);
  const running = home.start(`dev serve ${args}`, { env });
  await running.waitFor(/Serving the local issuer/);

  const endpoints = endpointsOf(issuer);
  const { post } = endpoints;
  return {
    home,
    issuer,
    port,
    running,
    ...endpoints,
    byPassword: (user, more) =>
      post('/token', { grant_type: 'password', ...BUILT_IN, ...user, ...more }),
    asClient: (more) => post('/token', { grant_type: 'client_credentials', ...WORKER, ...more }),
    refresh: (refresh_token, more) =>
      post('/token', { grant_type: 'refresh_token', ...BUILT_IN, refresh_token, ...more }),
    introspect: async (token) => (await post('/introspect', { ...WORKER, token })).body,
    /** A request that `fetch` would not send, such as one with a Host header of its own. */
    raw: (options, body) =>
      new Promise((resolve, reject) => {
        request({ host: '127.0.0.1', port, agent: false, ...options }, async (response) =>
          resolve({
            status: response.statusCode,
            headers: response.headers,
            text: await text(response),
          }),
        )
          .on('error', reject)
          .end(body);
      }),
    async stop() {
      running.child.kill('SIGTERM');
      return running.done;
    },
  };
}

/** An authorization request with PKCE, and the form that redeems its code. */
export function authorization(issuer, redirect_uri, more = {}) {
  const code_verifier = randomBytes(32).toString('base64url');
  const query = new URLSearchParams({
    ...BUILT_IN,
    redirect_uri,
    response_type: 'code',
    scope: 'openid profile',
    code_challenge: createHash('sha256').update(code_verifier).digest('base64url'),
    code_challenge_method: 'S256',
    ...more,
  });
  const client_id = query.get('client_id');
  return {
    path: `/authorize?${query}`,
    url: `${issuer}/authorize?${query}`,
    redeem: (code) => ({
      grant_type: 'authorization_code',
      client_id,
      redirect_uri,
      code,
      code_verifier,
    }),
  };
}

/** Waits until a page shows the sign-in form. */
export const signInPage = (page) => page.getByRole('heading', { name: 'Sign in' }).waitFor();

/** Fills in and sends the sign-in form. */
export async function signIn(page, { username, password }) {
  await page.getByLabel('Username').fill(username);
  await page.getByLabel('Password').fill(password);
  await page.getByRole('button', { name: 'Sign in' }).click();
}

async function replyOf(response) {
  const { status, headers } = response;
  const isJson = headers.get('content-type')?.includes('json');
  return { status, headers, body: await (isJson ? response.json() : response.text()) };
}

/** An open issuer in this process, until the test ends, with shorthands for its endpoints. */
export async function startOpenIssuer(options) {
  const issuer = await startIssuer(options);
  onTestFinished(issuer.close);
  return { ...issuer, ...endpointsOf(issuer.url) };
}

/** Runs `dev serve` with these flags and no home until the test ends. Gives what it printed. */
export async function serveTemporary(flags = '--open') {
  const home = createHome();
  const running = home.start(`dev serve --temporary --port 0 --json ${flags}`);
  await running.waitFor(/^}$/m);
  const ready = JSON.parse(running.output.stdout);
  return { home, running, ...ready, ...endpointsOf(ready.issuer) };
}

/** Requests to the issuer at `url` that follow no redirect. */
function endpointsOf(url) {
  const get = async (path, headers) =>
    replyOf(await fetch(url + path, { headers, redirect: 'manual' }));
  const post = async (path, form, headers) => {
    const body = typeof form === 'string' ? form : new URLSearchParams(form);
    return replyOf(await fetch(url + path, { method: 'POST', body, headers, redirect: 'manual' }));
  };
  return {
    get,
    post,
    userinfo: (token) => get('/userinfo', { authorization: `Bearer ${token}` }),
    /** The tokens of a code flow that shows no page. */
    async byCode(params, headers) {
      const request = authorization(url, BACK, params);
      const location = (await get(request.path, headers)).headers.get('location');
      return (await post('/token', request.redeem(new URL(location).searchParams.get('code'))))
        .body;
    },
  };
}
