// Checks what a test passes. It may be any value, since it can come from JavaScript or over HTTP.
import { AuthctlError } from '../../core/errors.js';
import { isObject, isStringArray, type JsonObject } from '../../support/json.js';
import { excerpt } from '../../support/text.js';
import { usage } from '../../support/usage.js';
import { checkClaims } from '../claim-flags.js';
import { parseLifetime } from '../lifetime.js';
import type { Persona } from '../persona.js';
import { checkUsername, parseRoles } from '../users.js';

/** What only a user of the command line can follow. */
const NAMES_COMMAND_LINE = /(^|\s|`)(--\w|authctl |dev serve)/;

/** Returns `options`. A misspelled one would otherwise let a test pass for the wrong reason. */
export function optionsIn(options: unknown, known: readonly string[]): JsonObject {
  const advice = known.length > 0 ? `The options are: ${known.join(', ')}.` : 'It takes none.';
  if (options === undefined) return {};
  if (!isObject(options)) throw usage(`The options must be an object. ${advice}`);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return options;
  throw usage(`There is no option '${excerpt(unknown)}'. ${advice}`);
}

/** `error`, with `advice` if it has none, or some that names a flag or a command. */
export function readvised(error: unknown, advice: string): unknown {
  const isUnfit =
    error instanceof AuthctlError && (!error.hint || NAMES_COMMAND_LINE.test(error.hint));
  return isUnfit ? Object.assign(error, { hint: advice }) : error;
}

/** Runs a check that was written for the command line. */
export function advising<T>(advice: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw readvised(error, advice);
  }
}

export function personaFrom(username: unknown, { roles = [], claims = {} }: JsonObject): Persona {
  if (typeof username !== 'string') throw usage('The first argument must be a username.');
  if (!isObject(claims)) throw usage('claims must be an object.');
  return {
    username: checkUsername(username),
    roles: advising("For example: roles: ['admin']", () => parseRoles(listOf('roles', roles))),
    claims: advising(
      'Change it, or leave it out. `token` has the options audience, scopes and roles.',
      () => structuredClone(checkClaims(claims)),
    ),
  };
}

export function secondsOf(name: string, value: unknown): number | undefined {
  if (value === undefined) return undefined;
  const text = typeof value === 'number' ? String(value) : textOf(name, value);
  const advice = `Give ${name} in seconds, or as text such as '5m'. For a token that has expired, use invalid: 'expired'.`;
  return advising(advice, () => parseLifetime(text));
}

export function textOf(name: string, value: unknown): string {
  if (typeof value === 'string' && value !== '') return value;
  throw usage(`${name} must be a string that is not empty.`);
}

export function listOf(name: string, value: unknown): string[] {
  if (isStringArray(value)) return value;
  throw usage(`${name} must be a list of strings.`);
}

export function oneOf<T extends string>(name: string, value: unknown, all: readonly T[]): T {
  const found = all.find((it) => it === value);
  if (found) return found;
  throw usage(`${name} must be one of: ${all.join(', ')}.`);
}

export function numberOf(
  name: string,
  value: unknown,
  least: number,
  most: number,
): number | undefined {
  if (value === undefined) return undefined;
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most)
    return value;
  throw usage(`${name} must be a whole number from ${least} to ${most}.`);
}
