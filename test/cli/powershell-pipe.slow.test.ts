import { readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { BIN, createHome, startProgram } from '../support/home.js';
import { which } from '../support/programs.js';
import { serve } from '../support/server.js';

const BODIES = {
  '/logo': Buffer.from([0x89, 0x50, 0x0d, 0x0a, 0x00, 0xff, 0xfe]),
  '/text': Buffer.from('ü€\n'.repeat(50_000)),
};

const canRun = process.platform === 'linux' && ['pwsh', 'npm', 'ps'].every(which);
if (!canRun) process.stderr.write('Skipped "a pipe of PowerShell": it needs pwsh, npm, ps.\n');

describe.runIf(canRun)('a pipe of PowerShell (needs pwsh)', () => {
  it.each([
    ['./shim.ps1 api /logo > out', { isNoted: true, isWhole: false }],
    ['./shim.ps1 api /logo -o out', { isNoted: false, isWhole: true }],
    ['./shim.ps1 api /text > out', { isNoted: false, isWhole: true }],
    [`node '${BIN}' api /logo > out`, { isNoted: true, isWhole: true }],
    [`sh -c './shim api /logo | cat > out'`, { isNoted: false, isWhole: true }],
  ])('for %s: %j', async (line, expected) => {
    const home = createHome({
      AUTHCTL_STORE: 'file',
      POWERSHELL_TELEMETRY_OPTOUT: '1',
      POWERSHELL_UPDATECHECK: 'Off',
    });
    await createRequire(realpathSync(which('npm')))('cmd-shim')(BIN, join(home.dir, 'shim'));
    const origin = await serve(({ url }, response) => response.end(BODIES[url]));
    await home.ok(`login --as alice --resource ${origin}`);
    const args = ['-NoProfile', '-NonInteractive', '-Command', `${line}; exit $LASTEXITCODE`];
    const { code, stderr } = await startProgram('pwsh', args, { cwd: home.dir, env: home.env })
      .done;
    expect(code, stderr).toBe(0);
    expect({
      isNoted: stderr.includes('-o FILE'),
      isWhole: readFileSync(join(home.dir, 'out')).equals(BODIES[/api (\S+)/.exec(line)[1]]),
    }).toEqual(expected);
  });
});
