import type { Readable } from 'node:stream';
import { hasCode } from '../core/errors.js';
import type { Connections } from '../net/connections.js';
import { startExchange, type Incoming } from '../net/exchange.js';
import { present, type Credential } from '../oauth/presentation.js';
import { redact } from '../support/redact.js';
import { isLoopback } from '../support/urls.js';
import type { ApiRequest } from './api-request.js';
import { Redirects } from './redirects.js';
import { sendWithToken, type TokenSource } from './send-with-token.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** An API's answer, with its body still to be read. */
export interface ApiReply extends Incoming {
  readonly url: URL;
  /** False if a redirect led to another origin, which got no token. */
  readonly sawToken: boolean;
  /** Whether the token went with a proof of its key. */
  readonly wasProven: boolean;
  /** False if the request had a body that could be sent only once. */
  readonly isRepeatable: boolean;
  /** The tokens that were sent. Redact them from whatever a message quotes of this reply. */
  readonly secrets: readonly string[];
}

/** How requests reach an API. */
export interface Route {
  readonly connections: Connections;
  /** How long to wait for the start of a reply, or 0 for ever. Its body may take any time. */
  readonly waitSeconds: number;
  readonly trace?: (line: string) => void;
  /** True if a redirect is the reply, and is not to be followed. */
  readonly staysPut?: boolean;
  /** How the caller can send another kind of token, for the hint of an error. */
  readonly otherToken?: string;
  /** Ends the request, and the reading of its reply. */
  readonly signal?: AbortSignal;
}

/** Makes one request with a token, and follows redirects. The token stays at the first origin. */
export function callApi(request: ApiRequest, tokens: TokenSource, route: Route): Promise<ApiReply> {
  // A repeat goes on from the request that was turned down, since earlier ones may have had effects.
  let current = request;
  const redirects = new Redirects(request.url, route.otherToken);
  const isRepeatable = request.body?.repeatable ?? true;
  let sawToken = true;
  const send = async (token: Credential, secrets: readonly string[]): Promise<ApiReply> => {
    const trace = route.trace && ((line: string) => route.trace?.(redact(line, secrets)));
    const sendWith = (added: object): Promise<Incoming> =>
      sendOnce({ ...current, headers: { ...current.headers, ...added } }, { ...route, trace });
    for (;;) {
      const { url, method, body } = current;
      sawToken &&= url.origin === request.url.origin;
      const reply = await (sawToken
        ? present(token, { method, url, repeatable: body?.repeatable }, sendWith)
        : sendWith({}));
      const next = route.staysPut ? undefined : redirects.next(current, reply);
      if (!next)
        return { ...reply, url, sawToken, wasProven: !!token.dpopKey, isRepeatable, secrets };
      reply.discard();
      current = next;
    }
  };
  return sendWithToken<ApiReply>(
    {
      send,
      verdict: ({ status, headers, sawToken }) =>
        sawToken ? { status, challenge: headers['www-authenticate'] } : undefined,
      discard: (reply) => reply.discard(),
      repeatable: isRepeatable,
    },
    tokens,
  );
}

/** Whether a reply can have a body. One that cannot may still state a length. */
export function hasBody(method: string, { status }: Incoming): boolean {
  return method !== 'HEAD' && status !== 204 && status !== 304;
}

/** Names the cause of a failed request to an API. */
export function explainFailure(cause: unknown, url: URL, connections: Connections): Error {
  const error = connections.explain(cause, url);
  if (!hasCode(error, 'issuer_unreachable') || !isLoopback(url.hostname)) return error;
  return Object.assign(error, { hint: 'Check the address, and that the API runs.' });
}

async function sendOnce(
  { url, method, headers, body: source }: ApiRequest,
  { connections, waitSeconds, trace, signal }: Route,
): Promise<Incoming> {
  const agent = await connections.agentFor(url);
  signal?.throwIfAborted();
  trace?.(`> ${method} ${url.origin}${url.pathname}`);
  const body = source?.open();
  const { reply, abort } = startExchange(agent, {
    url,
    method,
    headers: { 'user-agent': 'authctl', accept: '*/*', ...headers },
    body,
  });
  const stop = (): void => abort();
  const letGo = (): void => signal?.removeEventListener('abort', stop);
  signal?.addEventListener('abort', stop);
  let lateness: Error | undefined;
  const stopWaiting = waitForServer(waitSeconds, Buffer.isBuffer(body) ? undefined : body, () =>
    abort((lateness = connections.timedOut(url, waitSeconds))),
  );
  try {
    const incoming = await reply;
    trace?.(`< ${incoming.status}`);
    incoming.body.once('close', letGo);
    return incoming;
  } catch (error) {
    letGo();
    signal?.throwIfAborted();
    throw lateness ?? explainFailure(error, url, connections);
  } finally {
    stopWaiting();
  }
}

/** Gives up once the server has neither answered nor taken more of `upload` for `seconds`. */
function waitForServer(
  seconds: number,
  upload: Readable | undefined,
  giveUp: () => void,
): () => void {
  const timer = setTimeout(
    () => (upload?.readableFlowing && !upload.readableEnded ? timer.refresh() : giveUp()),
    Math.min(seconds * 1000 || Infinity, LONGEST_TIMER_MS),
  );
  const restart = (): unknown => timer.refresh();
  upload?.on('data', restart);
  return () => {
    upload?.off('data', restart);
    clearTimeout(timer);
  };
}
