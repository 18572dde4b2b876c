import { setTimeout as sleep } from 'node:timers/promises';
import { AuthctlError, AuthenticationServiceError, messageOf } from '../core/errors.js';
import type { Environment } from '../support/environment.js';
import { parseObject } from '../support/json.js';
import { quietly } from '../support/quietly.js';
import { parseDuration, stopwatch, type Clock } from '../support/time.js';
import { addressIn, insecureUrl, isSecure } from '../support/urls.js';
import type { TlsSettings } from './connections.js';
import { NetworkError } from './network-errors.js';
import { proxyFor } from './proxy.js';
import {
  isErrorCode,
  isOutage,
  retryAfter,
  TRY_LATER,
  type HttpRequest,
  type Reply,
} from './reply.js';
import { describeReply, describeRequest } from './trace.js';
import type { Transport } from './transport.js';

const DEADLINE = '20s';
const LONGEST_DEADLINE_SECONDS = 3600;
const RETRY_PAUSES_SECONDS = [0.25, 1];
const LONGEST_PAUSE_SECONDS = 10;
const MOST_REDIRECTS = 3;

/** What an HttpClient works with. */
export interface HttpOptions extends TlsSettings {
  readonly env: Environment;
  readonly now: Clock;
  /** An origin that may be reached without TLS: the local issuer's. */
  readonly plainOrigin?: string;
  /** Throws for an address to which a stranger may not send us. */
  readonly guard?: (url: URL) => void;
  readonly trace?: (line: string) => void;
}

/** All of authctl's HTTP: only over TLS or loopback, with safe retries and safe redirects. */
export class HttpClient {
  /** Seconds that this machine's clock is ahead of the last server's. */
  clockSkew: number | undefined;
  readonly #options: HttpOptions;
  #transport: Promise<Transport> | undefined;

  constructor(options: HttpOptions) {
    this.#options = options;
  }

  /** Throws if neither a request nor the user's browser may be sent to `url`. */
  check(url: URL): void {
    this.#options.guard?.(url);
  }

  async send(request: HttpRequest, redirectsLeft = MOST_REDIRECTS): Promise<Reply> {
    const { url } = request;
    this.check(url);
    if (!isSecure(url) && url.origin !== this.#options.plainOrigin) throw insecureUrl(url);
    const reply = await this.#sendWithRetries(request);
    const { location } = reply.headers;
    if (!location || request.staysPut || ![301, 302, 303, 307, 308].includes(reply.status))
      return reply;

    const target = addressIn(location, url);
    if (target && redirectsLeft > 0 && mayFollow(request, reply, target)) {
      return this.send({ ...request, url: target }, redirectsLeft - 1);
    }
    const message =
      redirectsLeft > 0
        ? `${url.host} redirects to ${target?.origin ?? 'nowhere'}, which was not followed.`
        : `${url.host} keeps redirecting.`;
    throw new AuthenticationServiceError('unexpected_reply', message, {
      hint: 'Credentials go only where the issuer URL says. Check it, and any proxy in between.',
    });
  }

  async #sendWithRetries(request: HttpRequest): Promise<Reply> {
    for (const usualPause of RETRY_PAUSES_SECONDS) {
      let pause = usualPause;
      try {
        const reply = await this.#sendOnce(request);
        pause = retryAfter(reply) ?? usualPause;
        if (!invitesRetry(request, reply) || pause > LONGEST_PAUSE_SECONDS) return reply;
      } catch (error) {
        const safe =
          error instanceof NetworkError && error.passing && (error.unsent || !request.once);
        if (!safe) throw error;
      }
      await sleep(pause * 1000);
    }
    return this.#sendOnce(request);
  }

  async #sendOnce(request: HttpRequest): Promise<Reply> {
    const { env, now, trace } = this.#options;
    const proxy = proxyFor(request.url, env);
    this.#transport ??= import('./transport.js').then(
      ({ Transport }) => new Transport(env, this.#options, deadlineOf(env)),
    );
    const transport = await this.#transport;

    trace?.(describeRequest(request, proxy));
    const started = stopwatch();
    const reply = await transport.send(request).catch((error: unknown) => {
      trace?.(`! ${messageOf(error)}`);
      throw error;
    });
    trace?.(describeReply(reply, stopwatch() - started));

    // A reply from a cache may carry the time at which it was stored.
    const { date = '', age = '0' } = reply.headers;
    const serverTime = Date.parse(date) / 1000;
    if (serverTime && age === '0') this.clockSkew = now() - serverTime;
    return reply;
  }
}

function deadlineOf(env: Environment): number {
  const seconds = quietly(() => parseDuration(env.AUTHCTL_TIMEOUT ?? DEADLINE));
  if (seconds) return Math.min(seconds, LONGEST_DEADLINE_SECONDS);
  throw new AuthctlError('invalid_settings', 'AUTHCTL_TIMEOUT is not a duration above 0.', {
    hint: 'Write it like 20, 20s or 2m.',
  });
}

/**
 * A request that spends something is repeated only if the server says that it turned it away. A
 * gateway's 502 or 504 does not say so, since the request may have taken effect behind it.
 */
function invitesRetry({ once, takesAnyReply, form }: HttpRequest, reply: Reply): boolean {
  if (takesAnyReply || !isOutage(reply)) return false;
  // An OAuth error is the issuer's answer whatever its status, and asking again will not change it.
  const error = form && parseObject(reply.text)?.error;
  if (isErrorCode(error) && !TRY_LATER.includes(error)) return false;
  const turnedAway =
    reply.status === 429 || (reply.status === 503 && 'retry-after' in reply.headers);
  return !once || turnedAway;
}

function mayFollow({ url, method, headers }: HttpRequest, { status }: Reply, target: URL): boolean {
  if (method === 'POST') return target.origin === url.origin && status >= 307;
  if (headers?.authorization) return target.origin === url.origin;
  return target.protocol === 'https:' || url.protocol === 'http:';
}
