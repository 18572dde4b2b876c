// The MCP SDK with the proxy and the middleware. It meets `dev serve` in libraries.slow.test.ts.
import {
  discoverOAuthProtectedResourceMetadata,
  extractWWWAuthenticateParams,
} from '@modelcontextprotocol/sdk/client/auth.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { SSEClientTransport } from '@modelcontextprotocol/sdk/client/sse.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { SSEServerTransport } from '@modelcontextprotocol/sdk/server/sse.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import express from 'express';
import { expect, it, onTestFinished } from 'vitest';
import { bearerAuthentication } from '../../src/index.js';
import { METADATA_PATH, needsScope, newMachine, startAuthctlProxy } from '../api/support.js';
import { serve } from '../support/server.js';

const ISSUER = 'https://id.example';

function createGreeter() {
  const server = new McpServer({ name: 'test', version: '1' });
  server.registerTool('greet', {}, () => ({ content: [{ type: 'text', text: 'hello' }] }));
  return server;
}

async function greetingOver(transport) {
  const client = new Client({ name: 'test', version: '1' });
  onTestFinished(() => client.close());
  await client.connect(transport);
  return (await client.callTool({ name: 'greet' })).content[0].text;
}

it('serves an MCP client that knows no OAuth, from nothing, with one more login for a scope', async () => {
  const { home, api, issuer } = await newMachine();
  const server = createGreeter();
  const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: () => 'session' });
  await server.connect(transport);
  api.routes['/mcp'] = (request, response) => transport.handleRequest(request, response);
  api.routes['/mcp/admin'] = needsScope('admin');
  const proxy = await startAuthctlProxy(home, `--login ${api.url}/mcp`);

  expect(await greetingOver(new StreamableHTTPClientTransport(new URL(proxy.url)))).toBe('hello');
  const replies = await Promise.all([1, 2, 3].map(() => fetch(`${proxy.url}/admin`)));
  expect(await Promise.all(replies.map((it) => it.text()))).toEqual(['done', 'done', 'done']);
  expect(issuer.logins()).toHaveLength(2);
});

it('serves an MCP client over the older transport, whose messages go to another path', async () => {
  const { home, api } = await newMachine();
  const server = createGreeter();
  let transport;
  api.routes['/sse'] = (_, it) =>
    server.connect((transport = new SSEServerTransport('/messages', it)));
  api.routes['/messages'] = (request, response) => transport.handlePostMessage(request, response);
  const proxy = await startAuthctlProxy(home, `--login ${api.url}/sse?project=x`);

  expect(await greetingOver(new SSEClientTransport(new URL(proxy.url)))).toBe('hello');
});

it.each([
  ['the whole app', (app, guard) => app.use(guard)],
  ['a mount', (app, guard) => app.use('/v1', guard)],
  ['a mount below the resource', (app, guard) => app.use('/v1/orders', guard)],
  ['a router', (app, guard) => app.use('/v1', express.Router().use(guard))],
  ['a route', (app, guard) => app.use(METADATA_PATH, guard).get('/v1/orders', guard)],
  [
    'a route of a router',
    (app, guard) =>
      app.use(METADATA_PATH, guard).use('/v1', express.Router().get('/orders', guard)),
  ],
])('leads the MCP SDK to the issuer when it guards %s', async (_, install) => {
  const app = express();
  const resource = `${await serve(app)}/v1`;
  install(app, bearerAuthentication({ issuer: ISSUER, resourceMetadata: resource }));
  const { resourceMetadataUrl } = extractWWWAuthenticateParams(await fetch(`${resource}/orders`));
  expect(resourceMetadataUrl).toBeDefined();
  expect(
    await discoverOAuthProtectedResourceMetadata(resource, { resourceMetadataUrl }),
  ).toMatchObject({ resource, authorization_servers: [ISSUER] });
});
