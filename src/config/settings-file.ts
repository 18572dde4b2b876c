import { basename, dirname } from 'node:path';
import { changing, checkSize } from '../store/files.js';
import { readDocument, type Format } from '../store/format.js';
import { withLock } from '../store/lock.js';
import { isObject, type JsonObject } from '../support/json.js';
import { LOCAL } from './profile.js';
import { Settings, type SettingsDocument } from './settings.js';

const FORMAT: Format<SettingsDocument> = {
  version: 2,
  // The two versions have one shape. See `versionFor`.
  upgrade: (document) => (document.version === 1 ? document : {}),
  isValid: (document): document is JsonObject & SettingsDocument =>
    typeof document.current === 'string' &&
    isObject(document.profiles) &&
    Object.values(document.sessionKeys ?? {}).every(
      (key) => typeof key === 'string' && /^\w[\w.+-]*$/.test(key),
    ),
  remedy:
    'Mend its JSON, which needs "version", "current" and "profiles". Or move it away to start with no profiles.',
  errorCode: 'invalid_settings',
};

/** The settings file. conf writes it; reading goes without conf, which is slow to load. */
export class SettingsFile {
  /** True once a change made here has raised the file's version, which shuts older copies out. */
  wasRaised = false;
  #lastRead: Settings | undefined;

  constructor(readonly path: string) {}

  read(): Settings {
    const document = readDocument(FORMAT, this.path) ?? { current: LOCAL, profiles: {} };
    return (this.#lastRead = new Settings(document, this.path));
  }

  /** The settings that the caller has just worked from, without reading them again. */
  get lastRead(): Settings {
    return this.#lastRead ?? this.read();
  }

  /** Applies `change` to the latest settings and saves them. */
  async update(change: (settings: Settings) => void): Promise<void> {
    const { default: Conf } = await import('conf');
    await withLock(this.path, () => {
      const settings = this.read();
      const keysBefore = settings.document.sessionKeys;
      change(settings);
      const { version, ...content } = settings.document;
      const document = { version: versionFor(settings.document, keysBefore), ...content };
      // With SNAP set, as in the terminal of an editor from a snap, conf would write in place.
      const { SNAP } = process.env;
      delete process.env.SNAP;
      try {
        changing(this.path, () => {
          new Conf<JsonObject>({
            cwd: dirname(this.path),
            configName: basename(this.path, '.json'),
            configFileMode: 0o600,
            // The file is read and checked already, in encodings that conf would stumble over.
            deserialize: () => ({}),
            serialize: (value) => checkSize(this.path, JSON.stringify(value, undefined, '\t')),
          }).store = document;
        });
      } finally {
        if (SNAP !== undefined) process.env.SNAP = SNAP;
      }
      this.wasRaised ||= document.version > (version ?? 1);
    });
  }
}

/**
 * Settings stay at version 1, which every copy of authctl reads, unless an older copy would misread
 * them. It would take a renamed profile's session for another's, log in without binding the tokens,
 * trust an issuer that only an API has named, or look for a local account's issuer on the network.
 */
function versionFor(
  { version, sessionKeys, profiles }: SettingsDocument,
  keysBefore: SettingsDocument['sessionKeys'],
): number {
  // Version 0.2.0 wrote its renames at version 1, and must not lose a home that it has made.
  const isOldRename = version === 1 && JSON.stringify(sessionKeys) === JSON.stringify(keysBefore);
  if (sessionKeys && !isOldRename) return 2;
  const isMisread = ({ issuer, dpop, certFile, issuerNamedBy, resource }: JsonObject): boolean =>
    issuer === LOCAL ||
    Boolean(dpop) ||
    Boolean(certFile) ||
    (issuerNamedBy === 'api' && !resource);
  return Object.values(profiles).filter(isObject).some(isMisread) ? 2 : 1;
}
