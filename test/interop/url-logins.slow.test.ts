import * as workers from '@cloudflare/workers-oauth-provider';
import * as workersOf2025 from 'workers-oauth-provider-0.2';
import { describe, expect, it, vi } from 'vitest';
import { BROWSER } from '../api/support.js';
import { clockOffset, createHome } from '../support/home.js';
import { startExampleServer, startRouterOf2025, startWorker } from './url-servers.js';

vi.mock('cloudflare:workers', () => ({ WorkerEntrypoint: class {} }));

const INITIALIZE = JSON.stringify({
  jsonrpc: '2.0',
  id: 1,
  method: 'initialize',
  params: {
    protocolVersion: '2025-06-18',
    capabilities: {},
    clientInfo: { name: 'test', version: '1' },
  },
});

const ACCEPT = 'Accept: application/json, text/event-stream';
const initialize = ({ url }) => ['api', url, '-H', ACCEPT, '-d', INITIALIZE];

const withMetadata = (origin) => ({
  scopesSupported: ['tools'],
  requiredScopes: ['tools'],
  resourceMetadata: { resource: `${origin}/mcp`, authorization_servers: [origin] },
});

describe.each([
  ["the MCP SDK's example server", startExampleServer, false],
  ['the auth router of MCP SDK 1.17', startRouterOf2025, true],
  ['workers-oauth-provider', () => startWorker(workers, withMetadata), true],
  ['workers-oauth-provider 0.2', () => startWorker(workersOf2025), true],
])('%s', (_, start, renewable) => {
  async function setUp() {
    const server = await start();
    const home = createHome({ AUTHCTL_STORE: 'file', BROWSER });
    const call = (flags = [], env) => home.ok([...initialize(server), ...flags], { env });
    const clientId = () => Object.values(home.settings().profiles)[0].clientId;
    return { server, home, call, clientId };
  }

  it('takes a first login, a second one, a renewal and calls', async () => {
    const { server, home, call, clientId } = await setUp();
    expect(await home.json(`login ${server.url}`)).toMatchObject({
      name: 'an unnamed user',
      renewable,
    });
    expect(await call()).toContain('serverInfo');

    const [client, first] = [clientId(), await home.ok('token')];
    await home.ok(`login ${server.url}`);
    const second = await home.ok('token');
    expect(await call()).toContain('serverInfo');
    expect(clientId()).toBe(client);

    // Without a refresh token, only another login renews.
    expect(await call(renewable ? [] : ['--login'], clockOffset(7200))).toContain('serverInfo');
    const third = await home.ok('token', { env: clockOffset(7200) });
    expect(new Set([first, second, third]).size).toBe(3);
  });

  it('takes a token from a variable, which it offers no way to check', async () => {
    const { server, home } = await setUp();
    const { issuer } = await home.json(`login ${server.url}`);
    const env = { AUTHCTL_ISSUER: issuer, AUTHCTL_TOKEN: await home.ok('token') };
    expect(await createHome(env).ok(initialize(server))).toContain('serverInfo');
  });

  it('gets a new client once it has forgotten the old one', async () => {
    const { server, home, call, clientId } = await setUp();
    await call(['--login']);
    const client = clientId();
    await server.forget();
    await home.ok(`login ${server.url}`);
    expect(clientId()).not.toBe(client);
    expect(await call()).toContain('serverInfo');
  });
});
