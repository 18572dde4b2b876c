import { parseWebUrl } from '../../support/urls.js';
import { BUILT_IN_CLIENT } from '../clients.js';
import type { LocalClient } from '../directory.js';
import type { LocalIssuer } from '../local-issuer.js';
import { isOnThisMachine } from './address.js';

/** The kind of record that holds a client which registered itself. */
export const DYNAMIC_CLIENT = 'Client';

/**
 * A client as the server sees it. An open issuer has two more kinds: `dynamic` registered itself,
 * and `any` is an id that nobody registered. That one may give any secret, and need not use PKCE.
 */
export interface ServedClient extends LocalClient {
  readonly kind: 'built-in' | 'registered' | 'dynamic' | 'any';
}

/** The client with this id, if the issuer takes it. */
export function findClient(issuer: LocalIssuer, id: string): ServedClient | undefined {
  const known = issuer.clients.find(id);
  if (known && known !== BUILT_IN_CLIENT) return { ...known, kind: 'registered' };
  if (!issuer.open) return known && { ...known, kind: 'built-in' };
  const any = anyClient(id);
  if (!any) return undefined;
  const dynamic = issuer.records.get(DYNAMIC_CLIENT, id) as LocalClient | undefined;
  return dynamic ? { ...dynamic, kind: 'dynamic' } : any;
}

/** What an open issuer makes of an id that nobody registered, if it takes that id. */
export function anyClient(id: string): ServedClient | undefined {
  return /^[\x20-\x7e]{1,255}$/.test(id) ? { ...BUILT_IN_CLIENT, id, kind: 'any' } : undefined;
}

/** Whether a client may return to any address on loopback. */
export function roamsLoopback({ kind }: ServedClient): boolean {
  return kind === 'built-in' || kind === 'any';
}

/** Whether a sign-in may send the browser back to `uri`. */
export function mayReturnTo(client: ServedClient, uri: string): boolean {
  if (client.redirectUris.includes(uri)) return true;
  const url = plainUrl(uri);
  if (!url || !isOnThisMachine(url.hostname)) return false;
  // A program that listens on any free port registers its address without one (RFC 8252).
  url.port = '';
  return roamsLoopback(client) || client.redirectUris.includes(url.href);
}

/** Whether an address is on loopback, or has the origin of one of the client's redirect URIs. */
export function isAtHome({ redirectUris }: LocalClient, address: string): boolean {
  const url = plainUrl(address);
  if (!url) return redirectUris.includes(address);
  return (
    isOnThisMachine(url.hostname) ||
    redirectUris.some((it) => parseWebUrl(it)?.origin === url.origin)
  );
}

function plainUrl(text: string): URL | undefined {
  const url = /^https?:\/\/[^\s\\#]+$/.test(text) ? parseWebUrl(text) : undefined;
  return url && !url.username && !url.password ? url : undefined;
}
