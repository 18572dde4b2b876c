import { AuthctlError } from '../../core/errors.js';
import { isLoopback, parseWebUrl } from '../../support/urls.js';

const HOST_AND_PORT = /^(\[[\da-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?$/i;

/** Where to listen. An IPv6 host is in brackets, as in a URL. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

/** The host in `HOST` or `HOST:PORT`, spelled as a URL would. Undefined for anything else. */
export function hostnameOf(text: string): string | undefined {
  return HOST_AND_PORT.test(text) ? parseWebUrl(`http://${text}`)?.hostname : undefined;
}

/** Whether a browser takes a host for this machine. It does so for any name below `localhost` too. */
export function isOnThisMachine(hostname: string): boolean {
  return isLoopback(hostname) || hostname.endsWith('.localhost');
}

/** The value of `--listen`. */
export function parseAddress(text: string): Address {
  const host = hostnameOf(text);
  const port = Number(HOST_AND_PORT.exec(text)?.[2]);
  if (host && port > 0) return { host, port };
  throw new AuthctlError('usage', `'${text}' is not HOST:PORT.`, {
    hint: 'For example: --listen 0.0.0.0:9400',
  });
}

/** The value of `--allow-host`. */
export function parseHost(text: string): string {
  const host = hostnameOf(text);
  if (host) return host;
  throw new AuthctlError('usage', `'${text}' is not a host name.`, {
    hint: 'For example: --allow-host host.docker.internal',
  });
}

/** The value of `--port`. */
export function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) < 65_536) return Number(text);
  throw new AuthctlError('usage', `'${text}' is not a port.`, {
    hint: 'Use a number up to 65535. With 0, a free port is picked.',
  });
}

/** The loopback address that serves `issuer`. */
export function addressOf(issuer: string): Address {
  const { protocol, hostname, port } = new URL(issuer);
  const usualPort = protocol === 'https:' ? 443 : 80;
  const other = isOnThisMachine(hostname) ? 'localhost' : '127.0.0.1';
  return { host: isLoopback(hostname) ? hostname : other, port: Number(port || usualPort) };
}

/** The error for an issuer at port 0, or for an HTTPS one with neither certificate nor proxy. */
export function cannotServe(issuer: string, lacksPort: boolean): AuthctlError {
  const hint = lacksPort
    ? 'Add --port, with the port at which applications reach the server.'
    : 'Add --https. Behind a TLS proxy, use --listen in its place.';
  return new AuthctlError('invalid_settings', `The local issuer cannot be served at ${issuer}.`, {
    hint,
  });
}
