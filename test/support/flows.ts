import { expect } from 'vitest';
import { startFakeIssuer } from './fake-issuer.js';
import { createHome } from './home.js';

/**
 * A fake issuer, and a home in which alice has logged in there as the profile `work`. `flags` go to
 * the login, `variables` to the home, and `claims` into every token.
 */
export async function aliceLoggedIn({ flags, variables, claims = {} } = {}) {
  const home = createHome({ AUTHCTL_STORE: 'file', ...variables });
  const issuer = Object.assign(await startFakeIssuer(), { claims });
  await issuer.login(home, { flags });
  return { home, issuer };
}

/** Starts a browser or device login. Gives the running command and the address to visit. */
export async function startLogin(home, args, options) {
  const flow = home.start(`${args} --json`, options);
  const ended = flow.done.then(({ stderr }) => expect.fail(`The login ended early: ${stderr}`));
  ended.catch(() => {});
  await Promise.race([flow.waitFor(/Waiting up to/), ended]);
  const { stderr } = flow.output;
  const [, address] = /filled in: (\S+)/.exec(stderr) ?? /open (\S+)/.exec(stderr);
  return {
    ...flow,
    url: new URL(address),
    /** The identity of a login that must succeed. */
    async identity() {
      const { code, stdout, stderr } = await flow.done;
      expect(code, stderr).toBe(0);
      return JSON.parse(stdout);
    },
    /** The error of a login that must fail. */
    async error() {
      const { code, stderr } = await flow.done;
      expect(code).not.toBe(0);
      return { exit: code, ...JSON.parse(stderr.trim().split('\n').at(-1)).error };
    },
  };
}

/** The address to which an issuer sends the browser back, for an authorization `url`. */
export function callbackFor(url, params) {
  const callback = new URL(url.searchParams.get('redirect_uri'));
  callback.search = new URLSearchParams({ state: url.searchParams.get('state'), ...params });
  return callback;
}

/** An issuer that gives codes, and a home. `begin` starts a browser login that it will accept. */
export async function setUpBrowserLogin(metadata) {
  const issuer = await startFakeIssuer();
  issuer.metadata = {
    authorization_endpoint: `${issuer.url}/authorize`,
    id_token_signing_alg_values_supported: ['ES256'],
    ...metadata,
  };
  const home = createHome({ AUTHCTL_STORE: 'file', BROWSER: 'none' });
  async function begin(flags = '--method browser', env) {
    const flow = await startLogin(home, `${issuer.loginCommand} ${flags}`, { env });
    const nonce = flow.url.searchParams.get('nonce');
    issuer.routes['/token'] = () => issuer.grant('alice', { nonce });
    const callback = (params) => callbackFor(flow.url, { code: 'planted-code', ...params });
    return { ...flow, nonce, callback, finish: (params) => fetch(callback(params)) };
  }
  return { issuer, home, begin };
}
