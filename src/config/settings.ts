import { AuthctlError } from '../core/errors.js';
import { asText, defined, isObject, isStringArray, type JsonObject } from '../support/json.js';
import { closestNames } from '../support/spelling.js';
import { isLoopback, parseWebUrl } from '../support/urls.js';
import { usage } from '../support/usage.js';
import { parseBindings, type Binding } from './bindings.js';
import { sameIssuer } from './issuer-url.js';
import {
  checkProfileName,
  describeUnknownSettings,
  findInvalidSetting,
  LOCAL,
  LOCAL_DEFAULTS,
  type Overrides,
  type ProfileSettings,
} from './profile.js';

/** What authctl has registered a client for. A login must keep within it. */
export interface Registration {
  readonly redirectUri?: string;
  /** Absent if the issuer took no list, and so holds the client to none. */
  readonly scopes?: readonly string[];
}

/** The content of the settings file. */
export interface SettingsDocument {
  version?: number;
  current: string;
  profiles: JsonObject;
  bindings?: unknown;
  /** See `Settings.sessionKey`. Only the keys that differ from their profile's name are listed. */
  sessionKeys?: Record<string, string>;
  /** By issuer and client id. */
  registrations?: JsonObject;
}

/** The profiles at one moment. Each is validated when it is used, so many cost no more than one. */
export class Settings {
  constructor(
    readonly document: SettingsDocument,
    private readonly path: string,
  ) {}

  get current(): string {
    return this.document.current;
  }

  names(): string[] {
    return [...new Set([LOCAL, ...Object.keys(this.document.profiles).sort()])];
  }

  has(name: string): boolean {
    return name === LOCAL || Object.hasOwn(this.document.profiles, name);
  }

  /** Whether a profile's issuer is the built-in one. */
  isLocal(name: string): boolean {
    return name === LOCAL || this.#followsLocal(name);
  }

  /** The existing name that `name` would clash with on a file system that ignores case. */
  clashWith(name: string): string | undefined {
    return this.names().find((other) => other.toLowerCase() === name.toLowerCase());
  }

  find(name: string): ProfileSettings | undefined {
    return this.has(name) ? this.get(name) : undefined;
  }

  /** Like `find`, but an invalid profile counts as none, so that it blocks no work on others. */
  usable(name: string): ProfileSettings | undefined {
    return this.has(name) && !findInvalidSetting(this.unchecked(name)) ? this.get(name) : undefined;
  }

  get(name: string): ProfileSettings {
    return this.#checked(name, this.unchecked(name));
  }

