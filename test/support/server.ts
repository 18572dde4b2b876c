import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished, vi } from 'vitest';

/** Serves `listener`, or an existing server, on loopback until the test ends. Gives its origin. */
export async function serve(listener) {
  const server = typeof listener === 'function' ? createServer(listener) : listener;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections?.();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

/** A loopback port that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Waits until a server that another program is starting answers at `url`. */
export const whenUp = (url) =>
  vi.waitFor(() => fetch(url, { redirect: 'manual' }), { timeout: 90_000, interval: 100 });
