import { expect, it } from 'vitest';
import { createHome } from '../support/home.js';

it.runIf(process.platform === 'linux').each([
  ['is missing', 'MODULE_NOT_FOUND', /^Reinstall authctl/],
  ['hides why it failed', undefined, /^Install libsecret if it is missing/],
])('names no cause that it does not know, when keytar %s', async (_, code, remedy) => {
  const home = createHome();
  const fault = home.write(
    'fault.cjs',
    `const Module = require('node:module');
    const load = Module._load;
    Module._load = (name, ...rest) => {
      if (name === 'keytar') throw Object.assign(new Error(), ${JSON.stringify({ code })});
      return load(name, ...rest);
    };`,
  );
  const env = { NODE_OPTIONS: `--require ${fault}` };
  const { message, hint } = await home.error('login --as alice --store keychain', { env });
  expect(message).toMatch(/: the keytar package(, which needs libsecret,)? did not load\.$/);
  expect(hint).toMatch(remedy);
  await home.ok(`login --as alice ${/`(.*)`/.exec(hint)[1]}`, { env });
});
