import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { parseIssuer } from '../config/issuer-url.js';
import { CHOICES, type Choice, type Overrides, type ProfileSettings } from '../config/profile.js';
import { parseResource } from '../config/resource.js';
import { METHODS } from '../methods/index.js';
import { PRESET_NAMES } from '../oauth/presets.js';
import { defined } from '../support/json.js';
import { parseScopes } from '../support/scopes.js';
import { isKeyText } from '../support/secrets.js';
import { isLoopback, parseWebUrl } from '../support/urls.js';
import { usage } from '../support/usage.js';
import { notEmpty } from './command.js';

/** A repeated --resource fills two settings. */
type FlagValues = Omit<
  ProfileSettings,
  'resource' | 'moreResources' | 'registeredSecretFor' | 'issuerNamedBy'
> & { resource?: string[] };
type Setting = keyof FlagValues;

interface Flag<T> {
  readonly flags: string;
  readonly description: string;
  readonly choices?: readonly string[];
  /** Receives the value so far, for flags that repeat. */
  readonly parse?: (text: string, previous: T | undefined) => T;
}

/** Parameters that carry a secret, or that the protocol's own checks rest on. */
const RESERVED_PARAMS =
  /^(client_(id|secret|assertion.*)|grant_type|response_(type|mode)|redirect_uri|state|nonce|scope|code(_.*)?|username|password|assertion|(refresh|subject|actor|access)_token)$/;

const FLAGS: { readonly [Key in Setting]-?: Flag<NonNullable<FlagValues[Key]>> } = {
  issuer: {
    flags: '--issuer <url>',
    description: 'the address of the server that logs you in',
    parse: parseIssuer,
  },
  clientId: {
    flags: '--client-id <id>',
    description: 'the id under which the issuer knows authctl',
  },
  scopes: {
    flags: '--scope <scope>',
    description: 'a permission to ask for; repeat it, or separate with spaces or commas',
    parse: (text, previous = []) => parseScopes([...previous, text]),
  },
  audience: {
    flags: '--audience <audience>',
    description: 'the name of the API that tokens are for',
  },
  resource: {
    flags: '--resource <url>',
    description: 'the address of the API that the login is for; repeatable',
    parse: (text, previous = []) => [...new Set([...previous, parseResource(text)])],
  },
  preset: {
    flags: '--preset <name>',
    description: 'which product the issuer is, if its address does not show that',
    choices: PRESET_NAMES,
  },
  method: {
    flags: '--method <method>',
    description: 'how to log in',
    choices: METHODS.filter(({ only }) => only !== 'local').map(({ name }) => name),
  },
  store: {
    flags: '--store <store>',
    description: 'where the session is kept',
    choices: CHOICES.store,
  },
  caFile: {
    flags: '--ca-file <file>',
    description: 'more CA certificates to trust',
    parse: existingFile('CA'),
  },
  dpop: {
    flags: '--dpop',
    description: 'bind tokens to a key, so that a stolen one is useless',
    parse: () => true,
  },
  certFile: {
    flags: '--cert-file <file>',
    description: "a client certificate for the issuer and the profile's APIs, as PEM",
    parse: existingFile('certificate'),
  },
  certKeyFile: {
    flags: '--cert-key-file <file>',
    description: "that certificate's key, if it is not in the same file",
    parse: existingFile('key'),
  },
  redirectUri: {
    flags: '--redirect-uri <url>',
    description: 'where the browser returns (default: http://127.0.0.1/callback, on any free port)',
    parse: parseRedirectUri,
  },
  clientAuth: {
    flags: '--client-auth <way>',
    description: 'how a confidential client proves itself',
    choices: CHOICES.clientAuth,
  },
  params: {
    flags: '--param <key=value>',
    description: 'one more parameter for the issuer; repeatable',
    parse(text, previous) {
      const [key, value] = splitPair('--param', text);
      if (!RESERVED_PARAMS.test(key)) return { ...previous, [key]: value };
      throw usage(`--param cannot set '${key}'.`, 'authctl sets it. See --help for its flag.');
    },
  },
  endpoints: {
    flags: '--endpoint <name=url>',
    description: `set an endpoint by hand: ${CHOICES.endpoint.join(', ')}; repeatable`,
    parse(text, previous) {
      const [name, value] = splitPair('--endpoint', text, CHOICES.endpoint);
      const url = parseWebUrl(value);
      if (url && !url.password) return { ...previous, [name]: url.href };
      throw usage(`The ${name} endpoint is not a plain URL.`, 'Start it with https://.');
    },
  },
  nameClaim: { flags: '--name-claim <path>', description: "the claim that holds the user's name" },
  authorityClaims: {
    flags: '--authority-claim <kind=path>',
    description: `the claim that holds each ${CHOICES.authority.join(', ')}; repeatable`,
    parse(text, previous) {
      const [kind, path] = splitPair('--authority-claim', text, CHOICES.authority);
      return { ...previous, [kind]: [...(previous?.[kind as Choice<'authority'>] ?? []), path] };
    },
  },
  exchange: {
    flags: '--exchange <way>',
    description: "trade the CI job's token for the issuer's",
    choices: CHOICES.exchange,
  },
  ciAudience: {
    flags: '--ci-audience <audience>',
    description: "the audience of the CI job's token",
  },
  ciTokenEnv: {
    flags: '--ci-token-env <name>',
    description: "the variable that holds the CI job's token",
    parse(text) {
      if (/^[a-z_]\w{0,63}$/i.test(text)) return text;
      throw usage('--ci-token-env takes the name of a variable.', 'Leave out the $.');
    },
  },
};

