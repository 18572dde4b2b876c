import { withoutFinalSlash } from '../config/issuer-url.js';
import { AuthctlError, AuthenticationServiceError } from '../core/errors.js';
import type { Incoming } from '../net/exchange.js';
import { checkNamedAddress } from '../oauth/named-addresses.js';
import { excerpt } from '../support/text.js';
import { addressIn, parseWebUrl } from '../support/urls.js';
import type { ApiRequest } from './api-request.js';

const MOST_REDIRECTS = 10;
/** The words in the addresses of sign-in pages, such as `/oauth2/start` and `login.example.com`. */
const SIGN_IN =
  /(?<![a-z])(log|sign)[-_]?[io]n|(?<=^|[/.])(sso|saml2?|oauth2?|auth(entic\w+|orize)?|adfs|sessions?\/new|my\.policy)(?=$|[/.])/gi;
/** An address that is for signing in, whatever type its reply has. */
const ENDS_IN_SIGN_IN = /\/(log|sign)[-_]?in\/?$/i;

/**
 * The redirects of one request. They are followed by the rules of browsers, except where those
 * would lose the request and still end in a 200.
 */
export class Redirects {
  #count = 0;
  /** Whether one of them looked like a gateway that turns the token down. */
  #leadsToSignIn = false;

  constructor(
    private readonly first: URL,
    private readonly otherToken = 'the ID token, or a token for its own audience',
  ) {}

  /** The request that `reply` asks for. Undefined if it is the API's answer. */
  next(request: ApiRequest, { status, headers }: Incoming): ApiRequest | undefined {
    const location = [301, 302, 303, 307, 308].includes(status) && headers.location;
    const url = location ? addressIn(location, request.url) : undefined;
    if (!url) {
      const isPage =
        /html/i.test(headers['content-type'] ?? 'html') ||
        ENDS_IN_SIGN_IN.test(request.url.pathname);
      if (this.#leadsToSignIn && isPage && status < 500) throw this.#turnedAway();
      return undefined;
    }
    if (isLoginRequest(url)) throw this.#turnedAway();
    checkNamedAddress(url, request.url);
    if (++this.#count > MOST_REDIRECTS) throw this.#endless();

    const becomesGet =
      status === 303 ? request.method !== 'HEAD' : status < 303 && request.method === 'POST';
    // A result lies at an address of the API, and not at a front page or on another server.
    const isTurnedAside =
      becomesGet && status === 302 && (url.origin !== this.first.origin || url.pathname === '/');
    this.#leadsToSignIn ||=
      !this.#isWithinRequest(url) && (isTurnedAside || this.#looksLikeSignIn(url));
    const isMoved = status === 301 || (status === 302 && isRespelling(url, request.url));
    if (becomesGet ? isMoved : request.body?.repeatable === false) throw notRepeated(request, url);

    // Any header of the user's may be a secret, so another origin gets only those that cannot be.
    const travels = (name: string): boolean =>
      name.startsWith('content-')
        ? !becomesGet
        : url.origin === request.url.origin || /^(accept(-.*)?|range|user-agent)$/.test(name);
    const kept = Object.fromEntries(
      Object.entries(request.headers).filter(([name]) => travels(name)),
    );
    return becomesGet ? { url, method: 'GET', headers: kept } : { ...request, url, headers: kept };
  }

  /** Whether `url` is the address that was asked for, or lies below it as `/orders/7` does. */
  #isWithinRequest({ origin, pathname }: URL): boolean {
    const { first } = this;
    const isBelow = pathname.startsWith(`${first.pathname}/`) && !ENDS_IN_SIGN_IN.test(pathname);
    return origin === first.origin && (pathname === first.pathname || isBelow);
  }

  /** Such a page has a telling name, or is told where to send the user back to. */
  #looksLikeSignIn({ host, pathname, searchParams }: URL): boolean {
    const { first } = this;
    const isNew = (part: string, own: string): boolean =>
      part.match(SIGN_IN)?.some((word) => !own.includes(word)) ?? false;
    const leadsBack = [...searchParams.values()].some(
      (it) => /^(\/|https?:)/.test(it) && parseWebUrl(it, first)?.pathname === first.pathname,
    );
    return leadsBack || isNew(pathname, first.pathname) || isNew(host, first.host);
  }

  #turnedAway(): AuthctlError {
    const message = `${this.first.host} sent the request to a sign-in page, so it did not reach the API.`;
    return new AuthctlError('invalid_token', message, {
      hint: `A gateway there does not take this token. It may want ${this.otherToken}.`,
    });
  }

  #endless(): AuthctlError {
    const message = `${this.first.host} keeps redirecting.`;
    return new AuthenticationServiceError('unexpected_reply', message, {
      hint: 'Check the address. `authctl api URL --debug` shows each step.',
    });
  }
}

/** Whether `url` starts an OAuth or SAML login. */
function isLoginRequest({ searchParams: query }: URL): boolean {
  const isOAuth =
    query.has('client_id') && (query.has('response_type') || query.has('request_uri'));
  return isOAuth || query.has('SAMLRequest');
}

/** Whether `url` is the same path at another origin, or with a final slash more or less. */
function isRespelling(url: URL, old: URL): boolean {
  const isSame = url.origin === old.origin && url.pathname === old.pathname;
  return !isSame && withoutFinalSlash(url.pathname) === withoutFinalSlash(old.pathname);
}

function notRepeated({ method, url: old }: ApiRequest, url: URL): AuthctlError {
  const message = `${old.host} did not take the ${method}, and points to ${excerpt(url.origin + url.pathname)}.`;
  return new AuthctlError('failure', message, { hint: 'Send the request to that address.' });
}
