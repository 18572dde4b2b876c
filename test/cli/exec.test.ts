import { describe, expect, it } from 'vitest';
import { runnerLog } from '../support/actions-runner.js';
import { PASSWORD, startFakeIssuer } from '../support/fake-issuer.js';
import { BIN, clockOffset, createHome, startProgram } from '../support/home.js';
import { describeWith } from '../support/programs.js';
import { KEYS, openTerminal } from '../support/terminal.js';

const node = (source, ...args) => ['--', process.execPath, '-e', source, '--', ...args];
const PRINT_ENV = node('console.log(JSON.stringify(process.env))');

/** Reports each signal, and exits with 42 at SIGTERM. It gives up if its test has gone. */
const REPORT_SIGNALS = node(`
  for (const name of ['SIGINT', 'SIGQUIT', 'SIGHUP', 'SIGUSR1', 'SIGUSR2', 'SIGALRM'])
    process.on(name, () => console.log('got', name));
  process.on('SIGTERM', () => process.exit(42));
  console.log('child of', process.ppid, 'is ready');
  setTimeout(() => {}, 60_000);`);

async function loggedIn(variables) {
  const home = createHome(variables);
  await home.ok('login --as alice');
  return home;
}

const environmentIn = async (home, flags, env) =>
  JSON.parse(await home.ok(['exec', ...flags, ...PRINT_ENV], { env }));

describe('exec', () => {
  it('gives the token and the profile, and leaves other variables as they are', async () => {
    const home = await loggedIn();
    const { accessToken, idToken } = await home.json('token');
    expect(await environmentIn(home, [], { ACCESS_TOKEN: 'stale', EMPTY: '' })).toMatchObject({
      ACCESS_TOKEN: accessToken,
      AUTHCTL_PROFILE: 'local',
      EMPTY: '',
    });
    const renamed = await environmentIn(home, ['--env', 'API_TOKEN', '--id-token']);
    expect(renamed.API_TOKEN).toBe(idToken);
    expect(renamed).not.toHaveProperty('ACCESS_TOKEN');
  });

  it('hands on neither the passphrase nor a client secret', async () => {
    const home = await loggedIn({ AUTHCTL_PASSPHRASE: 'planted-1', AUTHCTL_STORE: 'file' });
    const seen = await environmentIn(home, [], { AUTHCTL_CLIENT_SECRET: 'planted-2' });
    expect(seen).toHaveProperty('ACCESS_TOKEN');
    expect(JSON.stringify(seen)).not.toContain('planted');
  });

  it('renews first when less than --min-ttl is left', async () => {
    const home = await loggedIn();
    const old = await home.ok('token');
    const { code, stdout, stderr } = await home.run(['exec', '--min-ttl', '7d', ...PRINT_ENV]);
    expect(code).toBe(0);
    expect(JSON.parse(stdout).ACCESS_TOKEN).not.toBe(old);
    expect(stderr).toContain('Even a new token has only');
  });

  it('passes arguments, streams and the status through, with no shell', async () => {
    const home = await loggedIn();
    const args = ['$ACCESS_TOKEN', '%PATH%', 'a b; *', '"', '', '--json', '--profile', '--', '-h'];
    const source = `console.error(JSON.stringify(process.argv.slice(1)));
      process.stdin.pipe(process.stdout); process.exitCode = 4`;
    expect(await home.run(['exec', ...node(source, ...args)], { input: 'piped' })).toMatchObject({
      code: 4,
      stdout: 'piped',
      stderr: `${JSON.stringify(args)}\n`,
    });
  });

  it('exits 125 for its own failures, and does not start the program', async () => {
    const home = createHome();
    expect(await home.error(['exec', ...PRINT_ENV])).toMatchObject({
      exit: 125,
      code: 'not_logged_in',
    });
    for (const args of [[], [''], ['--env', 'A=planted', 'x'], ['--env', 'AUTHCTL_PROFILE', 'x']]) {
      const error = await home.error(['exec', ...args]);
      expect(error).toMatchObject({ exit: 125, code: 'usage' });
      expect(error.message).not.toContain('planted');
    }
  });

  it('exits 127 for a missing program, and repeats no more than its name', async () => {
    const home = await loggedIn();
    expect(await home.error(['exec', 'no-such-program --password planted'])).toMatchObject({
      exit: 127,
      message: "There is no program 'no-such-program ...'.",
    });
  });

  it('has GitHub Actions mask the token', async () => {
    const home = await loggedIn();
    const { stderr } = await home.run(['exec', ...node('0')], { env: { GITHUB_ACTIONS: 'true' } });
    expect(runnerLog(stderr + (await home.ok('token')))).toBe('***');
  });
});

