import { createServer } from 'node:http';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { preload } from './home.js';
import { serve } from './server.js';

/** Variables under which a command can resolve no name but localhost. */
export const NO_DNS = preload('no-dns.cjs');

/**
 * A CONNECT proxy that leads `hosts` to a loopback `port`, and refuses all others. `intercept`
 * may take over a socket by returning true. `tunnels` records every target asked for.
 */
export async function startProxy({ hosts = [], port, credentials, server = createServer() } = {}) {
  const proxy = { tunnels: [], intercept: () => false };
  server.on('connect', ({ url, headers }, socket) => {
    const refuse = (status) => socket.end(`HTTP/1.1 ${status} No\r\n\r\n`);
    socket.on('error', () => {});
    sockets.push(socket);
    proxy.tunnels.push(url);
    if (proxy.intercept(socket)) return;
    if (credentials && headers['proxy-authorization'] !== `Basic ${btoa(credentials)}`) {
      return refuse(407);
    }
    if (!hosts.includes(url.replace(/:443$/, ''))) return refuse(403);
    const upstream = connect(port, '127.0.0.1', () => {
      socket.write('HTTP/1.1 200 Connection established\r\n\r\n');
      socket.pipe(upstream).pipe(socket);
    });
    sockets.push(upstream.on('error', () => socket.destroy()));
  });
  const sockets = [];
  onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
  proxy.url = await serve(server);
  proxy.host = new URL(proxy.url).host;
  return proxy;
}
