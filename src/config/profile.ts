import { AuthctlError } from '../core/errors.js';
import { isObject, isStringArray } from '../support/json.js';
import { excerpt } from '../support/text.js';
import { parseWebUrl } from '../support/urls.js';
import { sameIssuer } from './issuer-url.js';

/** The values that each setting with a fixed choice can take. */
export const CHOICES = {
  issuerNamedBy: ['user', 'api'],
  store: ['auto', 'keychain', 'file'],
  clientAuth: ['basic', 'post', 'private-key-jwt', 'tls'],
  exchange: ['token-exchange', 'jwt-bearer', 'client-assertion'],
  endpoint: [
    'authorization',
    'token',
    'device',
    'userinfo',
    'introspection',
    'revocation',
    'par',
    'jwks',
    'metadata',
  ],
  authority: ['scope', 'role', 'group', 'permission'],
} as const;

/** One of the values of a setting. */
export type Choice<Setting extends keyof typeof CHOICES> = (typeof CHOICES)[Setting][number];

/** How to reach an issuer and read its tokens. It holds no secret. */
export interface ProfileSettings {
  readonly issuer: string;
  /** Where this is left out, it is the API if there is a `resource`, and otherwise the user. */
  readonly issuerNamedBy?: Choice<'issuerNamedBy'>;
  readonly clientId?: string;
  /** The id of a client that authctl registered and that has a secret. Only a session keeps the secret. */
  readonly registeredSecretFor?: string;
  readonly scopes?: readonly string[];
  readonly audience?: string;
  /** The address of the API that the login is for (RFC 8707). */
  readonly resource?: string;
  /** Other APIs to name at login, since some issuers give tokens for no API that was not. */
  readonly moreResources?: readonly string[];
  readonly preset?: string;
  readonly method?: string;
  readonly store?: Choice<'store'>;
  readonly caFile?: string;
  /** Whether a login binds its tokens to a key (RFC 9449). */
  readonly dpop?: boolean;
  /** A client certificate. Its key is in the same file, unless there is a `certKeyFile`. */
  readonly certFile?: string;
  readonly certKeyFile?: string;
  readonly redirectUri?: string;
  readonly clientAuth?: Choice<'clientAuth'>;
  readonly params?: Readonly<Record<string, string>>;
  readonly endpoints?: Readonly<Partial<Record<Choice<'endpoint'>, string>>>;
  readonly nameClaim?: string;
  readonly authorityClaims?: Readonly<Partial<Record<Choice<'authority'>, readonly string[]>>>;
  readonly exchange?: Choice<'exchange'>;
  readonly ciAudience?: string;
  readonly ciTokenEnv?: string;
}

/** Some settings, to be laid over others. */
export type Overrides = Partial<ProfileSettings>;

/** A profile as a command uses it, with flags and variables applied. */
export interface Profile {
  readonly name: string;
  readonly settings: ProfileSettings;
  /** Whether its issuer is the built-in one. */
  readonly local: boolean;
  /** Whether commands use it when none is named. */
  readonly current?: boolean;
}

/** The name of the profile that always exists. */
export const LOCAL = 'local';

/** The `local` profile, until it is changed. */
export const LOCAL_DEFAULTS = {
  issuer: 'http://127.0.0.1:9400',
  clientId: 'authctl',
  audience: 'api',
  scopes: ['openid', 'profile', 'email'],
} as const satisfies ProfileSettings;

/** Whether a session with the `granted` settings is from the issuer and client that are `wanted`. */
export function suits(granted: ProfileSettings, wanted: ProfileSettings): boolean {
  const sameClient = wanted.clientId === undefined || wanted.clientId === granted.clientId;
  return sameClient && sameIssuer(granted.issuer, wanted.issuer);
}

/** The files of the client certificate, if there is one. */
export function certificateOf({
  certFile,
  certKeyFile,
}: Overrides): { certFile: string; certKeyFile?: string } | undefined {
  return certFile ? { certFile, certKeyFile } : undefined;
}

/** Who named the issuer. */
export function namerOf({ issuerNamedBy, resource }: Overrides): Choice<'issuerNamedBy'> {
  return issuerNamedBy ?? (resource ? 'api' : 'user');
}

/** Whether authctl has the issuer only from an API's metadata. Such an issuer is a stranger. */
export function isNamedByApi(settings: Overrides): boolean {
  return namerOf(settings) === 'api';
}

