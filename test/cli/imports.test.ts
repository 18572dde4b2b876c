import { expect, it } from 'vitest';
import { createHome } from '../support/home.js';

const issuer = 'https://id.example';
const given = (file) => ({ input: JSON.stringify(file) });
const many = (length, make) => Array.from({ length }, (_, index) => make(`n${index}`));

it('trims the settings in a team file, as their flags do', async () => {
  const home = createHome();
  const work = {
    issuer: ` ${issuer} `,
    clientId: ' cli ',
    method: 'device ',
    authorityClaims: { role: [' groups'] },
    params: { note: ' a ' },
  };
  await home.ok('profile import -', given({ profiles: { work } }));
  expect(await home.json('profile show work')).toMatchObject({
    issuer,
    clientId: 'cli',
    method: 'device',
    authorityClaims: { role: ['groups'] },
    params: { note: ' a ' },
  });
});

it.each([
  [{ work: { issuer, clientId: ' ' } }, "'clientId' is missing or invalid"],
  [{ work: { issuer, clientSecret: 'hunter2' } }, 'must hold no secret'],
  [{ work: { issuer }, Work: { issuer } }, "already a profile 'work'"],
])('refuses the profiles %j', async (profiles, cause) => {
  const home = createHome();
  const { exit, message } = await home.error('profile import -', given({ profiles }));
  expect([exit, message, home.state()]).toEqual([2, expect.stringContaining(cause), {}]);
  expect(message).not.toContain('hunter2');
});

it.each([
  ['dev import -', { version: 1, profiles: { work: { issuer } } }],
  ['profile import -', { users: [{ name: 'alice' }] }],
])('names the command that takes a file which `%s` does not', async (command, file) => {
  const home = createHome();
  const { hint } = await home.error(command, given(file));
  await home.ok(`${/`authctl (.*)`/.exec(hint)[1]} -`, given(file));
});

it('counts the names of a large import, and lists them only as JSON', async () => {
  const home = createHome();
  const users = given({ users: many(10_000, (name) => ({ name })) });
  expect(await home.ok('dev import -', users)).toMatch(/added: 10000\n/);
  expect((await home.json('dev import -', users)).users.unchanged).toHaveLength(10_000);
  const profiles = Object.fromEntries(many(10_000, (name) => [name, { issuer }]));
  expect(await home.ok('profile import -', given({ profiles }))).toMatch(/added: 10000$/);
});

it('refuses profiles that would make the settings too large to read', async () => {
  const home = createHome();
  await home.ok(`profile add work --issuer ${issuer}`);
  const before = home.state();
  // The file is within the limit, and only the indentation of the settings passes it.
  const params = Object.fromEntries(many(100, (name) => [name, 'x']));
  const profiles = Object.fromEntries(many(11_000, (name) => [name, { issuer, params }]));
  expect(await home.error('profile import -', given({ profiles }))).toMatchObject({
    exit: 2,
    message: expect.stringContaining('config.json would become larger than 16 MiB'),
  });
  expect(home.state()).toEqual(before);
});
