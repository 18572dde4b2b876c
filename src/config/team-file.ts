import { isDeepStrictEqual } from 'node:util';
import { AuthctlError } from '../core/errors.js';
import { defined, isObject, type JsonObject } from '../support/json.js';
import { excerpt } from '../support/text.js';
import { usage } from '../support/usage.js';
import { parseWrittenJson } from '../support/written-json.js';
import { sameIssuer } from './issuer-url.js';
import { checkNameIsFree, checkSecure } from './login-profile.js';
import {
  certificateOf,
  checkProfileName,
  describeUnknownSettings,
  findInvalidSetting,
  isNamedByApi,
  LOCAL,
  localLoginCommand,
  overlay,
  type ProfileSettings,
} from './profile.js';
import type { Settings } from './settings.js';

/** The profiles that a team shares, by name. */
type Team = Record<string, ProfileSettings>;

/** The names in an import file, by what became of them. */
export type ImportReport = Record<'added' | 'changed' | 'unchanged', string[]>;

/** Version 2 can say that an API named an issuer. A file that has no need to stays at version 1. */
const VERSION = 2;

/** The settings that decide where credentials and tokens go. Changing one repoints a profile. */
const DESTINATIONS = [
  'clientId',
  'endpoints',
  'preset',
  'audience',
  'resource',
  'moreResources',
  'ciTokenEnv',
  'ciAudience',
  'exchange',
  'params',
] as const;

/** A team's file. It leaves out what belongs to one machine. */
export function teamFileOf(settings: Settings, names: readonly string[]): object {
  const profiles = names.map((name) => {
    if (name !== LOCAL && settings.isLocal(name)) {
      throw usage(
        `Profile '${name}' is an account of this machine's local issuer, so it cannot be shared.`,
        `Leave it out. Others can make their own with \`${localLoginCommand(name)}\`.`,
      );
    }
    const { clientId, ...rest } = settings.get(name);
    // Each member registers a client of their own.
    const isRegistered = settings.registration({ ...rest, clientId }) !== undefined;
    return [name, shared(isRegistered ? rest : { ...rest, clientId })] as const;
  });
  const version = profiles.some(([, it]) => it.issuerNamedBy) ? VERSION : 1;
  return { version, profiles: Object.fromEntries(profiles) };
}

/** Reads a team's file. `check` puts each profile through the checks that its flags would get. */
export function parseTeamFile(
  text: string,
  check: (settings: ProfileSettings) => ProfileSettings,
): Team {
  const file = parseWrittenJson(text);
  if (isObject(file) && typeof file.version === 'number' && file.version > VERSION) {
    throw invalid(
      `The file was written by a newer authctl (format ${file.version}).`,
      'Upgrade authctl.',
    );
  }
  if (!isObject(file) || !isObject(file.profiles)) throw withoutProfiles(file);
  const profiles = Object.entries(file.profiles).map(([name, value]) => {
    try {
      const given = settingsIn(value);
      // Whoever imports a file trusts it, so its issuer is the user's unless it says otherwise.
      const settings = check(shared(overlay({ issuer: given.issuer }, given)));
      if (name !== LOCAL) checkSecure(settings);
      return [checkProfileName(name), settings] as const;
    } catch (error) {
      if (!(error instanceof AuthctlError)) throw error;
      throw invalid(
        `Profile '${excerpt(name, 64)}' in the file: ${error.message}`,
        `${error.hint ?? ''} Nothing was imported.`,
      );
    }
  });
  return Object.fromEntries(profiles);
}

