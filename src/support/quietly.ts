import { AuthctlError } from '../core/errors.js';

/** The result of `work`, or undefined if it throws. The error is dropped, with all that it quotes. */
export function quietly<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** For the `catch` of a promise whose result one can do without. A bug is still thrown. */
export function ignoreExpected(error: unknown): undefined {
  if (error instanceof AuthctlError) return undefined;
  throw error;
}
