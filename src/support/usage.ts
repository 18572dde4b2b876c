import { AuthctlError } from '../core/errors.js';

/** The error for an argument that cannot be used. `hint` is the next step, unless the message says it. */
export function usage(message: string, hint?: string): AuthctlError {
  return new AuthctlError('usage', message, { hint });
}
