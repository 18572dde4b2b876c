import { randomUUID } from 'node:crypto';
import { AuthenticationError } from '../core/errors.js';
import { isHtml, type Reply } from '../net/reply.js';
import { asText, parseObject } from '../support/json.js';
import { ignoreExpected } from '../support/quietly.js';
import { excerpt } from '../support/text.js';
import { parseWebUrl } from '../support/urls.js';
import type { ClientCredentials } from './access.js';
import { connect } from './connect.js';
import { refusedWith } from './oauth-errors.js';
import type { RemoteIssuer } from './remote-issuer.js';
import { explanationIn } from './repair.js';

/** How issuers say that they do not know a client. */
const UNKNOWN_CLIENT =
  /invalid[ _]client|(unknown|unrecogni[sz]ed) client|client (is )?(not found|unknown)/i;
/** The same, or that they turn down its request. A parameter in an address says nothing. */
const ABOUT_CLIENT = new RegExp(
  `${UNKNOWN_CLIENT.source}|unauthorized_client|redirect[ _]ur[il](?!=|%3d|%25)`,
  'i',
);
const CRASH = 'HTTP 500';

/** The issuer's login page turns the client away, and so will never send the browser back. */
export class FailedPageError extends AuthenticationError {
  /** True if the issuer says that it has no such client. */
  readonly isClientUnknown: boolean;
  /** True if the page only crashed, which it might not do for a browser. */
  readonly isCrash: boolean;

  constructor(said: string, redirect: string, hasDeviceFlow: boolean) {
    const orDevice = hasDeviceFlow ? ', and --method device needs none' : '';
    super('client_refused', `The issuer's login page fails for this client (${excerpt(said)}).`, {
      hint: `Check --client-id, and that the issuer lets that client return to ${redirect}. --redirect-uri sets that address${orDevice}.`,
    });
    this.isClientUnknown = UNKNOWN_CLIENT.test(said);
    this.isCrash = said === CRASH;
  }
}

/**
 * Asks for a login page as a browser would, and gives the error if it has failed. A page may also
 * refuse because authctl is no browser, so only a crash or a plain word about the client counts.
 * Some issuers look at the client only after the user has signed in. So the token endpoint is asked
 * about a `doubted` one too.
 */
export async function findFailure(
  issuer: RemoteIssuer,
  address: string,
  doubted?: ClientCredentials,
): Promise<FailedPageError | undefined> {
  const page = withOwnState(address);
  const redirect = page.searchParams.get('redirect_uri') ?? '';
  const reply = await look(issuer, page, 'application/json, */*');
  if (!reply || reply.headers.location?.startsWith(redirect)) return undefined;
  const crashes = reply.status === 500 && (await look(issuer, page, 'text/html'))?.status === 500;
  const said =
    complaintIn(reply, page) ??
    (crashes ? CRASH : doubted && (await refusalOf(issuer, doubted, redirect)));
  if (!said) return undefined;
  return new FailedPageError(said, redirect, (await issuer.endpoint('device')) !== undefined);
}

/** With another state and nonce, a look at the page cannot take the browser's place. */
function withOwnState(address: string): URL {
  const url = new URL(address);
  for (const name of ['state', 'nonce'])
    if (url.searchParams.has(name)) url.searchParams.set(name, randomUUID());
  return url;
}

function look({ http }: RemoteIssuer, url: URL, accept: string): Promise<Reply | undefined> {
  const request = { url, staysPut: true, takesAnyReply: true, headers: { accept } };
  return http.send(request).catch(ignoreExpected);
}

/** A made-up code earns `invalid_grant`, unless the issuer does not know the client. */
async function refusalOf(
  issuer: RemoteIssuer,
  credentials: ClientCredentials,
  redirect: string,
): Promise<string | undefined> {
  const code = randomUUID();
  const params = { code, code_verifier: code + code, redirect_uri: redirect };
  const client = await connect(issuer, credentials);
  const error = await client.grant('authorization_code', params).catch((it: unknown) => it);
  return refusedWith(error, 'invalid_client', 'unauthorized_client') ? error.said : undefined;
}

function complaintIn(reply: Reply, page: URL): string | undefined {
  const { status, headers, text } = reply;
  const next = parseWebUrl(headers.location ?? '', headers.location ? page : undefined);
  // An error that is sent to the client's own address arrives with the browser.
  const isErrorPage = next?.origin === page.origin && next.searchParams.has('error');
  if (isErrorPage) return ABOUT_CLIENT.exec(next.searchParams.get('error') ?? '')?.[0];
  if (status < 400) return undefined;
  if (isHtml(reply)) {
    // A sign-in page may come with any other status, and have such words in its links and scripts.
    const words = status === 400 ? text.replace(/<(script|style)[^]*?<\/\1>|<[^<>]*>/gi, ' ') : '';
    return ABOUT_CLIENT.exec(words)?.[0];
  }
  const stated = [asText(parseObject(text)?.error), explanationIn(reply)].filter(Boolean);
  const said = stated.join(': ') || (status === 400 ? text : '');
  return ABOUT_CLIENT.test(said) ? said.trim() : undefined;
}
