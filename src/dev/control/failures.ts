import { usage } from '../../support/usage.js';
import { SERVER_LIMITS } from '../server/limits.js';
import { numberOf, oneOf, optionsIn, textOf } from './options.js';
import type { Endpoint, Failure } from './types.js';

const ENDPOINTS: readonly Endpoint[] = ['token', 'authorize', 'jwks', 'userinfo', 'discovery'];

interface Planned {
  readonly endpoint: Endpoint;
  readonly failure: Failure;
  left: number;
}

/** The failures that a test has asked for, in their order. */
export class Failures {
  #planned: Planned[] = [];

  /** A failure with no end gives way to the next one of its endpoint, which would never come otherwise. */
  add(name: unknown, options: unknown): void {
    const endpoint = oneOf('The endpoint', name, ENDPOINTS);
    const { times = Infinity, ...failure } = checkFailure(options);
    const kept = this.#planned.filter((it) => it.endpoint !== endpoint || it.left < Infinity);
    if (kept.length >= SERVER_LIMITS.plannedFailures)
      throw usage(
        `${kept.length} failures are waiting already.`,
        'Use times, or reset the issuer.',
      );
    this.#planned = [...kept, { endpoint, failure, left: times }];
  }

  /** The failure for this request, if there is one. */
  take(endpoint: Endpoint | undefined): Failure | undefined {
    const next = this.#planned.find((it) => it.endpoint === endpoint);
    if (next && --next.left === 0) this.#planned = this.#planned.filter((it) => it !== next);
    return next?.failure;
  }

  clear(): void {
    this.#planned = [];
  }
}

function checkFailure(options: unknown): Failure {
  const { error, status, delay, times } = optionsIn(options, ['error', 'status', 'delay', 'times']);
  if ((error ?? status ?? delay) === undefined) {
    throw usage(
      'A failure needs an error, a status or a delay.',
      "For example: { error: 'invalid_grant', times: 1 }",
    );
  }
  const code = error === undefined ? undefined : textOf('error', error);
  // It goes into a header too.
  if (code && !/^[\w.:-]{1,100}$/.test(code))
    throw usage('error must be a code, such as invalid_grant.');
  return {
    error: code,
    status: numberOf('status', status, 400, 599),
    delay: numberOf('delay', delay, 0, SERVER_LIMITS.delayMilliseconds),
    times: times === Infinity ? undefined : numberOf('times', times, 1, 1_000_000),
  };
}
