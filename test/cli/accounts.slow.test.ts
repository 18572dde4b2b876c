import { describe, expect, it } from 'vitest';
import { PASSWORD, reply, startFakeIssuer } from '../support/fake-issuer.js';
import { aliceLoggedIn } from '../support/flows.js';
import { clockOffset, createHome } from '../support/home.js';
import { KEYS, openTerminal } from '../support/terminal.js';

const rows = async (home, flags = '', env) =>
  (await home.json(`status ${flags}`, { env })).map(
    (it) => `${it.current ? '*' : ''}${it.profile} ${it.name} ${it.state}`,
  );

function editSettings(home, change) {
  const settings = home.settings();
  change(settings);
  home.write('authctl/config.json', JSON.stringify(settings));
}

describe('status', () => {
  it('shows every profile in every state, with no network', async () => {
    const { home, issuer } = await aliceLoggedIn();
    await issuer.login(home, { username: 'bob', flags: '--profile once --no-remember' });
    await issuer.login(home, {
      flags: '--profile secret',
      env: { AUTHCTL_PASSPHRASE: 'forgotten' },
    });
    editSettings(home, ({ profiles }) => (profiles.bad = { issuer: 7 }));
    const requests = issuer.requests.length;

    expect((await home.json('status --profile work'))[0]).toEqual({
      profile: 'work',
      current: false,
      issuer: issuer.url,
      name: 'alice',
      state: 'valid',
      expiresAt: expect.stringMatching(/Z$/),
      source: 'file',
    });
    expect(await rows(home, '', clockOffset(4000))).toEqual([
      'local null logged-out',
      'bad null unreadable',
      'once bob expired',
      '*secret null unreadable',
      'work alice renewable',
    ]);
    const { stdout, stderr } = await home.run('status', {
      env: { AUTHCTL_TOKEN: 'x', AUTHCTL_PROFILE: 'work' },
    });
    expect(stdout).toMatch(/work +alice .* valid for [^]*secret: .*passphrase.*--profile secret`/);
    expect(stderr).toMatch(/AUTHCTL_TOKEN is set[^]*AUTHCTL_PROFILE is set/);
    expect(issuer.requests).toHaveLength(requests);
  });

  it('asks the issuer with --check, and tells an outage from an ended session', async () => {
    const { home, issuer } = await aliceLoggedIn();
    issuer.routes['/token'] = () => reply(500);
    expect((await home.json('status --check'))[1]).toMatchObject({
      state: 'valid',
      problem: expect.stringContaining('500'),
    });
    issuer.routes['/token'] = () => reply(400, { error: 'invalid_grant' });
    expect(await rows(home, '--check')).toContain('*work alice expired');
  });
});

it('finds the profile of the issuer in AUTHCTL_ISSUER, though it is not current', async () => {
  const { home, issuer } = await aliceLoggedIn();
  await home.ok('switch local');
  expect((await home.json('whoami', { env: { AUTHCTL_ISSUER: issuer.url } })).profile).toBe('work');
});

it('switches by name, and names the profiles where it cannot ask', async () => {
  const { home } = await aliceLoggedIn();
  expect(await home.ok('switch local')).toContain("'local': not logged in");
  expect(await home.error('switch')).toMatchObject({
    exit: 2,
    hint: expect.stringContaining('`authctl switch work`'),
  });
  expect((await home.error('switch other')).exit).toBe(2);
  expect(await home.json('switch work')).toMatchObject({ current: true, name: 'alice' });
});

it('logs in to an issuer’s address or a profile’s name, and repeats no other word', async () => {
  const [home, issuer] = [createHome({ AUTHCTL_STORE: 'file' }), await startFakeIssuer()];
  const login = (address) =>
    home.json(`login ${address} --username alice --password-stdin`, { input: PASSWORD });
  expect(await login(`${issuer.url} --client-id cli`)).toMatchObject({
    profile: '127.0.0.1',
    issuer: issuer.url,
  });
  await home.ok('profile rename 127.0.0.1 work');
  expect([(await login('work')).profile, (await login(issuer.url)).profile]).toEqual([
    'work',
    'work',
  ]);
  const token = await issuer.sign();
  const { code, stderr } = await home.run(['login', token]);
  expect([code, stderr.includes(token.slice(0, 10))]).toEqual([2, false]);
});

describe('profile rename', () => {
  it('takes the session and the bindings along, without opening the session', async () => {
    const { home } = await aliceLoggedIn();
    const token = await home.ok('token');
    await home.ok('setup docker registry.example');
    const session = home.files()['sessions/session-work.json'];
    await home.ok('profile rename work acme');
    expect(home.files()['sessions/session-work.json']).toBe(session);
    expect([await home.ok('token'), (await home.json('setup list'))[0].profile]).toEqual([
      token,
      'acme',
    ]);
    await home.ok('profile rename acme Acme');
    await home.ok('logout');
    expect(Object.keys(home.files()).join()).not.toContain('sessions/');
  });

  it('keeps a new profile with the old name apart', async () => {
    const { home, issuer } = await aliceLoggedIn();
    await home.ok('profile rename work acme');
    await issuer.login(home, { username: 'bob' });
    expect(await rows(home)).toEqual([
      'local null logged-out',
      'acme alice valid',
      '*work bob valid',
    ]);
    await home.ok('profile remove acme');
    expect([(await home.json('whoami')).name, issuer.received('/revoke').length]).toEqual([
      'bob',
      2,
    ]);
  });

  it('does not let a renewal under the new name overtake one under the old', async () => {
    const { home, issuer } = await aliceLoggedIn();
    const usual = issuer.routes['/token'];
    let second;
    issuer.routes['/token'] = async (request) => {
      issuer.routes['/token'] = usual;
      const tokens = await usual(request);
      await home.ok('profile rename work acme');
      second = home.ok('token --refresh');
      await home.ok('status');
      return tokens;
    };
    await home.ok('token --refresh');
    await second;
    const spent = issuer.refreshes().map((form) => form.refresh_token);
    expect(spent).toEqual([...new Set(spent)]);
  });

  it('refuses a name that is taken, unknown or built in', async () => {
    const { home } = await aliceLoggedIn();
    await home.ok('profile add other --issuer https://id.example');
    const before = home.state();
    for (const names of [
      'work Other',
      'work local',
      'local mine',
      'gone other',
      'gone new',
      'work ../up',
    ]) {
      expect((await home.error(`profile rename ${names}`)).exit, names).toBe(2);
    }
    expect(home.state()).toEqual(before);
  });
});

describe('a team’s file', () => {
  const teamOf = (work) =>
    JSON.stringify({ version: 1, profiles: { other: { issuer: 'https://other.example' }, work } });

  it('lets a new member log in, and holds nothing of the machine that wrote it', async () => {
    const { home, issuer } = await aliceLoggedIn({ flags: '--audience api --store file' });
    const text = await home.ok('profile export');
    expect(JSON.parse(text)).toEqual({
      version: 1,
      profiles: { work: { issuer: issuer.url, clientId: 'cli', audience: 'api' } },
    });
    const member = createHome({ AUTHCTL_STORE: 'file' });
    const file = member.write(
      'team.json',
      Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
    );
    expect(await member.json(['profile', 'import', file])).toMatchObject({ added: ['work'] });
    expect(await member.json(['profile', 'import', file])).toMatchObject({ unchanged: ['work'] });
    await member.ok('login work --username bob --password-stdin', { input: PASSWORD });
  });

  it('updates a profile, but repoints one only with --force', async () => {
    const { home, issuer } = await aliceLoggedIn({ flags: '--store file' });
    const work = { issuer: issuer.url, clientId: 'cli' };
    const before = home.state();
    for (const change of [
      { issuer: 'https://id.example' },
      { clientId: 'x' },
      { endpoints: { token: 'https://id.example/t' } },
    ]) {
      expect(
        (await home.error('profile import -', { input: teamOf({ ...work, ...change }) })).hint,
      ).toContain('--force');
    }
    expect(home.state()).toEqual(before);
    await home.ok('profile import -', { input: teamOf({ ...work, scopes: ['a'] }) });
    expect(await home.json('profile show work')).toMatchObject({ scopes: ['a'], store: 'file' });
    await home.ok('profile import - --force', { input: teamOf({ issuer: 'https://id.example' }) });
    expect((await home.json('profile show work')).issuer).toBe('https://id.example');
  });

  it.each([
    [{ issuer: 'http://id.example' }, 'HTTPS'],
    [{ client_id: 'cli' }, "Did you mean 'clientId'"],
    [{ params: { client_secret: 'x' } }, 'client_secret'],
    [{ redirectUri: 'http://0.0.0.0:80/' }, 'this machine'],
  ])('is refused whole if a profile has %j', async (settings, reason) => {
    const home = createHome();
    const { exit, message } = await home.error('profile import -', {
      input: teamOf({ issuer: 'https://id.example', ...settings }),
    });
    expect([exit, message, home.state()]).toEqual([2, expect.stringContaining(reason), {}]);
  });
});

describe('settings that were edited by hand', () => {
  it('get a misspelt key named, and the place of broken JSON', async () => {
    const { home } = await aliceLoggedIn();
    editSettings(home, ({ profiles }) =>
      Object.assign(profiles.work, { scope: 'a', Audience: 'b' }),
    );
    const { code, stderr } = await home.run('token');
    expect([code, stderr]).toEqual([
      0,
      expect.stringMatching(/'scope'.*'scopes'\?\n.*'Audience'.*'audience'\?\n$/),
    ]);
    home.write('authctl/config.json', '{\n  "version": 1,\n}');
    expect((await home.error('whoami')).message).toContain('Line 3, column 1');
  });

  it('can have one invalid profile, which blocks no other and can be mended or removed', async () => {
    const { home, issuer } = await aliceLoggedIn();
    editSettings(home, ({ profiles }) => {
      profiles.work.clientId = '';
      profiles.other = { issuer: issuer.url, audience: 7 };
    });
    expect(await home.json('profile list')).toMatchObject([
      {},
      { invalid: 'audience' },
      { invalid: 'clientId' },
    ]);
    await home.ok(`login ${issuer.url} --client-id cli --username bob --password-stdin`, {
      input: PASSWORD,
    });
    await home.ok('profile set other --unset audience');
    await home.ok('profile remove work');
    expect(issuer.received('/revoke')).toHaveLength(2);
    await home.ok('logout --all');
  });
});

describe.skipIf(process.platform === 'win32')('on a terminal', () => {
  async function secondAccount(choice) {
    const { home, issuer } = await aliceLoggedIn({ flags: '--method password' });
    const terminal = openTerminal(home, 'login');
    await terminal.waitFor('You are logged in as alice');
    await terminal.answer('What do you want', KEYS.down);
    await terminal.answer('Username', 'bob');
    await terminal.answer('Password', PASSWORD);
    await terminal.answer('keep both', choice);
    expect(await terminal.exit()).toBe(0);
    return { home, issuer };
  }

  it('keeps both accounts, and switches between them with Enter', async () => {
    const { home, issuer } = await secondAccount('');
    expect(await rows(home)).toEqual([
      'local null logged-out',
      'work alice valid',
      '*work-bob bob valid',
    ]);
    expect(issuer.received('/revoke')).toEqual([]);
    const picker = openTerminal(home, 'switch');
    await picker.answer('Which profile');
    await picker.exit();
    expect((await home.json('whoami')).name).toBe('alice');
  });

  it('replaces the first account if asked to', async () => {
    const { home, issuer } = await secondAccount(KEYS.down);
    expect([await rows(home), issuer.received('/revoke').length]).toEqual([
      ['local null logged-out', '*work bob valid'],
      2,
    ]);
  });

  it('brings the guided login back for another issuer', async () => {
    const [{ home }, other] = [await aliceLoggedIn(), await startFakeIssuer()];
    const terminal = openTerminal(home, 'login');
    await terminal.answer('What do you want', KEYS.down.repeat(2));
    await terminal.answer('Where do you want', KEYS.down);
    await terminal.answer('Issuer URL', other.url);
    await terminal.answer('How');
    await terminal.answer('Client id', 'cli');
    expect(await terminal.exit()).toBe(0);
    expect(await rows(home)).toEqual([
      'local null logged-out',
      '*127.0.0.1 alice valid',
      'work alice valid',
    ]);
  });

  it('leaves the current profile alone when `token` has to log another in', async () => {
    const { home, issuer } = await aliceLoggedIn();
    await home.ok(`profile add prod --issuer ${issuer.url} --client-id cli --method device`);
    expect(await openTerminal(home, 'token --profile prod').exit()).toBe(0);
    expect(await rows(home)).toEqual([
      'local null logged-out',
      'prod alice valid',
      '*work alice valid',
    ]);
  });

  it.runIf(process.platform === 'linux')(
    'asks only once whether a file may keep the session',
    async () => {
      const [home, issuer] = [createHome(), await startFakeIssuer()];
      const terminal = openTerminal(home, `${issuer.loginCommand} --method device`);
      await terminal.answer('Keep the session in a file', 'y');
      await terminal.exit();
      await home.ok('logout');
      expect((await home.json('login')).source).toBe('file');
    },
  );
});
