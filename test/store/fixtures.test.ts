import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { calculateJwkThumbprint, decodeProtectedHeader } from 'jose';
import { describe, expect, it } from 'vitest';
import { Workspace } from '../../src/session/workspace.js';
import { startDevServer } from '../support/dev-server.js';
import { clockOffset, createHome, ROOT } from '../support/home.js';
import { KEYRING_PROGRAMS, startKeyring } from '../support/keyring.js';
import { describeWith } from '../support/programs.js';
import { freePort } from '../support/server.js';

const FIXTURES = join(ROOT, 'test', 'fixtures');
const PASSPHRASE = { AUTHCTL_PASSPHRASE: 'fixture-passphrase' };

const readFixture = (path) => JSON.parse(readFileSync(join(FIXTURES, path), 'utf8'));

/** A copy of a version's home, with the clock set back to when it was written. */
function copyHome(version, variables) {
  const { writtenAt } = readFixture(`${version}/expected.json`);
  const home = createHome({ ...clockOffset(writtenAt + 1 - Date.now() / 1000), ...variables });
  cpSync(join(FIXTURES, version, 'home'), home.data, { recursive: true });
  return home;
}

describe.each(['v1', 'v2'])('what %s stored', (version) => {
  const expected = readFixture(`${version}/expected.json`);

  /** The home, and the keychain's items for it. */
  function restore(variables) {
    const home = copyHome(version, { ...PASSPHRASE, ...variables });
    const items = Object.entries(readFixture(`${version}/keychain.json`)).map(([account, item]) => [
      account.replace('$AUTHCTL_HOME/sessions', () => join(home.data, 'sessions')),
      item,
    ]);
    return { home, items: new Map(items) };
  }

  async function expectSession(home, profile) {
    const run = (command) => home.json(`${command} --profile ${profile}`);
    const stored = expected.sessions[profile];
    const billing = stored.billing && (await run('token --audience billing'));
    expect({ whoami: await run('whoami'), token: await run('token'), billing }).toMatchObject(
      stored,
    );
  }

  it.each(Object.entries(expected.lists))('still gives the same `%s`', async (command, list) => {
    expect(await restore().home.json(command)).toMatchObject(list);
  });

  it.each(['local', 'sealed'])('still opens the sealed session of %s', (profile) =>
    expectSession(restore().home, profile),
  );

  describeWith(KEYRING_PROGRAMS, 'in the keychain', () => {
    it('still opens', async () => {
      const keyring = await startKeyring();
      const { home, items } = restore(keyring.env);
      for (const [account, item] of items) keyring.store(account, item);
      await expectSession(home, 'work');
    });
  });

  it('still has all that renewal needs', async () => {
    const { home, items } = restore();
    const workspace = new Workspace(home.env, Date.now, { get: async (name) => items.get(name) });
    const sessionOf = async (name) =>
      (await workspace.repository(name).loadContext()).authentication.session;
    const client = { secret: 'fixture-secret' };
    expect(await sessionOf('work')).toMatchObject({
      client,
      renewal: { refreshToken: expected.workRefreshToken },
    });
    expect(await sessionOf('sealed')).toMatchObject({ client, renewal: { type: 'client' } });
    await home.ok('token --refresh --profile local');
    expect((await home.json('whoami --check --profile local')).claims.roles).toEqual([
      'admin',
      'extra',
    ]);
  });

  it('still serves its passwords, client secrets and refresh tokens', async () => {
    const { home } = restore();
    const issuer = `http://127.0.0.1:${await freePort()}`;
    await home.ok(`profile set local --issuer ${issuer}`);
    const server = await startDevServer({ local: { home, issuer } });
    const replies = [
      await server.byPassword({ username: 'alice', password: 'fixture-password' }),
      await server.asClient({ client_secret: 'fixture-client-secret-0123456789' }),
      await server.refresh(expected.serverRefreshToken),
    ];
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200]);
  });
});

describe('the settings that v3 stored', () => {
  it('still lead to the session of a renamed profile', async () => {
    const expected = readFixture('v2/expected.json');
    const home = copyHome('v2', PASSPHRASE);
    cpSync(join(FIXTURES, 'v3', 'renamed'), home.data, { recursive: true });
    expect((await home.json('whoami --profile renamed')).name).toBe(
      expected.sessions.sealed.whoami.name,
    );
  });
});

it('leaves the settings at version 1 after a rename by 0.2.0, until the next rename', async () => {
  const home = createHome();
  const renamed = readFixture('v3/renamed/config.json');
  home.write('authctl/config.json', JSON.stringify({ ...renamed, version: 1 }));
  await home.ok('switch renamed');
  expect(home.settings().version).toBe(1);
  await home.ok('profile rename renamed again');
  expect(home.settings().version).toBe(2);
});

describe('what v3 stored', () => {
  const expected = readFixture('v3/expected.json');

  it('still opens, and proves the same key after a renewal', async () => {
    const home = copyHome('v3');
    for (const [profile, whoami] of Object.entries(expected.sessions))
      expect(await home.json(`whoami --profile ${profile}`)).toMatchObject(whoami);
    await home.ok('token --refresh --profile local');
    const { DPoP } = JSON.parse(
      await home.ok('token --headers --profile local --for https://api.example.test'),
    );
    const { jkt } = expected.sessions.local.claims.cnf;
    expect(await calculateJwkThumbprint(decodeProtectedHeader(DPoP).jwk)).toBe(jkt);
  });

  it('is written only for a session that an older copy would misread', async () => {
    const home = copyHome('v3');
    const versionOf = async (name) =>
      JSON.parse((await new Workspace(home.env, Date.now, {}).repository(name).store.read()).text)
        .version;
    await home.ok('token --refresh --profile local');
    expect([await versionOf('local'), await versionOf('mutual')]).toEqual([3, 3]);
    await home.ok('profile set local --unset dpop');
    await home.ok('login --as alice');
    expect(await versionOf('local')).toBe(2);
  });
});
