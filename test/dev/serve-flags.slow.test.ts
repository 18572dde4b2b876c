import { X509Certificate } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { get } from 'node:https';
import { json } from 'node:stream/consumers';
import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { createChain } from '../../src/dev/certificates.js';
import {
  ALICE,
  authorization,
  BUILT_IN,
  createLocalHome,
  serveTemporary,
  startDevServer,
} from '../support/dev-server.js';
import { clockOffset, createHome, startProgram } from '../support/home.js';
import { describeWith } from '../support/programs.js';
import { freePort } from '../support/server.js';

const DISCOVERY = '/.well-known/openid-configuration';
const discover = (issuer, ca) =>
  new Promise((resolve, reject) =>
    get(issuer + DISCOVERY, { ca, agent: false }, (it) => resolve(json(it))).on('error', reject),
  );

async function serveIn(home, flags) {
  const running = home.start(`dev serve --port 0 --json ${flags}`);
  await running.waitFor(/^}$/m);
  return { running, ...JSON.parse(running.output.stdout) };
}

it('runs with a team, audience and token life of its own, and touches no home', async () => {
  const team = createHome().write('team.json', '{"users": [{"name": "dana", "roles": ["ops"]}]}');
  const server = await serveTemporary(`--open --ttl 90 --audience orders --import ${team}`);
  expect(server).toMatchObject({
    issuer: `http://${server.listen}`,
    audience: 'orders',
    caFile: null,
  });
  const tokens = await server.byCode({ login_hint: 'dana' });
  const claims = decodeJwt(tokens.access_token);
  expect(claims).toMatchObject({
    iss: server.issuer,
    aud: 'orders',
    roles: ['ops'],
    exp: claims.iat + 90,
  });
  server.running.child.kill('SIGTERM');
  expect((await server.running.done).code).toBe(0);
  expect(readdirSync(server.home.dir)).toEqual([]);
});

