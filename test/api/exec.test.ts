import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { decodeJwt } from 'jose';
import { describe, expect, it, vi } from 'vitest';
import { reply, startFakeIssuer } from '../support/fake-issuer.js';
import { createClock, createHome } from '../support/home.js';
import { newMachine } from './support.js';

/** Starts `exec` with a program that waits for its input to end, and gives that program's variables. */
async function startExec(home, flags, env) {
  const source = 'console.log(JSON.stringify(process.env)); process.stdin.resume()';
  const run = home.start(['exec', ...flags, process.execPath, '-e', source], { input: null, env });
  const [line] = await run.waitFor(/^\{.*\}(?=\n)/);
  return { ...run, variables: JSON.parse(line), end: () => (run.child.stdin.end(), run.done) };
}

describe('exec --token-file-env', () => {
  it("keeps a target's token fresh in an owner-only file, and removes that", async () => {
    const { home, issuer } = await newMachine();
    await issuer.login(home);
    const clock = createClock(home);
    const flags = ['--token-file-env', 'FILE', '--resource', 'https://a.example.test'];
    const run = await startExec(home, flags, clock.env);
    const { FILE: path, ACCESS_TOKEN: first } = run.variables;
    expect(readFileSync(path, 'utf8')).toBe(first);
    issuer.lifetime = 7200;
    clock.stopAt(decodeJwt(first).exp);
    await vi.waitFor(() => expect(readFileSync(path, 'utf8')).not.toBe(first), 60_000);
    expect(decodeJwt(readFileSync(path, 'utf8')).aud).toBe('https://a.example.test');
    if (process.platform !== 'win32')
      expect([path, dirname(path)].map((it) => statSync(it).mode & 0o777)).toEqual([0o600, 0o700]);
    run.child.kill('SIGTERM');
    await run.done;
    expect(existsSync(dirname(path))).toBe(false);
  });

  it('warns when renewal fails and lets the program run, and leaves nothing if that cannot start', async () => {
    const { home, issuer } = await newMachine();
    const clock = createClock(home);
    const env = {
      ...clock.env,
      AUTHCTL_ISSUER: issuer.url,
      AUTHCTL_CLIENT_ID: 'cli',
      AUTHCTL_CLIENT_SECRET: 's',
      XDG_RUNTIME_DIR: dirname(home.write('run/x', '')),
    };
    expect((await home.run('exec --token-file-env FILE no-such-program', { env })).code).toBe(127);
    expect(readdirSync(env.XDG_RUNTIME_DIR)).toEqual(['x']);
    expect((await home.error('exec --token-file-env ACCESS_TOKEN true', { env })).code).toBe(
      'usage',
    );

    const run = await startExec(home, ['--token-file-env', 'FILE'], env);
    issuer.routes['/token'] = () => reply(401, { error: 'invalid_client' });
    clock.stopAt(decodeJwt(run.variables.ACCESS_TOKEN).exp);
    await run.waitFor(/token file could not be renewed/);
    expect((await run.end()).code).toBe(0);
  });
});

describe('an authctl within exec, on a client grant with opaque tokens', () => {
  async function setUp() {
    const [home, issuer] = [createHome(), await startFakeIssuer()];
    const grants = () => issuer.received('/token');
    issuer.routes['/token'] = () => ({
      access_token: `opaque-${grants().length}`,
      token_type: 'Bearer',
      expires_in: issuer.lifetime,
      scope: 'deploy',
    });
    const start = (env) =>
      startExec(home, [], {
        ...env,
        AUTHCTL_ISSUER: issuer.url,
        AUTHCTL_CLIENT_ID: 'cli',
        AUTHCTL_CLIENT_SECRET: 'planted',
      });
    return { home, issuer, grants, start };
  }

  it('has the identity and tokens, but never the secret', async () => {
    const { home, grants, start } = await setUp();
    const { variables: env } = await start();
    expect(await home.ok('token', { env })).toBe('opaque-1');
    await home.ok('can --scope deploy', { env });
    const identity = await home.json('whoami --check', { env });
    expect(identity).toMatchObject({ name: 'cli', subject: 'cli', source: 'env' });
    expect(await home.ok('token --audience billing', { env })).toBe('opaque-3');
    expect(grants().map((it) => it.audience)).toEqual([undefined, undefined, 'billing']);
    expect(JSON.stringify([env, identity, home.files()])).not.toContain('planted');
  });

  it('gets a new token once the first has expired', async () => {
    const { home, issuer, start } = await setUp();
    const clock = createClock(home);
    const { variables: env } = await start(clock.env);
    clock.stopAt(Date.now() / 1000 + issuer.lifetime);
    expect(await home.ok('token', { env })).toBe('opaque-2');
  });

  it('gets nothing with another token, issuer or client, or after exec has ended', async () => {
    const { home, grants, start } = await setUp();
    const [run, other] = [await start(), await startFakeIssuer()];
    for (const change of [
      { AUTHCTL_TOKEN: 'guess' },
      { AUTHCTL_ISSUER: other.url },
      { AUTHCTL_CLIENT_ID: 'other' },
    ])
      expect(
        (await home.run('token --refresh', { env: { ...run.variables, ...change } })).stdout,
      ).toBe('');
    await run.end();
    expect((await home.error('token', { env: run.variables })).message).toContain('AUTHCTL_TOKEN');
    expect(grants()).toHaveLength(1);
  });
});
