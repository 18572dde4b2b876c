import { LIMITS } from './limits.js';
import { quietly } from './quietly.js';

/** A JSON object whose members have not been checked. */
export type JsonObject = Record<string, unknown>;

/** Whether `value` is an object, and not null or an array. */
export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether `value` is an array of strings. */
export function isStringArray(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

/** `value` if it is a string with something in it. */
export function asText(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** Parses JSON, or gives undefined. The parser's own error is dropped: it quotes the input. */
export function parseJson(text: string): unknown {
  return quietly((): unknown => JSON.parse(text));
}

/** Parses a JSON object from outside, or gives undefined if it is none or is nested too deeply. */
export function parseObject(text: string): JsonObject | undefined {
  const value = parseJson(text);
  return isObject(value) && isShallow(value) ? value : undefined;
}

/** Whether `value` stays within the nesting limit. */
export function isShallow(value: unknown, levels: number = LIMITS.nesting): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return levels > 0 && Object.values(value).every((member) => isShallow(member, levels - 1));
}

/** The members of `object` that are `wanted`. */
export function membersOf(
  object: JsonObject,
  wanted: (name: string, value: unknown) => boolean,
): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([name, it]) => wanted(name, it)));
}

/** `object` without its undefined members, fit to be spread over defaults. */
export function defined<T extends object>(object: T): Partial<T> {
  const entries = Object.entries(object).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries) as Partial<T>;
}