/** Adds and updates a team's profiles. Without `force`, none is pointed elsewhere. */
export function importTeam(settings: Settings, team: Team, force: boolean): ImportReport {
  const report: ImportReport = { added: [], changed: [], unchanged: [] };
  // Asking the settings about each new name would take minutes for a large file.
  const taken = new Set(settings.names().map((it) => it.toLowerCase()));
  for (const [name, given] of Object.entries(team)) {
    const exists = settings.has(name);
    if (!exists && taken.has(name.toLowerCase())) checkNameIsFree(settings, name);
    taken.add(name.toLowerCase());
    const mine = force ? settings.usable(name) : settings.find(name);
    // An older file does not say who named an issuer, so it cannot vouch for a stranger.
    const theirs: ProfileSettings =
      mine && !force && isNamedByApi(mine) ? { ...given, issuerNamedBy: 'api' } : given;
    // A file that names no client leaves each member the one that they have.
    const keepsClient = mine && !theirs.clientId && sameIssuer(mine.issuer, theirs.issuer);
    const own = keepsClient && {
      clientId: mine.clientId,
      registeredSecretFor: mine.registeredSecretFor,
    };
    const comparable = mine && shared(keepsClient ? { ...mine, clientId: undefined } : mine);
    if (comparable && !force) checkSameDestination(name, comparable, theirs);
    const same = isDeepStrictEqual(comparable, theirs);
    report[same ? 'unchanged' : exists ? 'changed' : 'added'].push(name);
    const certificate = mine && sameIssuer(mine.issuer, theirs.issuer) && certificateOf(mine);
    const merged = { ...theirs, ...own, ...certificate, store: mine?.store, caFile: mine?.caFile };
    if (!same) settings.put(name, overlay({ issuer: theirs.issuer }, merged));
  }
  return report;
}

function withoutProfiles(file: unknown): AuthctlError {
  return isObject(file) && (file.users ?? file.clients)
    ? invalid('The file holds users or clients, not profiles.', 'Give it to `authctl dev import`.')
    : invalid(
        'The file has no "profiles".',
        'Write it like { "profiles": { "work": { "issuer": "https://id.example.com" } } }.',
      );
}

function settingsIn(written: unknown): ProfileSettings {
  const { params, ...rest } = isObject(written) ? written : ({} as JsonObject);
  if (Object.keys(rest).some((key) => /(secret|password)$/i.test(key)))
    throw invalid('A shared file must hold no secret or password.', 'Take it out of the file.');
  // As with --param, the spaces in a parameter are part of it.
  const settings = { ...(trimmed(rest, 3) as JsonObject), ...defined({ params }) };
  const [unknown] = describeUnknownSettings(settings);
  if (unknown) throw invalid(unknown, 'Correct the file.');
  const wrong = findInvalidSetting(settings);
  if (wrong) throw invalid(`Its '${wrong}' is missing or invalid.`, 'Correct the file.');
  return settings as ProfileSettings;
}

/** `value` without the white space around its strings, down to `levels` of nesting. */
function trimmed(value: unknown, levels: number): unknown {
  if (typeof value === 'string') return value.trim();
  if (levels === 0) return value;
  if (Array.isArray(value)) return value.map((it) => trimmed(it, levels - 1));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, it]) => [key, trimmed(it, levels - 1)]),
  );
}

function shared(settings: ProfileSettings): ProfileSettings {
  const { store, caFile, certFile, certKeyFile, registeredSecretFor, ...rest } = settings;
  // The secret of a client that authctl registered is only on this machine.
  const clientId = rest.clientId === registeredSecretFor ? undefined : rest.clientId;
  const issuerNamedBy = isNamedByApi(rest) ? 'api' : undefined;
  return {
    ...defined<Partial<ProfileSettings>>({ ...rest, clientId, issuerNamedBy }),
    issuer: rest.issuer,
  };
}

function checkSameDestination(name: string, mine: ProfileSettings, theirs: ProfileSettings): void {
  const key = sameIssuer(mine.issuer, theirs.issuer)
    ? DESTINATIONS.find((it) => !isDeepStrictEqual(mine[it], theirs[it]))
    : 'issuer';
  if (!key) return;
  const [here, there] = [mine[key], theirs[key]].map((it) => (it ? JSON.stringify(it) : 'none'));
  throw usage(
    `Profile '${name}' has the ${key} ${here ?? ''} here, and ${there ?? ''} in the file.`,
    `Nothing was imported. Add --force to take the file's.${name === LOCAL ? '' : ` To keep both, first run \`authctl profile rename ${name} ${name}-old\`.`}`,
  );
}

function invalid(message: string, hint: string): AuthctlError {
  return new AuthctlError('invalid_input', message, { hint });
}
