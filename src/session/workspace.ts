import { resolvePaths, type Paths } from '../config/paths.js';
import { describeUnknownSettings } from '../config/profile.js';
import { SettingsFile } from '../config/settings-file.js';
import { AuditLog } from '../store/audit-log.js';
import type { Keychain } from '../store/keychain.js';
import type { Seal } from '../store/seal.js';
import { SessionStore } from '../store/session-store.js';
import type { Environment } from '../support/environment.js';
import type { Clock } from '../support/time.js';
import { SessionRepository } from './repository.js';

type Trace = (line: string) => void;

/** One home's settings, sessions and log, and the outside world that they need. */
export class Workspace {
  readonly paths: Paths;
  readonly settings: SettingsFile;
  readonly auditLog: AuditLog;
  readonly #warnings = new Set<string>();
  #seal: Promise<Seal> | undefined;

  constructor(
    readonly env: Environment,
    readonly now: Clock,
    readonly keychain: Keychain,
    /** Receives what the user should know but that stops nothing. */
    readonly warn: (message: string) => void,
    private readonly tracer?: () => Trace | undefined,
  ) {
    this.paths = resolvePaths(env);
    this.settings = new SettingsFile(this.paths.settings);
    this.auditLog = new AuditLog(this.paths.auditLog, now);
  }

  /** Receives a line for each HTTP request and reply. Undefined if nobody reads them. */
  get trace(): Trace | undefined {
    return this.tracer?.();
  }

  /** Like `warn`, for what a long run may come upon again and again. */
  warnOnce(message: string): void {
    if (!this.#warnings.has(message)) this.warn(message);
    this.#warnings.add(message);
  }

  /** Warns of keys in a profile that were misspelt in the settings file. */
  warnOfUnknownSettings(name: string, settings: object): void {
    for (const problem of describeUnknownSettings(settings))
      this.warnOnce(`In profile '${name}' of ${this.paths.settings}, ${problem}`);
  }

  repository(profile: string): SessionRepository {
    const { paths, keychain, warn, env } = this;
    const seal = (): Promise<Seal> =>
      (this.#seal ??= import('../store/seal.js').then(
        ({ Seal }) => new Seal(paths.sealKey, env.AUTHCTL_PASSPHRASE),
      ));
    const parts = { folder: paths.sessions, keychain, seal, warn };
    return new SessionRepository(
      (key) => new SessionStore(profile, parts, key),
      this.settings.lastRead.sessionKey(profile),
      this,
    );
  }
}
