import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { replaceFile } from '../../src/store/files.js';
import { LIMITS } from '../../src/support/limits.js';
import { createHome } from '../support/home.js';

it.each([
  ['profile rename work job', 'profile rename job work'],
  ['profile set work --dpop', 'profile set work --unset dpop'],
])(
  'keeps older copies from the settings after `%s`, until that is undone',
  async (change, undo) => {
    const home = createHome();
    const versions = [];
    for (const command of ['profile add work --issuer https://id.example', change, undo]) {
      await home.ok(command);
      versions.push(home.settings().version);
    }
    expect(versions).toEqual([1, 2, 1]);
  },
);

it('does not make a file too large to read back', () => {
  const path = createHome().write('file', 'old');
  const text = 'é'.repeat(LIMITS.fileBytes / 2 + 1);
  expect(() => replaceFile(path, text)).toThrow('would become larger');
  expect(readFileSync(path, 'utf8')).toBe('old');
});

it('does not call settings in another encoding empty', async () => {
  const home = createHome();
  home.write('authctl/config.json', Buffer.from('{"current": "é"}', 'latin1'));
  expect((await home.error('profile list')).message).toContain('not UTF-8 or UTF-16');
});
