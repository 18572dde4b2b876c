import { expect, it } from 'vitest';
import { loggedIn, startAuthctlProxy, tokenOf } from './support.js';

/** Whether `text` has any sixteen characters in a row of `secret`, in either case. */
const showsPartOf = (text, secret) =>
  [...secret.slice(15)].some((_, at) =>
    text.toLowerCase().includes(secret.slice(at, at + 16).toLowerCase()),
  );
const challenge = (status, params) => [status, { 'www-authenticate': `Bearer ${params}` }];
const redirect = (location) => [302, { location }];
const toTokenAsHost = (token) => redirect(`http://${token.replace(/[^a-z]/gi, 'a')}.test/`);

/** An API whose `/echo` answers with what `answer` makes of the tokens that it has seen. */
async function echoing(answer) {
  const machine = await loggedIn();
  const tokens = [];
  machine.api.routes['/echo'] = (request, response) => {
    tokens.push(tokenOf(request));
    response.writeHead(...answer(tokens.at(-1), tokens[0])).end();
  };
  const expectNoTokenIn = (text) => {
    expect(text).toContain('***');
    expect(
      tokens.some((it) => showsPartOf(text, it)),
      text,
    ).toBe(false);
  };
  return { ...machine, expectNoTokenIn };
}

it.each([
  ['a description', (token) => challenge(400, `error_description="Bad token ${token}"`)],
  ['a description, cut', (token) => challenge(500, `error_description="${token.slice(-40)}"`)],
  ['the reply to a renewed token', (_, first) => challenge(401, `error_description="${first}"`)],
  ['the host of a redirect', toTokenAsHost],
  ['the path of a redirect', (token) => redirect(`/next/${token}`)],
])('prints no token that an API repeats in %s', async (_, answer) => {
  const { home, expectNoTokenIn } = await echoing(answer);
  expectNoTokenIn((await home.run('api /echo --debug')).stderr);
});

it('neither prints nor asks the issuer for a scope that holds the token', async () => {
  const { home, issuer, expectNoTokenIn } = await echoing((token) =>
    challenge(403, `error="insufficient_scope", scope="admin x:${token}"`),
  );
  const { stderr } = await home.run('api /echo --login');
  expect(stderr).toContain('The API asks for the scopes admin.');
  expectNoTokenIn(stderr + JSON.stringify(issuer.logins()));
});

it('keeps a repeated token out of the proxy’s warning and of its own reply', async () => {
  const { home, api, expectNoTokenIn } = await echoing(toTokenAsHost);
  const proxy = await startAuthctlProxy(home, api.url);
  expectNoTokenIn(await (await fetch(`${proxy.url}/echo`)).text());
  await proxy.waitFor(/warning:/);
  expectNoTokenIn(proxy.output.stderr);
});
