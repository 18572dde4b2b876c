import { describe, expect, it } from 'vitest';
import { PASSWORD, startFakeIssuer } from '../support/fake-issuer.js';
import { createHome } from '../support/home.js';
import { NO_DNS } from '../support/proxy.js';
import { openTerminal } from '../support/terminal.js';

const newHome = () => createHome({ AUTHCTL_STORE: 'file' });
const commandIn = (hint, start) => new RegExp(`\`authctl (${start}.*?)\``).exec(hint)[1];

async function logIn(home, issuer, flags) {
  const command = `${issuer.loginCommand} --username alice --password-stdin ${flags}`;
  const { code, stderr } = await home.run(command, { input: PASSWORD });
  expect(code, stderr).toBe(0);
  return stderr;
}

describe('a setting that has no effect', () => {
  it('is told if it is an audience: at the login, and whenever a variable asks for it', async () => {
    const [home, issuer] = [newHome(), await startFakeIssuer()];
    const ignored = /ignored the audience "orders".* for the audience "api"/;
    expect(await logIn(home, issuer, '--audience api')).toBe('');
    expect(await logIn(home, issuer, '--audience orders')).toMatch(ignored);
    expect((await home.run('token', { env: { AUTHCTL_AUDIENCE: 'orders' } })).stderr).toMatch(
      ignored,
    );
  });

  it.each([
    ['keycloak', '"Audience" mapper'],
    ['dex', 'Add audience:server:client_id:orders to the scopes'],
    ['okta', 'Set that audience for the client'],
  ])('comes with the remedy of %s for an audience', async (preset, remedy) => {
    const flags = `--audience orders --preset ${preset}`;
    expect(await logIn(newHome(), await startFakeIssuer(), flags)).toContain(remedy);
  });

  it('is told if it is a claim for the name', async () => {
    const [home, issuer] = [newHome(), await startFakeIssuer()];
    issuer.claims = { emails: ['alice@example.test'], user_name: 'Alice' };
    const notes = await logIn(home, issuer, '--name-claim emails');
    expect(notes).toMatch(/no text in 'emails'[^]*--name-claim user_name/);
    expect(await logIn(home, issuer, '--name-claim user_name')).toBe('');
  });
});

describe('a secret in place of a path or an address, or the reverse', () => {
  it.each([
    'login --with-token token.invalid',
    'login --username alice --password-stdin correct.invalid',
    'login --issuer http://127.0.0.1:1 --username alice --password-stdin correct.invalid',
  ])('is not looked up or repeated: %s', async (command) => {
    const error = await newHome().error(command, { env: NO_DNS });
    expect(error).toMatchObject({ exit: 2, hint: expect.stringMatching(/standard input.*https/) });
    expect(JSON.stringify(error)).not.toContain('.invalid');
  });

  it('is an address after all if the secret is piped in', async () => {
    const issuer = await startFakeIssuer();
    const address = new URL(issuer.url).host;
    const error = await newHome().error(`login --with-token ${address}`, { input: 'a-token' });
    // An address with no scheme is an HTTPS one, which this issuer does not speak.
    expect(error).toMatchObject({ code: 'tls_failure', message: expect.stringContaining(address) });
  });

  it.skipIf(process.platform === 'win32').each([
    ['y', 6],
    ['n', 2],
  ])('is asked about on a terminal, where %s leads to status %i', async (answer, status) => {
    const { host } = new URL((await startFakeIssuer()).url);
    const terminal = openTerminal(newHome(), `login --with-token ${host}`);
    await terminal.answer("a server's address", answer);
    expect(await terminal.exit()).toBe(status);
  });

  it('names the variable that takes it', async () => {
    const home = newHome();
    const token = await home.ok('dev token alice');
    const file = home.write('token.txt', token);
    const hintFor = async (env) => (await home.error('whoami', { env })).hint;
    expect(await hintFor({ AUTHCTL_TOKEN: file })).toContain('in AUTHCTL_TOKEN_FILE');
    expect(await hintFor({ AUTHCTL_TOKEN_FILE: token })).toContain('itself in AUTHCTL_TOKEN,');
    expect((await home.error(`verify --token-file ${token}`)).message).toContain('like a token');
  });
});

describe('a profile that has not been used yet', () => {
  async function withProfile() {
    const [home, issuer] = [newHome(), await startFakeIssuer()];
    await home.ok(`profile add work --issuer ${issuer.url} --client-id cli`);
    return { home, issuer };
  }

  it.each(['whoami', 'token', 'login'])('is named when `%s` lands in `local`', async (command) => {
    const { home } = await withProfile();
    await home.ok(commandIn((await home.error(command)).hint, 'switch'));
    expect((await home.error('token')).message).toContain("'work'");
  });

  it('is named when a login misspells it', async () => {
    const { home } = await withProfile();
    expect(commandIn((await home.error('login wrok')).hint, 'login')).toBe('login work');
  });

  it.skipIf(process.platform === 'win32')('is named before a local user is offered', async () => {
    const { home } = await withProfile();
    const terminal = openTerminal(home, 'login --method device');
    await terminal.waitFor('authctl switch work[^]*no local users');
    expect(terminal.screen()).toContain('This login is to the local issuer.');
  });
});

it.skipIf(process.platform === 'win32')(
  'says before the prompt that the issuer lists no password grant, and still tries it',
  async () => {
    const issuer = await startFakeIssuer();
    issuer.metadata = { grant_types_supported: ['authorization_code'] };
    const terminal = openTerminal(newHome(), `${issuer.loginCommand} --username alice`);
    await terminal.waitFor('does not list the password method');
    await terminal.answer('Password', PASSWORD);
    expect(await terminal.exit()).toBe(0);
  },
);

it('fails `doctor` for an empty secret, but not for a login that is still to come', async () => {
  const [home, issuer] = [newHome(), await startFakeIssuer()];
  const env = { AUTHCTL_ISSUER: issuer.url, AUTHCTL_CLIENT_ID: 'cli' };
  await home.ok('doctor', { env: { ...env, AUTHCTL_PROFILE: '' } });
  const { code, stdout } = await home.run('doctor', { env: { ...env, AUTHCTL_CLIENT_SECRET: '' } });
  expect([code, stdout]).toEqual([1, expect.stringContaining('an empty variable')]);
});

it('names the profile for the proxy that a bound token needs', async () => {
  const home = newHome();
  await home.ok('login --as alice --dpop');
  const command = commandIn((await home.run('token')).stderr, 'proxy');
  const proxy = home.start(command.replace('URL', 'http://127.0.0.1:1'));
  expect(await proxy.waitFor(/127\.0\.0\.1:\d{4,}/)).toBeTruthy();
});
