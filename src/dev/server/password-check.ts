import { UsernamePasswordAuthenticationToken } from '../../core/authentication.js';
import { AuthenticationError, hasCode } from '../../core/errors.js';
import type { AuthenticationManager } from '../../core/provider-manager.js';
import { formatDuration, type Clock } from '../../support/time.js';
import { foldUsername } from '../users.js';
import { keepLatest } from '../../support/limits.js';
import { SERVER_LIMITS } from './limits.js';

const FREE_GUESSES = 5;
const FIRST_PAUSE_SECONDS = 5;
const LONGEST_PAUSE_SECONDS = 60;
const NAMES_REMEMBERED = 1000;

/** The password was not looked at, and will not be for `seconds`. */
export class TooManyAttempts extends AuthenticationError {
  constructor(readonly seconds: number) {
    super('login_denied', `Too many attempts. Try again in ${formatDuration(seconds)}.`);
  }
}

/** Hands passwords to the manager one at a time, with growing pauses for a name that is guessed at. */
export class PasswordCheck {
  readonly #failures = new Map<string, { count: number; pausedUntil: number }>();
  #queue: Promise<unknown> = Promise.resolve();
  #queued = 0;

  constructor(
    private readonly manager: AuthenticationManager,
    private readonly now: Clock,
  ) {}

  /** The username, if the password is theirs. Otherwise it throws a refusal. */
  async subjectOf(username: string, password: string): Promise<string> {
    if (this.#queued >= SERVER_LIMITS.queuedPasswords)
      throw new TooManyAttempts(FIRST_PAUSE_SECONDS);
    this.#queued++;
    // One hash takes 128 MiB, and guesses sent together must not all get in before the pause.
    const attempt = this.#queue.then(() => this.#attempt(username.trim(), password));
    this.#queue = attempt.catch(() => undefined).then(() => this.#queued--);
    return attempt;
  }

  async #attempt(username: string, password: string): Promise<string> {
    const name = foldUsername(username).slice(0, 256);
    const { count = 0, pausedUntil = 0 } = this.#failures.get(name) ?? {};
    const left = pausedUntil - this.now();
    if (left > 0) throw new TooManyAttempts(Math.ceil(left));
    try {
      const request = new UsernamePasswordAuthenticationToken(username, password);
      const user = await this.manager.authenticate(request);
      this.#failures.delete(name);
      return user.name;
    } catch (error) {
      if (hasCode(error, 'bad_credentials')) this.#remember(name, count + 1);
      throw error;
    }
  }

  #remember(name: string, count: number): void {
    const pause = count < FREE_GUESSES ? 0 : FIRST_PAUSE_SECONDS * 2 ** (count - FREE_GUESSES);
    const pausedUntil = this.now() + Math.min(pause, LONGEST_PAUSE_SECONDS);
    keepLatest(this.#failures, NAMES_REMEMBERED, name, { count, pausedUntil });
  }
}