describeWith(['sh'], 'exec on Unix', () => {
  it('exits 126 for a file that cannot be run, and 128+n after signal n', async () => {
    const home = await loggedIn();
    expect((await home.error(['exec', home.write('plain', '', 0o644)])).exit).toBe(126);
    expect((await home.run(['exec', 'sh', '-c', 'kill -TERM $$'])).code).toBe(143);
    expect((await home.run(['exec', 'sh', '-c', 'kill -KILL $$'])).code).toBe(137);
  });

  it('passes on a descriptor that an argument names', async () => {
    const home = await loggedIn();
    const script = 'echo handed over | "$@" exec cat /dev/fd/7 7<&0 </dev/null';
    const { done } = startProgram('sh', ['-c', script, 'sh', process.execPath, BIN], {
      env: home.env,
    });
    expect(await done).toMatchObject({ code: 0, stdout: 'handed over\n' });
  });

  it('forwards each signal and waits for the program, also after a renewal', async () => {
    const home = await loggedIn();
    const run = home.start(['exec', ...REPORT_SIGNALS], { env: clockOffset(86_400) });
    await run.waitFor(/is ready/);
    for (const signal of ['SIGINT', 'SIGQUIT', 'SIGHUP', 'SIGUSR1', 'SIGUSR2', 'SIGALRM']) {
      run.child.kill(signal);
      await run.waitFor(new RegExp(`got ${signal}`));
    }
    run.child.kill('SIGTERM');
    expect(await run.done).toMatchObject({ code: 42, stderr: '' });
  });

  it('delivers Ctrl-C once, and outlasts it, after a login at the prompt', async () => {
    const home = createHome({ AUTHCTL_STORE: 'file' });
    const issuer = await startFakeIssuer();
    await home.ok(`profile add work --issuer ${issuer.url} --client-id cli --method password`);
    const terminal = openTerminal(home, ['exec', '--profile', 'work', ...REPORT_SIGNALS]);
    await terminal.answer('Username', 'alice');
    await terminal.answer('Password', PASSWORD);
    const authctl = Number((await terminal.waitFor(/child of (\d+) is ready/))[1]);
    terminal.type(KEYS.ctrlC);
    await terminal.waitFor('got SIGINT');
    // Once this one has come through authctl, so would a second SIGINT have.
    process.kill(authctl, 'SIGUSR2');
    await terminal.waitFor('got SIGUSR2');
    process.kill(authctl, 'SIGTERM');
    expect(await terminal.exit()).toBe(42);
    expect(terminal.screen().match(/got SIGINT/g)).toHaveLength(1);
  });

  it('leaves the terminal to the program after a login at the prompt', async () => {
    const home = createHome({ AUTHCTL_STORE: 'file' });
    const issuer = await startFakeIssuer();
    await home.ok(`profile add work --issuer ${issuer.url} --client-id cli --method password`);
    const script = 'test -t 0 && test -t 1 && echo listening && read line && echo "read <$line>"';
    const terminal = openTerminal(home, ['exec', '--profile', 'work', 'sh', '-c', script]);
    await terminal.answer('Username', 'alice');
    await terminal.answer('Password', PASSWORD);
    await terminal.waitFor('listening');
    terminal.type(`hello${KEYS.enter}`);
    await terminal.waitFor('read <hello>');
    expect(await terminal.exit()).toBe(0);
  });

  it('forwards SIGINT to a background job, which the terminal does not reach', async () => {
    const home = await loggedIn();
    const job = [process.execPath, BIN, 'exec', ...REPORT_SIGNALS];
    const terminal = openTerminal(home, ['-mc', '"$@" & wait $!', 'sh', ...job], { program: 'sh' });
    const authctl = Number((await terminal.waitFor(/child of (\d+) is ready/))[1]);
    process.kill(authctl, 'SIGINT');
    await terminal.waitFor('got SIGINT');
    process.kill(authctl, 'SIGTERM');
    expect(await terminal.exit()).toBe(42);
  });
});
