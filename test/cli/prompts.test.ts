import { describe, expect, it } from 'vitest';
import { PASSWORD, reply, startFakeIssuer } from '../support/fake-issuer.js';
import { BIN, createHome } from '../support/home.js';
import { KEYS, openTerminal } from '../support/terminal.js';

describe.skipIf(process.platform === 'win32')('on a terminal', () => {
  const newHome = () => createHome({ AUTHCTL_STORE: 'file' });

  it('guides a newcomer to a first local user, and logs that user in', async () => {
    const home = newHome();
    const terminal = openTerminal(home, 'login');
    await terminal.answer('Where do you want');
    await terminal.answer('How');
    await terminal.answer('Create one');
    await terminal.answer('Username', 'alice');
    await terminal.answer('New password', 'hidden-1');
    await terminal.answer('Again', 'hidden-2');
    await terminal.answer('did not match', 'hidden-1');
    await terminal.answer('Again', 'hidden-1');
    await terminal.answer('Roles', 'admin, ops');
    expect(await terminal.exit()).toBe(0);
    expect(terminal.screen()).toMatch(/Logged in as alice[^]*ROLE_admin ROLE_ops/);
    expect(terminal.screen()).not.toContain('hidden');
  });

  it('guides a newcomer to an issuer, and asks again after a typo', async () => {
    const [home, issuer] = [newHome(), await startFakeIssuer()];
    const terminal = openTerminal(home, 'login');
    await terminal.answer('Where do you want', KEYS.down);
    await terminal.answer('Issuer URL', `${issuer.url}/x`);
    await terminal.waitFor('publishes no OpenID');
    terminal.type(KEYS.backspace.repeat(2) + KEYS.enter);
    await terminal.answer('How', KEYS.down);
    await terminal.answer('Client id', 'cli');
    await terminal.answer('Username', 'alice');
    await terminal.answer('Password for alice', 'typo');
    await terminal.waitFor('refused the credentials');
    await terminal.answer('Username');
    await terminal.answer('Password for alice', PASSWORD);
    expect(await terminal.exit()).toBe(0);
    expect(await home.json('profile show')).toMatchObject({
      issuer: issuer.url,
      clientId: 'cli',
      session: 'file',
    });
  });

  it('offers the profiles that have no session first, and makes the chosen one current', async () => {
    const [home, issuer] = [newHome(), await startFakeIssuer()];
    await home.ok(`profile add team --issuer ${issuer.url} --client-id cli --method device`);
    const terminal = openTerminal(home, 'token');
    await terminal.answer('Where do you want');
    expect(await terminal.exit()).toBe(0);
    expect(await home.json('whoami')).toMatchObject({ name: 'alice', profile: 'team' });
  });

  it('gives a picked profile neither flags nor the variables of another issuer', async () => {
    const [home, first, second] = [newHome(), await startFakeIssuer(), await startFakeIssuer()];
    await home.ok(`profile add team --issuer ${second.url} --client-id cli --method device`);
    const flagged = openTerminal(home, 'login --client-id mine');
    await flagged.waitFor('Locally');
    flagged.type(KEYS.ctrlC);
    await flagged.exit();
    expect(flagged.screen()).not.toContain('team');

    await first.login(home);
    const env = {
      AUTHCTL_ISSUER: first.url,
      AUTHCTL_AUDIENCE: 'first-api',
      AUTHCTL_CERT_FILE: 'first.pem',
    };
    const terminal = openTerminal(home, 'login', { env });
    await terminal.answer('What do you want', KEYS.down.repeat(2));
    await terminal.answer('Where do you want');
    expect(await terminal.exit()).toBe(0);
    expect(second.received('/device')).toHaveLength(1);
    expect(JSON.stringify(second.received('/device'))).not.toContain('first-api');
  });

  it('offers only the grants that the issuer has, and lets a client id be corrected', async () => {
    const [home, issuer] = [newHome(), await startFakeIssuer()];
    issuer.metadata.grant_types_supported = ['urn:ietf:params:oauth:grant-type:device_code'];
    const device = issuer.routes['/device'];
    issuer.routes['/device'] = ({ form }) =>
      form.client_id === 'cli' ? device() : reply(401, { error: 'invalid_client' });
    const terminal = openTerminal(home, 'login');
    await terminal.answer('Where do you want', KEYS.down);
    await terminal.answer('Issuer URL', issuer.url);
    await terminal.answer('How');
    await terminal.answer('Client id', 'clu');
    await terminal.waitFor('invalid_client');
    await terminal.answer('Client id', 'cli');
    expect(await terminal.exit()).toBe(0);
    expect(terminal.screen()).not.toMatch(/password|client secret/);
    expect((await home.json('profile show')).clientId).toBe('cli');
  });

  it('asks for no password at an issuer that lists no way for users', async () => {
    const issuer = await startFakeIssuer();
    issuer.metadata = {
      grant_types_supported: ['client_credentials'],
      device_authorization_endpoint: undefined,
      authorization_endpoint: undefined,
    };
    const terminal = openTerminal(newHome(), issuer.loginCommand);
    await terminal.waitFor('lists no way');
    expect(await terminal.exit()).toBe(4);
  });

  it('gives up after three wrong passwords', async () => {
    const issuer = await startFakeIssuer();
    const terminal = openTerminal(newHome(), `${issuer.loginCommand} --username alice`);
    await terminal.answer('Password', 'typo');
    for (const typo of ['tpyo', 'tyop']) {
      await terminal.waitFor('refused');
      await terminal.answer('Password', typo);
    }
    expect([await terminal.exit(), issuer.received('/token').length]).toEqual([4, 3]);
  });

  it('asks for the secret of a client that turns out to have one', async () => {
    const issuer = await startFakeIssuer();
    const device = issuer.routes['/device'];
    issuer.routes['/device'] = ({ form }) =>
      form.client_secret === 's3cret' ? device() : reply(401, { error: 'invalid_client' });
    const terminal = openTerminal(newHome(), `${issuer.loginCommand} --method device`);
    await terminal.answer('have a secret', 'y');
    await terminal.answer('Client secret', 's3cret');
    expect(await terminal.exit()).toBe(0);
  });

  it('does not ask for a secret where the client only lacks the grant', async () => {
    const issuer = await startFakeIssuer();
    const error_description = 'Client not allowed for direct access grants';
    issuer.routes['/token'] = () => reply(400, { error: 'unauthorized_client', error_description });
    const terminal = openTerminal(newHome(), `${issuer.loginCommand} --username alice`);
    await terminal.answer('Password', 'anything');
    const [next] = await terminal.waitFor('have a secret|--method device');
    expect(next).toBe('--method device');
    expect(await terminal.exit()).toBe(4);
  });

  it('takes a long pasted token whole, and does not show it', async () => {
    const [home, issuer] = [newHome(), await startFakeIssuer()];
    const token = await issuer.sign({ padding: 'x'.repeat(6000) });
    const terminal = openTerminal(home, `login --issuer ${issuer.url} --with-token`);
    await terminal.answer('Paste the token', token);
    expect(await terminal.exit()).toBe(0);
    expect([await home.ok('token'), terminal.screen().includes(token.slice(0, 20))]).toEqual([
      token,
      false,
    ]);
  });

  it('logs in for $(authctl token), which then holds the token alone', async () => {
    const home = newHome();
    const script = 'token=$("$0" "$1" token); echo "got <$token>"';
    const terminal = openTerminal(home, ['-c', script, process.execPath, BIN], { program: 'sh' });
    await terminal.answer('Where do you want');
    await terminal.answer('How', KEYS.down);
    await terminal.answer('Name', 'alice');
    await terminal.answer('Roles');
    const [, token] = await terminal.waitFor(/got <([^>]*)>/);
    expect(token).toBe(await home.ok('token'));
  });

  it.each(['ctrlC', 'ctrlD'])('exits 130 at %s, with nothing stored', async (key) => {
    const home = newHome();
    const terminal = openTerminal(home, 'login --with-token');
    await terminal.waitFor('Paste the token');
    terminal.type(KEYS[key]);
    expect([await terminal.exit(), home.files()]).toEqual([130, {}]);
  });

  it.each([
    ['whoami', {}],
    ['token --no-input', {}],
    ['token', { CI: 'true' }],
    ['token', { AUTHCTL_TOKEN: 'refused' }],
    ['login --with-token', { AUTHCTL_NO_INPUT: '1' }],
  ])('does not prompt for `%s` with %j', async (command, env) => {
    expect(await openTerminal(newHome(), command, { env }).exit()).toBe(4);
  });
});

it.each([
  'token',
  'whoami',
  'login',
  'login --username alice',
  'login --method password',
  'login --method client',
])('with no terminal, `%s` fails at once and says what to do', async (command) => {
  expect(await createHome().error(command, { input: null })).toMatchObject({
    exit: 4,
    hint: expect.stringMatching(/authctl login|--/),
  });
});
