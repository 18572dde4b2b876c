import { expect, it } from 'vitest';
import { startFakeIssuer } from '../support/fake-issuer.js';
import { createHome } from '../support/home.js';
import { serve } from '../support/server.js';

it.each([
  ['no token', 200, {}, '{}'],
  ['a web page', 200, {}, '<html>'],
  ['HTTP 404', 404, {}, ''],
  ['a redirect', 302, { location: '/token' }, ''],
])('does not blame the issuer when the CI system gives %s', async (_, status, headers, body) => {
  const issuer = await startFakeIssuer();
  const url = await serve((_, response) => response.writeHead(status, headers).end(body));
  const home = createHome({
    AUTHCTL_STORE: 'file',
    GITHUB_ACTIONS: 'true',
    ACTIONS_ID_TOKEN_REQUEST_URL: `${url}/token`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: 'planted',
  });
  const { code, hint } = await home.error(`login --method ci --issuer ${issuer.url} --audience a`);
  expect(code).toBe('unexpected_reply');
  expect(hint).toContain("the CI system's");
  expect(hint).not.toContain('issuer');
});