it('is strict again without --open, also about those who signed in with it', async () => {
  const open = await startDevServer({ args: '--open --ttl 30d' });
  const signedIn = await open.get(
    authorization(open.issuer, 'http://localhost:1/', { login_hint: 'alice' }).path,
  );
  const cookie = signedIn.headers.getSetCookie()[0].split(';')[0];
  const { access_token, refresh_token } = await open.byCode({}, { cookie });
  expect((await open.userinfo(access_token)).status).toBe(200);
  await open.stop();

  const strict = await startDevServer({ local: open });
  const ask = (params) =>
    strict.get(authorization(strict.issuer, 'http://localhost:1/', params).path, { cookie });
  const locationFor = async (params) => (await ask(params)).headers.get('location');
  expect((await strict.userinfo(access_token)).status).toBe(401);
  expect(await strict.introspect(access_token)).toEqual({ active: false });
  const exchange = (subject_token) =>
    strict.asClient({
      grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
      subject_token_type: 'urn:ietf:params:oauth:token-type:access_token',
      subject_token,
    });
  expect((await exchange(access_token)).body.error).toBe('invalid_request');
  expect((await exchange((await strict.byPassword(ALICE)).body.access_token)).status).toBe(200);
  expect((await strict.refresh(refresh_token)).body.error).toBe('invalid_grant');
  for (const params of [{}, { login_hint: 'alice' }, { prompt: 'select_account' }]) {
    expect(await locationFor(params)).toMatch(/^\/sign-in\//);
  }
  expect(await locationFor({ response_type: 'id_token', nonce: 'n' })).toContain(
    'unsupported_response_type',
  );
  expect(
    (await strict.post('/register', '{}', { 'content-type': 'application/json' })).status,
  ).toBe(404);
  expect((await strict.byPassword({ username: 'dana', password: 'x' })).status).toBe(400);
  expect((await strict.asClient({ ...BUILT_IN, client_secret: 'any' })).status).toBe(401);
  await strict.running.waitFor(/unsupported_response_type.*dev serve --open/);

  // The key has to outlast the long-lived tokens of the first run.
  await open.home.ok('dev keys rotate');
  expect(await open.home.json('dev keys list', { env: clockOffset(29 * 86_400) })).toHaveLength(2);
});

it('shows on an error page the command that mends the request', async () => {
  const { home, issuer, get } = await startDevServer();
  const ask = (client_id, uri) => get(authorization(issuer, uri, { client_id }).path);
  const commandOn = ({ body }) =>
    /<pre><code>authctl (.*)<\/code>/.exec(body.replace(/<\/?span>/g, ''))[1];
  for (const [uri, action] of [
    ['https://app.test/a', 'add web --public'],
    ['com.example.app:/b', 'set web'],
  ]) {
    const command = commandOn(await ask('web', uri));
    expect(command).toBe(`dev client ${action} --redirect-uri ${uri}`);
    await home.ok(command);
    expect((await ask('web', uri)).status).toBe(303);
  }
  expect(commandOn(await ask('authctl', 'https://app.test/'))).toContain('add my-app');
  expect(commandOn(await ask('web', 'https://app.test/$(id)'))).toMatch(/--redirect-uri ADDRESS$/);
  expect((await ask('web;id', 'https://app.test/')).body).not.toContain('<pre>');
  const signOut = await get('/logout?client_id=web&post_logout_redirect_uri=https://other.test/', {
    accept: 'text/html',
  });
  expect(commandOn(signOut)).toBe('dev client set web --redirect-uri https://other.test/');
});

describe('HTTPS', () => {
  it('keeps its CA from run to run, and deletes that of a temporary run', async () => {
    const home = createHome();
    const first = await serveIn(home, '--https');
    const ca = readFileSync(first.caFile);
    const second = await serveIn(home, '--https');
    expect(await discover(second.issuer, ca)).toMatchObject({
      issuer: second.issuer,
      token_endpoint: `${second.issuer}/token`,
    });

    const temporary = await serveTemporary('--https');
    await expect(discover(temporary.issuer, ca)).rejects.toThrow(/certificate/);
    temporary.running.child.kill('SIGTERM');
    await temporary.running.done;
    expect(existsSync(temporary.caFile)).toBe(false);
  });

  it('takes a certificate of your own, and says what is wrong with a bad one', async () => {
    const home = createHome();
    const [chain, other] = await Promise.all(
      [1, 2].map(() => createChain(['127.0.0.1'], Date.now() / 1000)),
    );
    const files = {
      cert: chain.cert,
      key: chain.key,
      other: other.key,
      der: new X509Certificate(chain.cert).raw,
    };
    for (const [name, content] of Object.entries(files)) home.write(name, content);
    const { issuer, caFile } = await serveIn(home, '--cert cert --key key');
    expect([(await discover(issuer, chain.ca)).issuer, caFile]).toEqual([issuer, null]);
    const problems = {
      '--cert cert': 'together',
      '--cert der --key key': 'not a PEM certificate',
      '--cert cert --key cert': 'not a PEM private key',
      '--cert cert --key other': 'does not belong',
      '--port 70000': 'not a port',
    };
    for (const [flags, words] of Object.entries(problems)) {
      expect(await home.error(`dev serve ${flags}`)).toMatchObject({
        exit: 2,
        message: expect.stringContaining(words),
      });
    }
  });

  it('serves an https issuer behind a proxy, and warns who can then get a token', async () => {
    const { home } = await createLocalHome();
    const [issuer, port] = ['https://id.example.test/dev', await freePort()];
    await home.ok(`profile set local --issuer ${issuer}`);
    const server = await startDevServer({
      local: { home, issuer, port },
      args: `--open --listen 127.0.0.1:${port}`,
    });
    expect(server.running.output.stderr).toContain('anyone who can reach it can get a token');
    for (const path of [`/dev${DISCOVERY}`, '/.well-known/oauth-authorization-server/dev']) {
      const { text } = await server.raw({ path, headers: { 'x-forwarded-host': 'other.test' } });
      expect(JSON.parse(text)).toMatchObject({
        issuer,
        token_endpoint: `${issuer}/token`,
        registration_endpoint: `${issuer}/register`,
      });
    }
    const signIn = await server.raw({
      path: `/dev${authorization(issuer, 'http://localhost:1/', { login_hint: 'dana' }).path}`,
    });
    expect(signIn.headers['set-cookie'][0]).toContain('secure');
    expect(signIn.headers.location).toContain(`iss=${encodeURIComponent(issuer)}`);
  });

  describeWith(['openssl'], 'the local CA', () => {
    it('is valid only for the names of the issuer', async () => {
      const home = createHome();
      const { ca, cert } = await createChain(['localhost', '127.0.0.1', '::1'], Date.now() / 1000);
      const openssl = async (...args) => (await startProgram('openssl', args).done).stdout;
      const [caFile, certFile] = [home.write('ca.pem', ca), home.write('cert.pem', cert)];
      expect(
        await openssl(
          'verify',
          '-x509_strict',
          '-purpose',
          'sslserver',
          '-CAfile',
          caFile,
          certFile,
        ),
      ).toContain(': OK');
      const constraints = await openssl('x509', '-in', caFile, '-noout', '-ext', 'nameConstraints');
      expect(constraints.trim().split(/\s*\n\s*/)).toEqual([
        'X509v3 Name Constraints: critical',
        'Permitted:',
        'DNS:localhost',
        'IP:127.0.0.1/255.255.255.255',
        `IP:0:0:0:0:0:0:0:1/${Array(8).fill('FFFF').join(':')}`,
      ]);
    });
  });
});