/**
 * `overrides` laid over `base`. A change of issuer drops the old one's endpoints, preset and certificate. An
 * issuer among the overrides is the user's, unless they say otherwise.
 */
export function overlay(base: ProfileSettings, overrides: Overrides): ProfileSettings {
  const { endpoints, preset, certFile, certKeyFile, ...portable } = base;
  const kept: ProfileSettings = sameIssuer(overrides.issuer ?? base.issuer, base.issuer)
    ? base
    : portable;
  const { moreResources, ...single } = kept;
  const { issuerNamedBy, ...merged } = {
    ...('resource' in overrides ? single : kept),
    ...overrides,
  };
  const namer = overrides.issuerNamedBy ?? (overrides.issuer ? 'user' : namerOf(base));
  return namer === namerOf(merged) ? merged : { ...merged, issuerNamedBy: namer };
}

/** The command that logs a profile in, as a hint. */
export function loginHint({ name, local, current }: Profile): string {
  const usual = current ? '`authctl login`' : `\`authctl login --profile ${name}\``;
  const assumed = local ? `, or \`${localLoginCommand(name)}\`` : '';
  return `Run ${usual}${assumed}. A script can set AUTHCTL_TOKEN.`;
}

/** An example of a command that gives a local profile a test identity. */
export function localLoginCommand(name: string): string {
  return `authctl login --as alice${name === LOCAL ? '' : ` --profile ${name}`}`;
}

/** Returns `name` if it is safe as a file name and as a word in a command. */
export function checkProfileName(name: string): string {
  if (/^[a-z0-9][\w.-]{0,63}$/i.test(name)) return name;
  throw new AuthctlError('usage', 'That cannot be the name of a profile.', {
    hint: 'Use up to 64 letters, digits, dots, dashes and underscores, starting with a letter or digit.',
  });
}

type Check = (value: unknown) => boolean;

const text: Check = (value) => typeof value === 'string' && value !== '';
const url: Check = (value) => typeof value === 'string' && parseWebUrl(value) !== undefined;
const oneOf =
  (choices: readonly unknown[]): Check =>
  (value) =>
    choices.includes(value);
const mapOf =
  (key: Check, member: Check): Check =>
  (value) =>
    isObject(value) && Object.entries(value).every(([name, item]) => key(name) && member(item));

const CHECKS: Record<keyof ProfileSettings, Check> = {
  issuer: url,
  issuerNamedBy: oneOf(CHOICES.issuerNamedBy),
  clientId: text,
  registeredSecretFor: text,
  scopes: isStringArray,
  audience: text,
  resource: url,
  moreResources: isStringArray,
  preset: text,
  method: text,
  store: oneOf(CHOICES.store),
  caFile: text,
  dpop: oneOf([true, false]),
  certFile: text,
  certKeyFile: text,
  redirectUri: url,
  clientAuth: oneOf(CHOICES.clientAuth),
  params: mapOf(text, (value) => typeof value === 'string'),
  endpoints: mapOf(oneOf(CHOICES.endpoint), url),
  nameClaim: text,
  authorityClaims: mapOf(oneOf(CHOICES.authority), isStringArray),
  exchange: oneOf(CHOICES.exchange),
  ciAudience: text,
  ciTokenEnv: text,
};

/** The name of the first setting in `value` that is not what it should be. */
export function findInvalidSetting(value: unknown): string | undefined {
  if (!isObject(value) || value.issuer === undefined) return 'issuer';
  return Object.entries(CHECKS).find(([key, check]) => key in value && !check(value[key]))?.[0];
}

/** A sentence for each key of `settings` that is no setting, naming the one that was likely meant. */
export function describeUnknownSettings(settings: object): string[] {
  const fold = (key: string): string => key.toLowerCase().replace(/[^a-z]|s$/g, '');
  return Object.keys(settings)
    .filter((key) => !Object.hasOwn(CHECKS, key))
    .map((key) => {
      const known = Object.keys(CHECKS);
      const meant =
        known.find((it) => fold(it) === fold(key)) ??
        known.find((it) => fold(it).startsWith(fold(key).slice(0, 3) || '?'));
      return `'${excerpt(key, 40)}' is not a setting.${meant ? ` Did you mean '${meant}'?` : ''}`;
    });
}
