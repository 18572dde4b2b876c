// The recipes of docs/testing.md, as printed. Those of local-issuer.md are in libraries.slow.test.ts.
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { sharedBrowser } from '../support/browser.js';
import { startOpenIssuer } from '../support/dev-server.js';
import { BIN, ROOT } from '../support/home.js';
import { describeWith } from '../support/programs.js';
import { createProject, recipe } from '../support/recipes.js';
import { freePort, whenUp } from '../support/server.js';
import { INTEROP } from './packages.js';

it.each(['api.test.js', 'outage.test.js'])('runs the Vitest suite %s', async (name) => {
  const swaps = { "'authctl/testing'": JSON.stringify(join(ROOT, 'src/testing.ts')) };
  const project = createProject({ [name]: recipe('testing.md', name, swaps) }, INTEROP);
  const vitest = join(ROOT, 'node_modules/vitest/vitest.mjs');
  const { code, stdout, stderr } = await project.start(
    process.execPath,
    [vitest, 'run', '--no-cache'],
    { NO_COLOR: '1' },
  ).done;
  expect(code, stdout + stderr).toBe(0);
  expect(stdout).toContain('2 passed');
});

describeWith(['chromium'], 'with Playwright', () => {
  const newPage = sharedBrowser();

  it('signs in to the web app with no page', async () => {
    const [issuer, port] = [await startOpenIssuer(), await freePort()];
    const swaps = { 'http://127.0.0.1:9400': issuer.url, 3000: port };
    createProject({ 'app.js': recipe('local-issuer.md', 'web-app.js', swaps) }, INTEROP).start(
      process.execPath,
      ['app.js'],
    );
    await whenUp(`http://localhost:${port}`);
    const AsyncFunction = (async () => {}).constructor;
    const test = new AsyncFunction(
      'issuer',
      'page',
      'expect',
      recipe('testing.md', 'In a test', { 3000: port }),
    );
    await test(issuer, await newPage(), expect);
    expect.hasAssertions();
  });
});

describeWith(['/usr/lib/python3/dist-packages/requests'], 'in Python', () => {
  it('runs the unittest suite', async () => {
    const project = createProject({ 'test_issuer.py': recipe('testing.md', 'test_issuer.py') });
    project.write('bin/authctl', `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n`, 0o755);
    const { code, stderr } = await project.start('/usr/bin/python3', ['-m', 'unittest'], {
      PATH: join(project.dir, 'bin'),
    }).done;
    expect(code, stderr).toBe(0);
    expect(stderr).toContain('Ran 1 test');
  });
});
