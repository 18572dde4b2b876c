import { hasCode, messageOf, type AuthctlError } from '../core/errors.js';
import { startDeadline } from '../support/deadline.js';
import { isOn } from '../support/environment.js';
import { systemCode } from '../support/system-error.js';
import { keychainError, keychainTimeout, noKeychain, wasDenied } from './keychain-errors.js';

const SERVICE = 'authctl';
const PROBE = 'probe';

/** How long one call may take when nobody can be answering a dialog. */
const UNATTENDED_SECONDS = 10;
/** Long enough to find the keychain's dialog and type a password into it. */
const ATTENDED_SECONDS = 120;
const NOTICE_SECONDS = 3;
const NOTICE = 'Waiting for the keychain. If it has opened a dialog, answer that.';

/** Items in the OS keychain. A locked keychain can answer `get` and `delete` as an empty one. */
export interface Keychain {
  /** Whether one item can hold a whole session. If not, an item holds what Windows allows. */
  readonly holdsLargeItems?: boolean;
  get(account: string): Promise<string | null>;
  /** Replaces the item's value in one step, and keeps who may read it. */
  set(account: string, value: string): Promise<void>;
  delete(account: string): Promise<void>;
}

/** The person who runs a command, for whom the keychain may open a dialog. */
export interface KeychainUser {
  readonly atTerminal: () => boolean;
  readonly notify: (message: string) => void;
}

type Keytar = typeof import('keytar');

let loaded: Promise<Keytar> | undefined;

/** The real keychain, through keytar. */
export class SystemKeychain implements Keychain {
  readonly holdsLargeItems = process.platform !== 'win32';
  /** An error for each call that is past its deadline and still running. */
  readonly #overdue = new Set<AuthctlError>();
  #first: Promise<unknown> | undefined;
  #notified = false;

  constructor(private readonly user?: KeychainUser) {}

  /** Whether a call is past its deadline and still running. Node cannot exit while one is. */
  get frozen(): boolean {
    return this.#overdue.size > 0;
  }

  get(account: string): Promise<string | null> {
    return this.#call((keytar) => keytar.getPassword(SERVICE, account), 'read');
  }

  async set(account: string, value: string): Promise<void> {
    try {
      await this.#call((keytar) => keytar.setPassword(SERVICE, account, value), 'write');
    } catch (error) {
      // On Windows a read tells, in any language, whether there is a credential store at all.
      if (process.platform === 'win32') await this.get(PROBE);
      throw error;
    }
  }

  async delete(account: string): Promise<void> {
    await this.#call((keytar) => keytar.deletePassword(SERVICE, account), 'write');
  }

  async #call<T>(operation: (keytar: Keytar) => Promise<T>, kind: 'read' | 'write'): Promise<T> {
    const keytar = await (loaded ??= loadKeytar());
    // Parallel calls wait for the first, which connects to the keychain and may have to unlock it.
    if (this.#first) await this.#first;
    const [overdue] = this.#overdue;
    if (overdue) throw overdue;
    const answer = this.#withDeadline(
      operation(keytar).catch((error: unknown) => {
        throw keychainError(messageOf(error), kind);
      }),
    );
    this.#first ??= answer.catch(() => undefined);
    return answer;
  }

  #withDeadline<T>(answer: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const giveUp = (seconds: number): void => {
        const error = keychainTimeout(seconds);
        const forget = (): boolean => this.#overdue.delete(error);
        this.#overdue.add(error);
        answer.then(forget, forget);
        reject(error);
      };
      let cancel = startDeadline(NOTICE_SECONDS, () => {
        const seconds = this.#deadline();
        cancel = startDeadline(seconds - NOTICE_SECONDS, () => giveUp(seconds));
        if (seconds > UNATTENDED_SECONDS && !this.#notified) this.user?.notify(NOTICE);
        this.#notified = true;
      });
      answer.finally(() => cancel()).then(resolve, reject);
    });
  }

  /** A dialog opens on the desktop, so it needs no terminal: git and docker give us none. */
  #deadline(): number {
    const { CI, AUTHCTL_NO_INPUT, DISPLAY, WAYLAND_DISPLAY } = process.env;
    if ([CI, AUTHCTL_NO_INPUT].some((value) => value && isOn(value))) return UNATTENDED_SECONDS;
    const hasDesktop = process.platform === 'darwin' || [DISPLAY, WAYLAND_DISPLAY].some(Boolean);
    return hasDesktop || this.user?.atTerminal() ? ATTENDED_SECONDS : UNATTENDED_SECONDS;
  }
}

/** Throws unless the keychain is there and unlocked. Only a write tells for sure. */
export async function probe(keychain: Keychain): Promise<void> {
  await keychain.set(PROBE, PROBE).catch((error: unknown) => {
    // macOS looks for an item and then adds it, so it can fail one of two probes that run at once.
    if (!hasCode(error, 'keychain_refused') || wasDenied(error)) throw error;
    return keychain.set(PROBE, PROBE);
  });
  // A parallel probe may have deleted it already.
  await keychain.delete(PROBE).catch(() => undefined);
}

async function loadKeytar(): Promise<Keytar> {
  try {
    return (await import('./keytar.js')).default;
  } catch (error) {
    // keytar hides why its native part has not loaded.
    const mayLackLibrary = process.platform === 'linux' && systemCode(error) !== 'MODULE_NOT_FOUND';
    const remedy = mayLackLibrary
      ? 'Install libsecret if it is missing, reinstall authctl'
      : 'Reinstall authctl';
    throw noKeychain(
      `the keytar package${mayLackLibrary ? ', which needs libsecret,' : ''} did not load`,
      remedy,
    );
  }
}
