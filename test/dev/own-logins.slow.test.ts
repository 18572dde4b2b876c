// authctl's own logins at the server of the local issuer.
import { expect, it } from 'vitest';
import {
  addTeam,
  ALICE,
  createLocalHome,
  startDevServer,
  tokenExchange,
  WORKER,
} from '../support/dev-server.js';

async function trade(server, token) {
  const { body } = await server.post('/token', { ...WORKER, ...tokenExchange(token) });
  return body.access_token;
}

it('ends with a logout all that was traded from login --as, also before a renewal', async () => {
  const server = await startDevServer();
  const { home, introspect } = server;
  const areActive = (tokens) =>
    Promise.all(tokens.map(async (it) => (await introspect(it)).active));
  await home.ok('login --as dana');
  const first = await home.ok('token');
  const traded = await trade(server, first);
  const tokens = [first, traded, await trade(server, traded), await home.ok('token --refresh')];
  const other = await trade(server, await home.ok('dev token dana'));
  expect(await areActive(tokens)).toEqual([true, true, true, true]);
  await home.ok('logout');
  expect(await areActive([...tokens, other])).toEqual([false, false, false, false, true]);
});

it('ends a traded token with the client’s token that it came from', async () => {
  const server = await startDevServer();
  const { access_token: token } = (await server.asClient()).body;
  const traded = await trade(server, token);
  expect((await server.introspect(traded)).active).toBe(true);
  await server.post('/revoke', { ...WORKER, token });
  expect((await server.introspect(traded)).active).toBe(false);
});

it('trusts its own CA for a client, a password and a token, and no other home does', async () => {
  const local = await createLocalHome();
  const [{ home }, issuer] = [local, local.issuer.replace('http', 'https')];
  addTeam(home);
  home.env.AUTHCTL_STORE = 'file';
  await startDevServer({ local, args: '--https' });
  const env = { AUTHCTL_CLIENT_SECRET: WORKER.client_secret };
  const asClient = 'login --method client --client-id worker';
  expect(await home.json(asClient, { env })).toMatchObject({ name: 'worker', issuer });
  const byPassword = `login --issuer ${issuer} --client-id authctl --username alice --password-stdin`;
  await home.ok(byPassword, { input: ALICE.password });
  const AUTHCTL_TOKEN = await home.ok('token --refresh');
  const variables = { env: { AUTHCTL_ISSUER: issuer, AUTHCTL_TOKEN } };
  expect((await home.json('whoami', variables)).name).toBe('alice');
  expect((await (await createLocalHome()).home.error('whoami', variables)).code).toBe(
    'tls_failure',
  );
});
