import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { decodeJwt } from 'jose';
import { expect } from 'vitest';
import { reply, startFakeIssuer } from '../support/fake-issuer.js';
import { BIN, createHome, ROOT, startProgram } from '../support/home.js';
import { NO_DNS } from '../support/proxy.js';
import { serve } from '../support/server.js';

export const METADATA_PATH = '/.well-known/oauth-protected-resource';
export const BROWSER = `"${process.execPath}" "${join(ROOT, 'test', 'api', 'browser.cjs')}"`;

/** The bearer token of a request, if it has one. */
export const tokenOf = ({ headers }) => headers.authorization?.replace('Bearer ', '');

/** A fake issuer that also registers clients, and approves each browser login at once. */
export async function startApprovingIssuer() {
  const issuer = await startFakeIssuer();
  const tokenRoute = issuer.routes['/token'];
  let asked;
  issuer.registration = {};
  issuer.logins = () =>
    issuer.requests
      // authctl may also look at the page itself.
      .filter((it) => it.path === '/authorize' && it.headers['user-agent'] !== 'authctl')
      .map((it) => Object.fromEntries(it.url.searchParams));
  issuer.metadata = {
    authorization_endpoint: `${issuer.url}/authorize`,
    registration_endpoint: `${issuer.url}/register`,
    device_authorization_endpoint: undefined,
    scopes_supported: ['offline_access'],
  };
  Object.assign(issuer.routes, {
    '/register': () =>
      reply(201, {
        client_id: `client-${issuer.received('/register').length}`,
        ...issuer.registration,
      }),
    '/authorize'({ url }) {
      asked = Object.fromEntries(url.searchParams);
      return reply(302, '', {
        location: `${asked.redirect_uri}?code=planted&state=${asked.state}`,
      });
    },
    async '/token'(request) {
      const { grant_type, resource = 'api', scope } = request.form;
      const grant = await tokenRoute(request);
      if (grant.isReply || grant_type === 'password') return grant;
      const access_token = await issuer.sign({ aud: resource, scope: scope ?? asked?.scope });
      return { ...grant, access_token, id_token: undefined };
    },
  });
  return issuer;
}

/**
 * An API that publishes `metadata`, wants a token, and echoes each request as JSON. A function in
 * `routes` answers in its place. `seen` records every request but those for the metadata.
 */
export async function startApi(issuer) {
  const api = { seen: [], routes: {}, refuses: () => false, metadata: {} };
  api.server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    if (url.startsWith(METADATA_PATH)) {
      const metadata = { resource: api.url, authorization_servers: [issuer?.url], ...api.metadata };
      response.writeHead(issuer && url === METADATA_PATH ? 200 : 404).end(JSON.stringify(metadata));
      return;
    }
    const token = tokenOf(request);
    api.seen.push({ method, url, headers, token });
    const route = api.routes[url.split('?')[0]];
    if (!token || api.refuses(token)) {
      request
        .resume()
        .on('end', () => response.writeHead(401, { 'www-authenticate': 'Bearer' }).end('who?'));
    } else if (route) route(request, response);
    else response.end(JSON.stringify({ method, url, body: await text(request) }));
  });
  api.url = await serve(api.server);
  return api;
}

/** A route that answers 403 unless the token has `scope`. */
export const needsScope = (scope) => (request, response) => {
  const has = decodeJwt(tokenOf(request)).scope?.split(' ').includes(scope);
  const challenge = `Bearer error="insufficient_scope", scope="${scope}"`;
  response.writeHead(has ? 200 : 403, { 'www-authenticate': challenge }).end(has ? 'done' : 'no');
};

/** An issuer, an API that names it, and a home that knows of neither and resolves no name. */
export async function newMachine() {
  const issuer = await startApprovingIssuer();
  return {
    issuer,
    api: await startApi(issuer),
    home: createHome({ ...NO_DNS, AUTHCTL_STORE: 'file', BROWSER }),
  };
}

/** The same, with the profile `work` logged in for the API. */
export async function loggedIn(path = '') {
  const machine = await newMachine();
  await machine.issuer.login(machine.home, { flags: `--resource ${machine.api.url}${path}` });
  return machine;
}

/** Starts `authctl proxy`, and gives the running command with its address. */
export async function startAuthctlProxy(home, args, options) {
  const proxy = home.start(`proxy ${args}`, options);
  await proxy.waitFor(/Forwarding to/);
  await proxy.waitFor(/^http\S+\n/);
  return { ...proxy, url: proxy.output.stdout.split('\n')[0] };
}

/** Runs the `authctl login` command in a hint, as a shell would. */
export async function runHint(home, hint) {
  const [, args] = /`authctl (login [^`]*)`/.exec(hint) ?? expect.fail(`No command is in: ${hint}`);
  const command = `"${process.execPath}" "${BIN}" ${args}`;
  const { code, stderr } = await startProgram('sh', ['-c', command], { env: home.env }).done;
  expect(code, stderr).toBe(0);
}

/** A machine that is logged in, with a proxy for `path` of its API. */
export async function running(path = '', flags = '') {
  const machine = await loggedIn(path);
  return {
    ...machine,
    proxy: await startAuthctlProxy(machine.home, `${machine.api.url}${path} ${flags}`),
  };
}

/** Sends exactly these headers and this path, which `fetch` would not. */
export async function send({ url }, { body, ...options } = {}) {
  const sent = request(url, { agent: false, ...options });
  // Node would garble such a header if it knew the length beforehand.
  if (options.headers?.['content-disposition']) sent.write(body, () => sent.end());
  else sent.end(body);
  const [response] = await once(sent, 'response');
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

/** A route that always gives this reply. */
export const answers = (status, headers, body) => (_, response) =>
  response.writeHead(status, headers).end(body);

/** A route that writes these bytes, which Node's own server would not, and hangs up. */
export const raw = (text) => (request) => request.socket.end(text, 'latin1');