  /** A profile's settings as they stand in the file, valid or not. */
  unchecked(name: string): Partial<ProfileSettings> {
    this.#checkExists(name);
    const stored = this.document.profiles[name];
    const settings: Overrides = {
      ...(this.isLocal(name) && LOCAL_DEFAULTS),
      ...(isObject(stored) && stored),
      ...(this.#followsLocal(name) && { issuer: this.unchecked(LOCAL).issuer }),
    };
    return plainlyUsers(name, settings) ? { ...settings, issuerNamedBy: 'user' } : settings;
  }

  /** Saves a profile. One of the local issuer keeps no address of its own, so it moves with `local`. */
  put(name: string, settings: Partial<ProfileSettings>, isLocal = this.isLocal(name)): void {
    const checked = unmistakable(name, this.#checked(checkProfileName(name), defined(settings)));
    const followsLocal = isLocal && name !== LOCAL;
    if (followsLocal && !sameIssuer(checked.issuer, this.get(LOCAL).issuer)) {
      throw usage(
        `Profile '${name}' is an account of the local issuer, so it cannot have another issuer.`,
        `To use the name elsewhere, first run \`authctl profile remove ${name}\`. To move the local issuer, change the profile \`local\`.`,
      );
    }
    this.#setSessionKey(name, this.sessionKey(name));
    this.document.profiles[name] = followsLocal ? { ...checked, issuer: LOCAL } : checked;
  }

  /**
   * The name under which a profile's session is stored. A renamed profile keeps its key, so that a
   * rename is one write and moves no secret. A new profile with the old name then gets another key.
   */
  sessionKey(name: string): string {
    const { sessionKeys = {} } = this.document;
    if (this.has(name)) return Object.hasOwn(sessionKeys, name) ? String(sessionKeys[name]) : name;
    const taken = Object.values(sessionKeys).map((key) => key.toLowerCase());
    let key = name;
    for (let number = 2; taken.includes(key.toLowerCase()); number++) key = `${name}+${number}`;
    return key;
  }

  /** Gives a profile another name. Its session, its bindings and being current go with it. */
  rename(from: string, to: string): void {
    this.#checkExists(from);
    const { profiles } = this.document;
    this.#setSessionKey(checkProfileName(to), this.sessionKey(from));
    const settings = this.isLocal(from) ? undefined : this.usable(from);
    profiles[to] = settings ? unmistakable(to, settings) : profiles[from];
    this.setBindings(
      this.bindings().map((it) => (it.profile === from ? { ...it, profile: to } : it)),
    );
    if (this.current === from) this.use(to);
    this.remove(from);
  }

  use(name: string): void {
    this.#checkExists(name);
    this.document.current = name;
  }

  remove(name: string): void {
    this.#checkExists(name);
    Reflect.deleteProperty(this.document.profiles, name);
    this.#setSessionKey(name, name);
    this.setBindings(this.bindings().filter(({ profile }) => profile !== name));
    if (this.current === name) this.use(LOCAL);
  }

  /** What a profile's client was registered for, if authctl registered it. */
  registration(settings: Overrides): Registration | undefined {
    const found = this.document.registrations?.[registrationKey(settings)];
    if (!isObject(found)) return undefined;
    const { redirectUri, scopes } = found;
    return { redirectUri: asText(redirectUri), scopes: isStringArray(scopes) ? scopes : undefined };
  }

  /** Notes a profile's registration, and forgets those that no profile uses any more. */
  setRegistration(settings: Overrides, registration: Registration): void {
    const used = this.names().map((name) => registrationKey(this.unchecked(name)));
    const all = { ...this.document.registrations, [registrationKey(settings)]: registration };
    this.document.registrations = Object.fromEntries(
      Object.entries(all).filter(([key]) => used.includes(key)),
    );
  }

  bindings(): Binding[] {
    return parseBindings(this.document.bindings, this.path);
  }

  setBindings(bindings: readonly Binding[]): void {
    if (bindings.length > 0) this.document.bindings = bindings;
    else delete this.document.bindings;
  }

  /** A further account of the local issuer is stored with `"issuer": "local"`, in place of an address. */
  #followsLocal(name: string): boolean {
    const stored = this.document.profiles[name];
    return name !== LOCAL && isObject(stored) && stored.issuer === LOCAL;
  }

  #setSessionKey(name: string, key: string): void {
    const keys = Object.entries({ ...this.document.sessionKeys, [name]: key }).filter(
      ([profile, it]) => profile !== it,
    );
    if (keys.length > 0) this.document.sessionKeys = Object.fromEntries(keys);
    else delete this.document.sessionKeys;
  }

  #checked(name: string, settings: object): ProfileSettings {
    const invalid = findInvalidSetting(settings);
    if (!invalid) return settings as ProfileSettings;
    if (invalid === 'issuer' && this.#followsLocal(name)) return this.#checked(LOCAL, settings);
    const message = [
      `Profile '${name}' has an invalid '${invalid}'.`,
      ...describeUnknownSettings(settings),
    ].join(' ');
    throw new AuthctlError('invalid_settings', message, {
      hint: `Correct it in ${this.path}${name === LOCAL ? '' : `, or run \`authctl profile remove ${name}\``}.`,
    });
  }

  #checkExists(name: string): void {
    if (this.has(checkProfileName(name))) return;
    const meant = this.clashWith(name) ?? closestNames(name, this.names())[0];
    throw new AuthctlError('invalid_settings', `There is no profile '${name}'.`, {
      hint: `${meant ? `Did you mean '${meant}'? ` : ''}\`authctl status\` lists the profiles. To create this one, add an issuer's address or --as NAME to \`authctl login --profile ${name}\`.`,
    });
  }
}

function registrationKey({ issuer = '', clientId = '' }: Overrides): string {
  return `${issuer} ${clientId}`;
}

/**
 * Version 0.2.0 did not note who named an issuer, so its profiles with a resource count as named by
 * the API. This finds those that no API can have led to: a login names an API's profile after the
 * API's host, and a remote API may not name this machine.
 */
function plainlyUsers(name: string, { issuer = '', resource, issuerNamedBy }: Overrides): boolean {
  if (!resource || issuerNamedBy) return false;
  const [own = '', api = ''] = [issuer, resource].map((it) => parseWebUrl(it)?.hostname);
  const hasIssuersName =
    name.replace(/-\d+$/, '') === own && !api.replace(/[^\w.-]/g, '').includes(own);
  return name === LOCAL || hasIssuersName || (isLoopback(own) && !isLoopback(api));
}

/** Settings as they are saved, so that those of an API's issuer are never taken for the user's. */
function unmistakable(name: string, settings: ProfileSettings): ProfileSettings {
  return plainlyUsers(name, settings) ? { ...settings, issuerNamedBy: 'api' } : settings;
}
