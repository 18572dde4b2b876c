import { afterEach, expect, it, vi } from 'vitest';
import { currentLogin } from '../../src/index.js';
import { createLocalHome } from '../support/dev-server.js';
import { serve } from '../support/server.js';
import { answers, loggedIn, needsScope, newMachine } from './support.js';

afterEach(() => vi.unstubAllEnvs());

/** Makes this process use `home`. */
function enter(home) {
  for (const name of Object.keys(process.env))
    if (name.startsWith('AUTHCTL_')) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(home.env)) vi.stubEnv(name, value);
}

async function lackingScope(route = needsScope('write')) {
  const machine = await newMachine();
  machine.api.routes['/orders'] = route;
  await machine.home.ok(`login ${machine.api.url}`);
  return { ...machine, line: `api ${machine.api.url}/orders` };
}

it('offers --login for a missing scope', async () => {
  const { home, line } = await lackingScope();
  expect((await home.error(line)).hint).toContain('--login asks');
  expect(await home.ok(`${line} --login`)).toBe('done');
});

it('does not offer --login once that has not helped', async () => {
  const challenge = 'Bearer error="insufficient_scope", scope="write"';
  const { home, line } = await lackingScope(answers(403, { 'www-authenticate': challenge }));
  const { hint } = await home.error(`${line} --login`);
  expect(hint).not.toContain('--login');
  expect(await home.ok(/`authctl (.*?)`/.exec(hint)[1])).toContain('write');
});

it('says to send a long piped body again after --login', async () => {
  const { home, line } = await lackingScope((request, response) =>
    request.resume().on('end', () => needsScope('write')(request, response)),
  );
  const send = [`${line} --login -d @-`, { input: 'x'.repeat(2 ** 21) }];
  expect((await home.error(...send)).hint).toContain('send the body again');
  expect(await home.ok(...send)).toBe('done');
});

it('offers the other kind of token than the one that was turned down', async () => {
  const { home, api } = await loggedIn();
  api.routes['/gate'] = answers(302, { location: '/in?client_id=a&response_type=code' });
  api.routes['/orders'] = needsScope('write');
  expect((await home.error('api /gate')).hint).toContain('the ID token (--id-token)');
  for (const path of ['/gate', '/orders'])
    expect((await home.error(`api ${path} --id-token`)).hint).toMatch(/leave out --id-token/i);
});

it('tells a program and a command each how it can name the profile', async () => {
  const { home, api, issuer } = await newMachine();
  const usual = issuer.grant;
  issuer.grant = async () => ({
    ...(await usual()),
    access_token: await issuer.sign({ aud: 'https://other.example.test' }),
  });
  await issuer.login(home, { flags: `--resource ${api.url}` });
  expect((await home.error(`api ${api.url}`)).hint).toContain('add --profile work.');
  await home.ok(`api ${api.url} --profile work`);

  enter(home);
  const call = (options) => currentLogin(options).fetchFor(api.url)(api.url);
  await expect(call()).rejects.toMatchObject({
    hint: expect.stringContaining("currentLogin({ profile: 'work' })"),
  });
  expect((await call({ profile: 'work' })).status).toBe(200);
});

it.each([
  ['a sign-in page', 302, { location: '/in?client_id=a&response_type=code' }],
  ['endless redirects', 302, { location: '/' }],
  ['a damaged body', 200, { 'content-encoding': 'gzip' }],
])('names no flag to a program that meets %s', async (_, status, headers) => {
  const url = await serve(answers(status, headers, 'plain'));
  const { home } = await createLocalHome();
  await home.ok(`login --as alice --dpop --store file --resource ${url}`);
  enter(home);
  const call = currentLogin().fetchFor(url)(url);
  const { hint } = await call.then((it) => it.text()).catch((error) => error);
  expect(hint.replace(/`authctl .*?`/, '')).not.toMatch(/[ (`]-/);
});
