import type { Overrides } from '../config/profile.js';
import type { MethodOptions } from '../methods/choice.js';

/** What a login is given. Each method reads its own options. */
export interface LoginOptions extends MethodOptions {
  /** The argument of `login`: an issuer, an API or the name of a profile. */
  readonly address?: string;
  /** True if that argument stands where a secret would, so that it is not looked up unasked. */
  readonly mayBeSecret?: boolean;
  /** The profile that a flag names, or that an interrupted command has chosen. */
  readonly profile?: string;
  readonly settings: Overrides;
  readonly clientSecretFile?: string;
  readonly privateKeyFile?: string;
  readonly remember?: boolean;
  /** True if the user is about to post to the API, which may then be asked with a POST too. */
  readonly mayPost?: boolean;
  /** True for `authctl login` with no address and no flag. */
  readonly isBare?: boolean;
  /**
   * Set if another command needs this login, and goes on after it. A request to an API leaves the
   * current profile alone, and counts on someone to approve the login, even in CI.
   */
  readonly interrupts?: 'command' | 'request';
}

/** What to do, for a login that was given an argument where its secret would be expected. */
export function adviseOnPiping(
  options: MethodOptions & { withToken?: boolean },
): string | undefined {
  if (!options.withToken && !options.passwordStdin) return undefined;
  const [secret, flag] = options.withToken
    ? ['token', '--with-token']
    : ['password', '--password-stdin'];
  // A whole command would lack the user's address and flags, and so might lead to another issuer.
  return `${flag} reads standard input. Take the ${secret} out of the command, and put \`echo "$${secret.toUpperCase()}" |\` before it.`;
}
