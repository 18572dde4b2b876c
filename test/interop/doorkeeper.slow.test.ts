import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { BROWSER } from '../api/support.js';
import { clockOffset, createHome, ROOT } from '../support/home.js';
import { freePort, whenUp } from '../support/server.js';
import { describeWith } from '../support/programs.js';

/** A real Doorkeeper on loopback. `ending` is when a refresh ends the earlier token. */
async function startDoorkeeper(ending) {
  const [dir, port] = [mkdtempSync(join(tmpdir(), 'authctl-doorkeeper-')), await freePort()];
  const app = join(ROOT, 'test', 'interop', 'apps', 'doorkeeper_app.rb');
  const server = spawn('/usr/bin/ruby', [app, port, dir, ending], {
    cwd: dir,
    env: { PATH: process.env.PATH, HOME: dir },
    stdio: 'ignore',
  });
  const ended = new Promise((resolve) => server.on('exit', resolve));
  onTestFinished(
    async () => (server.kill('SIGKILL'), await ended, rmSync(dir, { recursive: true })),
  );
  const issuer = `http://127.0.0.1:${port}`;
  await whenUp(`${issuer}/oauth/discovery/keys`);
  return issuer;
}

describeWith(['/usr/share/ruby-doorkeeper'], 'Doorkeeper', () => {
  describe.each(['at-once', 'on-use'])('ending tokens %s', (ending) => {
    async function setUp(scopes) {
      const issuer = await startDoorkeeper(ending);
      const home = createHome({ AUTHCTL_STORE: 'file', BROWSER });
      const logIn = () =>
        home.json(
          `login --issuer ${issuer} --client-id cli --scope ${scopes} --resource ${issuer}/api`,
        );
      /** The status that the API gives to the token that a command prints. */
      async function statusAt(path, command, env) {
        const authorization = `Bearer ${await home.ok(command, { env })}`;
        return (await fetch(`${issuer}/api/${path}`, { headers: { authorization } })).status;
      }
      return { issuer, home, logIn, statusAt };
    }

    it('takes a first login, a second one, a renewal and calls', async () => {
      const { issuer, home, logIn } = await setUp('openid,api,read_user');
      const tokens = new Set();
      for (const step of ['first', 'second', 'renewal']) {
        const env = step === 'renewal' ? clockOffset(7200) : {};
        if (step !== 'renewal')
          expect(await logIn()).toMatchObject({ name: 'alice', renewable: true });
        expect(await home.ok(`api ${issuer}/api/projects`, { env })).toBe('tea');
        tokens.add(await home.ok('token', { env }));
      }
      expect(tokens.size).toBe(3);
    });

    it.each(['openid,api,read_user', 'api,read_user'])(
      'keeps the scopes %s, and prints only live tokens, when one scope is asked for',
      async (scopes) => {
        const { logIn, statusAt } = await setUp(scopes);
        await logIn();
        const narrow = 'token --scope read_user';
        const other = `${narrow} --audience shop`;
        for (const command of [
          narrow,
          other,
          narrow,
          `${other} --refresh`,
          `${narrow} --refresh`,
        ]) {
          expect(await statusAt('user', command), command).toBe(200);
          expect(await statusAt('projects', 'token'), command).toBe(200);
        }
        expect(await statusAt('projects', 'token', clockOffset(7200))).toBe(200);
      },
    );
  });
});