const SETTINGS = Object.keys(FLAGS) as Setting[];

const COMMON: readonly Setting[] = [
  'issuer',
  'clientId',
  'scopes',
  'audience',
  'resource',
  'method',
  'store',
];

/** The flag of each setting, without its dashes. */
export const FLAG_NAMES = new Map(
  SETTINGS.map((key) => [key, new Option(FLAGS[key].flags).name()]),
);

/** Gives `command` the flags of `settings`, by default all. */
export function withProfileFlags<T extends Command>(command: T, settings = SETTINGS): T {
  for (const key of settings) {
    const { flags, description, choices, parse = notEmpty(flags) } = FLAGS[key] as Flag<unknown>;
    const option = new Option(flags, description).helpGroup(
      COMMON.includes(key) ? 'Profile settings:' : 'Advanced options:',
    );
    command.addOption(choices ? option.choices(choices) : option.argParser(parse));
  }
  return command;
}

/** The settings among a command's parsed options. */
export function overridesOf(options: object): Overrides {
  const valueOf = (key: Setting): unknown =>
    (options as Record<string, unknown>)[new Option(FLAGS[key].flags).attributeName()];
  const values = Object.fromEntries(
    SETTINGS.map((key) => [key, valueOf(key)]),
  ) as Partial<FlagValues>;
  const [resource, ...more] = values.resource ?? [];
  return defined({ ...values, resource, moreResources: more.length > 0 ? more : undefined });
}

/** Puts settings from a file through the checks of their flags. Returns them as the flags would. */
export function checkLikeFlags(settings: ProfileSettings): ProfileSettings {
  const { issuer, scopes, resource, moreResources, redirectUri, ciTokenEnv, params, endpoints } =
    settings;
  for (const key of ['method', 'preset'] as const) {
    const [value, { choices = [] }] = [settings[key], FLAGS[key]];
    if (value && !choices.includes(value))
      throw usage(`There is no ${key} '${value}'.`, `Use one of ${choices.join(', ')}.`);
  }
  for (const pair of Object.entries(params ?? {})) FLAGS.params.parse?.(pair.join('='), {});
  for (const pair of Object.entries(endpoints ?? {})) FLAGS.endpoints.parse?.(pair.join('='), {});
  if (ciTokenEnv) FLAGS.ciTokenEnv.parse?.(ciTokenEnv, undefined);
  const parsed = {
    issuer: parseIssuer(issuer),
    scopes: scopes && parseScopes(scopes),
    resource: resource && parseResource(resource),
    moreResources: moreResources?.map(parseResource),
    redirectUri: redirectUri && parseRedirectUri(redirectUri),
  };
  return { ...settings, ...defined(parsed) };
}

function existingFile(what: string): (text: string) => string {
  return (text) => {
    if (existsSync(text)) return resolve(text);
    // A key may have been given in place of its file.
    const name = isKeyText(text) ? '' : ` ${text}`;
    throw usage(`The ${what} file${name} does not exist.`, 'Give the path of a file.');
  };
}

function splitPair(flag: string, text: string, keys?: readonly string[]): [string, string] {
  const [, key, value = ''] = /^([\w.:-]+)=(.*)$/s.exec(text) ?? [];
  if (key && (!keys || (keys.includes(key) && value))) return [key, value];
  throw usage(
    key && value ? `${flag} has no key '${key}'.` : `${flag} takes KEY=VALUE.`,
    keys ? `The key is one of ${keys.join(', ')}.` : 'For example: --param prompt=login',
  );
}

function parseRedirectUri(text: string): string {
  const url = parseWebUrl(text);
  if (
    url?.protocol === 'http:' &&
    isLoopback(url.hostname) &&
    url.href === url.origin + url.pathname
  ) {
    return url.pathname === '/' && !text.endsWith('/') ? url.origin : url.href;
  }
  throw usage(
    '--redirect-uri must be a plain http:// address on this machine.',
    'For example: http://127.0.0.1:8400/callback or http://localhost',
  );
}
