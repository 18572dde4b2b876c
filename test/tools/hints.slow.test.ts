import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startFakeIssuer } from '../support/fake-issuer.js';
import { createToolHome } from './tools.js';

it.each([
  [['prod'], 'prod', ''],
  [['prod', 'test'], 'USER', 'USER is the kubeconfig user that kubectl has used: prod or test.'],
  [[], 'USER', 'USER is the kubeconfig user that kubectl has used.'],
])('with the kubeconfig users %j, names %s', async (users, named, explanation) => {
  const [home, old, issuer] = [createToolHome(), await startFakeIssuer(), await startFakeIssuer()];
  await old.login(home);
  for (const user of users) await home.ok(`setup kubectl ${user}`);
  await home.ok(`profile set work --issuer ${issuer.url}`);
  await issuer.login(home);

  const { hint } = await home.error(`credential kubectl --profile work --issuer ${old.url}`);
  const command = `authctl setup kubectl ${named} --profile work`;
  expect(hint).toContain(`\`${command}\`. ${explanation}`.trim());
  await home.toolOk(command.replace('USER', 'test'));
  await home.ok(`credential kubectl --profile work --issuer ${issuer.url}`);
});

it.each(['', '--remove'])('says only to install git, for `setup git %s`', async (flag) => {
  const home = createToolHome();
  const line = `setup git git.example.test ${flag}`;
  const { hint } = await home.error(line, { env: { PATH: join(home.dir, 'bin') } });
  expect(hint).toBe('Install git or put it on PATH, then try again.');
  await home.ok(line);
});

it('sets docker up by hand where its file cannot be replaced', async () => {
  const home = createToolHome();
  const line = 'setup docker registry.example.test';
  home.write('docker/config.json.authctl-draft/obstacle', '');
  expect((await home.error(line)).hint).toMatch(/then repeat this command.*--print/);
  home.write('docker/config.json', await home.ok(`${line} --print`));
  expect(await home.json('setup list')).toEqual([]);
  await home.ok(line);
  expect(await home.json('setup list')).toMatchObject([{ tool: 'docker' }]);
});
