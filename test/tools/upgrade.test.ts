import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { BIN } from '../support/home.js';
import { describeWith } from '../support/programs.js';
import { createToolHome } from './tools.js';

/** The checks of the tools, by tool. */
async function doctor(home) {
  const { checks } = JSON.parse((await home.run('doctor --json')).stdout);
  const { git, docker, kubectl } = Object.fromEntries(checks.map((it) => [it.name, it]));
  return { git, docker, kubectl };
}

const written = ({ env }) =>
  [env.GIT_CONFIG_GLOBAL, env.KUBECONFIG].map((it) => readFileSync(it, 'utf8'));

describeWith(['git', 'sh'], 'a tool that starts an older copy', () => {
  async function setUp() {
    const home = createToolHome();
    await home.ok('login --as alice');
    for (const line of ['git git.test', 'docker r.test', 'kubectl me'])
      await home.ok(`setup ${line}`);
    return home;
  }

  it.each([
    [
      'sessions/session-local.json',
      'git https://git.test --profile local',
      'kubectl me --profile local',
    ],
    ['config.json', 'git', 'kubectl'],
  ])('is told how to reach the copy that wrote %s', async (file, git, kubectl) => {
    const home = await setUp();
    const newer = { ...JSON.parse(home.files()[file]), version: 99 };
    home.write(`authctl/${file}`, JSON.stringify(newer));
    const { issuer } = await createToolHome().json('profile show local');
    const input = 'protocol=https\nhost=git.test\n\n';
    expect(await home.run('credential git get', { input })).toMatchObject({
      code: file === 'config.json' ? 2 : 5,
      stdout: 'quit=1\n',
      stderr: expect.stringContaining(`run \`authctl setup ${git}\``),
    });
    expect(
      (await home.error(`credential kubectl --profile local --issuer ${issuer}`)).hint,
    ).toContain(`run \`authctl setup ${kubectl}\``);
    const docker = await home.run('credential docker get', { input: 'r.test' });
    expect(docker.stdout).toContain('docker-credential-authctl first on PATH');
  });

  it.each(['profile rename a b', 'profile set a --dpop', 'login --as bob --profile bob'])(
    'is named when `%s` shuts it out, with the command that mends it',
    async (change) => {
      const home = await setUp();
      await home.ok('profile add a --issuer https://id.example');
      const old = home.write('old/authctl', '#!/bin/sh\necho 0.0.1\n', 0o755);
      home.write('gitconfig', written(home)[0].replace('!authctl', `!${old}`));
      const { stderr } = await home.run(change);
      await home.toolOk(/authctl 0\.0\.1.*`(authctl setup git .*)`/.exec(stderr)[1]);
      expect(await home.ok('doctor --profile local')).toMatch(/git +https:\/\/git.test uses/);
    },
  );
});

describeWith(['git', 'sh'], 'the command that setup writes', () => {
  it('is the bare name when PATH has a wrapper, as pnpm installs one', async () => {
    const home = createToolHome();
    rmSync(join(home.bin, 'authctl'));
    home.write('bin/authctl', `#!/bin/sh\nexec node "${BIN}" "$@"\n`, 0o755);
    for (const line of ['git git.test', 'docker r.test', 'kubectl me'])
      await home.ok(`setup ${line}`);
    expect(written(home)).toEqual([
      expect.stringContaining('!authctl credential git'),
      expect.stringContaining('command: authctl\n'),
    ]);
    expect(Object.values(await doctor(home)).map((it) => it.status)).toEqual([
      'pass',
      'pass',
      'pass',
    ]);
  });

  it('is said by doctor to need a login, until there is one', async () => {
    const home = createToolHome();
    await home.ok('setup git git.test');
    expect((await doctor(home)).git.detail).toContain('needs `authctl login --profile local`');
    await home.ok('login --as alice');
    expect((await doctor(home)).git.detail).not.toContain('login');
  });

  it('is tried by doctor, whose hints mend it after an upgrade', async () => {
    const home = createToolHome();
    for (const line of ['git git.test', 'docker r.test', 'kubectl me --access-token'])
      await home.ok(`setup ${line}`);
    const [git, kubeconfig] = written(home);
    const old = home.write('old/authctl', '#!/bin/sh\necho 0.0.1\n', 0o755);
    home.write('gitconfig', git.replace('!authctl', `!${old}`));
    home.write('kubeconfig', kubeconfig.replace('command: authctl', 'command: gone/authctl'));
    home.write('docker/config.json', '{}');

    const checks = await doctor(home);
    expect(checks).toMatchObject({
      git: { status: 'fail', detail: expect.stringContaining('authctl 0.0.1') },
      docker: { status: 'fail', detail: expect.stringContaining('does not name authctl') },
      kubectl: { status: 'fail', detail: expect.stringContaining('does not start authctl') },
    });
    for (const { hint } of Object.values(checks)) await home.toolOk(/`(.*)`/.exec(hint)[1]);
    expect(written(home)).toEqual([git, kubeconfig]);
    await home.ok('doctor');
  });
});
