import { uptime } from 'node:os';
import { AuthctlError } from '../core/errors.js';
import { quietly } from './quietly.js';

/** Tells the time, in seconds since 1970. */
export type Clock = () => number;

/** The machine's clock. */
export const systemClock: Clock = () => Date.now() / 1000;

/** Milliseconds on a clock that never jumps. `performance.now` would take a few of them to load. */
export function stopwatch(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** Clocks that differ by no more than this agree. A `Date` header has only whole seconds. */
export const CLOCK_NOISE_SECONDS = 5;

/** The seconds since the machine started. Setting the clock does not change them. */
export function machineUptime(): number | undefined {
  // Some sandboxes refuse to tell.
  return quietly(uptime);
}

/** By how much the clock has been set back, at least, since it showed `then` at the uptime `since`. */
export function setBackBy(now: number, then: number, since = Infinity): number {
  const lag = then + Math.max((machineUptime() ?? 0) - since, 0) - now;
  return lag > CLOCK_NOISE_SECONDS ? lag : 0;
}

const UNITS = { d: 86_400, h: 3600, m: 60, s: 1 } as const;
const LONGEST = 36_500 * UNITS.d;
const LAST_DATE = 253_402_300_799;

/** Seconds from `90`, `90s`, `5m`, `2h` or `7d`. */
export function parseDuration(text: string): number {
  const [, count, unit = 's'] = /^(\d+)([smhd])?$/.exec(text.trim()) ?? [];
  const seconds = Number(count) * UNITS[unit as keyof typeof UNITS];
  if (seconds <= LONGEST) return seconds;
  throw new AuthctlError(
    'usage',
    count ? `${text} is longer than 100 years.` : `'${text}' is not a duration.`,
    { hint: 'Write one whole number and unit, like 90, 90s, 5m, 2h or 7d.' },
  );
}

/** A duration in its two largest units, such as `1h 5m`. */
export function formatDuration(seconds: number): string {
  let rest = Math.round(Math.abs(seconds));
  const parts = Object.entries(UNITS).map(([unit, size]) => {
    const count = Math.floor(rest / size);
    rest %= size;
    return count > 0 ? `${count}${unit}` : '';
  });
  const largest = parts.findIndex(Boolean);
  const shown = parts.slice(largest, largest + 2);
  return largest < 0 ? '0s' : shown.join(' ').trim();
}

/** RFC 3339 in whole seconds. A time outside the years 1970 to 9999 is clamped. */
export function formatInstant(seconds: number): string {
  const clamped = Math.min(Math.max(Math.floor(seconds), 0), LAST_DATE);
  return new Date(clamped * 1000).toISOString().replace('.000', '');
}

/** Blocks the thread, for the rare wait inside a call that has to be synchronous. */
export function pauseSync(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** A time as JSON output gives it. */
export function jsonInstant(seconds: number | undefined): string | null {
  return seconds === undefined ? null : formatInstant(seconds);
}
