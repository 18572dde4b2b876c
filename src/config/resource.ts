import { AuthctlError } from '../core/errors.js';
import { insecureUrl, isSecure, parseWebUrl } from '../support/urls.js';
import { withoutFinalSlash } from './issuer-url.js';
import type { Overrides } from './profile.js';

/** The id of an API at Entra ID. */
export const GUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** A URN, or a URI that is no web address. Neither has room for a password. */
const API_NAME = /^(?!https?:)(urn:|spn:|\w+:\/\/)[\w.:/-]+$/i;

/** The address of an API. Issuers compare it as text, so no final slash is added or removed. */
export function parseResource(text: string): string {
  const typed = text.trim();
  // Azure's CLI takes an API's name or id for `--resource`, where authctl takes its address.
  if (API_NAME.test(typed) || GUID.test(typed)) {
    throw new AuthctlError('usage', `${typed} is the name of an API, and not its address.`, {
      hint: `Use --audience ${typed}.`,
    });
  }
  const url = parseWebUrl(typed.includes('://') ? typed : `https://${typed}`);
  if (!url || url.username || url.password || url.hash) {
    // The text is left out, because it may hold a password.
    throw new AuthctlError('usage', 'The address of the API is not a plain web address.', {
      hint: 'Write it like https://api.example.com, with no user or fragment.',
    });
  }
  if (!isSecure(url)) throw insecureUrl(url);
  return typed.endsWith('/') || url.search ? url.href : withoutFinalSlash(url.href);
}

/** Whether `url` is the API at `resource`, or lies below it. */
export function covers(resource: string, url: URL): boolean {
  const { origin, pathname } = new URL(resource);
  return origin === url.origin && `${url.pathname}/`.startsWith(`${withoutFinalSlash(pathname)}/`);
}

/** The addresses of a profile's APIs. The first is the one that the login's own token is for. */
export function resourcesOf({ resource, moreResources = [] }: Overrides = {}): string[] {
  return resource ? [resource, ...moreResources] : [];
}

/** Whether the API at `address` is one of a profile's. */
export function hasResource(settings: Overrides | undefined, address: string): boolean {
  return resourcesOf(settings).some((it) => withoutFinalSlash(it) === withoutFinalSlash(address));
}
