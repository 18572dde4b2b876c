import { InvalidBearerTokenError } from '../core/errors.js';
import { excerpt } from '../support/text.js';
import { formatDuration, formatInstant } from '../support/time.js';
import { timeClaim } from './claims.js';

/** How far apart two clocks may be. */
export const LEEWAY_SECONDS = 60;

/** The outcome of one check of a token. */
export interface Check {
  readonly name: string;
  readonly status: 'pass' | 'fail' | 'skip';
  readonly detail: string;
  readonly hint?: string;
}

/** A check that the token passed. */
export const pass = (name: string, detail: string): Check => ({ name, status: 'pass', detail });

/** A check that does not apply. */
export const skip = (name: string, detail: string): Check => ({ name, status: 'skip', detail });

/** A check that the token failed. */
export function fail(name: string, detail: string, hint?: string): Check {
  return { name, status: 'fail', detail, hint };
}

/** Whether none of `checks` failed. */
export function allHold(checks: readonly Check[]): boolean {
  return checks.every(({ status }) => status !== 'fail');
}

/** Throws the first failure among `checks`. `what` is the token's name in the message. */
export function enforce(checks: readonly Check[], what = 'token'): void {
  const failed = checks.find(({ status }) => status === 'fail');
  if (!failed) return;
  throw new InvalidBearerTokenError(`The ${what} was refused: ${failed.detail}.`, {
    hint: failed.hint ?? 'Get a new token from the issuer. `authctl verify` shows every check.',
  });
}

/** A claim's value, fit for a message. */
export function quote(value: unknown): string {
  return value === undefined ? 'none' : excerpt(JSON.stringify(value), 200);
}

/** What the time is, and how far ahead of the issuer's clock ours was measured to be. */
interface Moment {
  readonly now: number;
  readonly skew?: number;
  /** How many seconds a token may be early or late. */
  readonly leeway?: number;
}

/** Checks `exp`, which may be absent. */
export function checkExpiry(exp: unknown, { now, skew, leeway = LEEWAY_SECONDS }: Moment): Check {
  if (exp === undefined) return skip('expiry', 'it states no expiry');
  const time = timeClaim(exp);
  if (time === undefined) return fail('expiry', 'its exp is not a time');
  return now - leeway > time
    ? fail('expiry', `it expired ${formatDuration(now - time)} ago`, skewHint(skew))
    : pass('expiry', `it is valid until ${formatInstant(time)}`);
}

/** Checks `nbf`, which may be absent. */
export function checkNotBefore(
  nbf: unknown,
  { now, skew, leeway = LEEWAY_SECONDS }: Moment,
): Check {
  if (nbf === undefined) return skip('not-before', 'it states no start');
  const time = timeClaim(nbf);
  if (time === undefined) return fail('not-before', 'its nbf is not a time');
  const hint = skewHint(skew) ?? "Wait, or check this machine's clock with `authctl doctor`.";
  return now + leeway < time
    ? fail('not-before', `it is not valid for another ${formatDuration(time - now)}`, hint)
    : pass('not-before', `it is valid since ${formatInstant(time)}`);
}

/** Checks `aud`, if an audience is expected. Of several that are expected, any one will do. */
export function checkAudience(
  aud: unknown,
  expected: string | readonly string[] | undefined,
): Check {
  if (expected === undefined) return skip('audience', 'no audience is set');
  const names = typeof expected === 'string' ? [expected] : expected;
  const match = names.find((name) => (Array.isArray(aud) ? aud.includes(name) : aud === name));
  if (match !== undefined) return pass('audience', `it is meant for ${quote(match)}`);
  const hint = 'Get a token for this audience, or expect another with AUTHCTL_AUDIENCE.';
  return fail(
    'audience',
    `its audience is ${quote(aud)}, not ${names.map(quote).join(' or ')}`,
    hint,
  );
}

/** Checks `iss` against the exact names of the issuer. */
export function checkIssuer(iss: unknown, names: readonly string[]): Check {
  if (names.some((name) => name === iss)) return pass('issuer', `it is from ${quote(iss)}`);
  const hint = 'Name the issuer you trust with AUTHCTL_ISSUER or --profile, or `login --issuer`.';
  return fail('issuer', `its issuer is ${quote(iss)}, not ${quote(names[0])}`, hint);
}

/** What to say about a clock that is off by more than the leeway. */
export function skewHint(skew = 0): string | undefined {
  if (Math.abs(skew) <= LEEWAY_SECONDS) return undefined;
  const offset = `${formatDuration(skew)} ${skew > 0 ? 'ahead of' : 'behind'}`;
  return `This machine's clock is ${offset} the issuer's. Set it right, then try again.`;
}
