import { sameIssuer } from '../config/issuer-url.js';
import {
  checkNameIsFree,
  checkSecure,
  freeName,
  type LoginProfile,
} from '../config/login-profile.js';
import {
  isNamedByApi,
  LOCAL,
  namerOf,
  overlay,
  type Choice,
  type Overrides,
  type Profile,
  type ProfileSettings,
} from '../config/profile.js';
import { hasResource } from '../config/resource.js';
import { profilesAt, usualName } from '../config/selection.js';
import type { Settings } from '../config/settings.js';
import { isTargetOf } from '../config/target.js';
import {
  agreeWith,
  CERTIFICATE_KEYS,
  clientIn,
  namesIssuer,
  settingsIn,
  without,
  type VariableKey,
} from '../config/variables.js';
import { methodOfFlags, methodOfProfile } from '../methods/choice.js';
import type { Method } from '../methods/method.js';
import { presetFor } from '../oauth/presets.js';
import { issuerOf } from '../session/issuer.js';
import { isOn } from '../support/environment.js';
import { defined } from '../support/json.js';
import { shellWord } from '../support/text.js';
import { usage } from '../support/usage.js';
import { localAccountFor } from './accounts.js';
import type { LoginHost } from './host.js';
import type { LoginOptions } from './options.js';
import type { Place } from './place.js';

/** Works out the profile of a login, and what is to be saved in it. Nothing is saved yet. */
export async function chooseProfile(
  host: LoginHost,
  all: Settings,
  options: LoginOptions,
  place: Place,
): Promise<LoginProfile> {
  const { name, issuer, isNamed } = await chooseName(host, all, options, place);
  const needsLocal = methodOfFlags(options)?.only === 'local';
  const before = issuer || needsLocal ? all.find(name) : all.get(name);
  if (before) host.workspace.warnOfUnknownSettings(name, before);
  else checkNameIsFree(all, name);
  const local = before ? all.isLocal(name) : needsLocal;
  // A new account of the local issuer starts with the settings of the first.
  const inherited = local && !before ? all.get(LOCAL) : undefined;
  const base = before ?? inherited ?? { issuer: issuer ?? '' };
  const isMoved = issuer !== undefined && !sameIssuer(issuer, base.issuer);

  const { settings: flags, variables } = place;
  const flagged = methodOfFlags(options, base);
  const trust = trustIn(isMoved ? { issuer } : base, place, isNamed);
  // Like a secret, a certificate belongs to the issuer that the variables name.
  const foreign = agreeWith(variables, { issuer: issuer ?? base.issuer }) ? [] : CERTIFICATE_KEYS;
  const { clientId, ...passing } = settingsIn(
    without(variables, [...unfitVariables(trust.now, flagged), ...foreign]),
  );
  // A session cannot be found again without its issuer and client, so those are always saved.
  const found = defined({ issuer, clientId });
  const changes = { ...inherited, ...found, ...flags, issuerNamedBy: trust.saved };
  const settings = overlay(base, { ...passing, ...changes, issuerNamedBy: trust.now });

  if (!local) checkSecure(settings);
  const profile = { name, settings, local, changes, before };
  const method = flagged ?? methodOfProfile(name, settings);
  const mayMove = flags.issuer
    ? place.profile !== undefined
    : mayFollowVariable(host, options, base, method);
  if (isMoved && needsLocal)
    throw usage(
      '--as works only with the local issuer.',
      "Leave out --as, or the issuer's address.",
    );
  if (isMoved && (local || !mayMove)) throw isForAnotherIssuer(profile, base.issuer, flags);
  checkSuitsIssuer(profile, method, flags);
  return { ...profile, becomesCurrent: becomesCurrent(host, all, options, place, name) };
}

type Namer = Choice<'issuerNamedBy'>;

/** Who counts as having named the issuer: for this login, and in the profile from now on. */
function trustIn(
  base: ProfileSettings,
  { settings: flags, variables }: Place,
  isNamed: boolean,
): { now: Namer; saved: Namer } {
  const before = flags.issuerNamedBy ?? namerOf(base);
  const byFlag = flags.issuer !== undefined && flags.issuerNamedBy === undefined;
  return {
    now: byFlag || namesIssuer(variables, base.issuer) ? 'user' : before,
    // An issuer's address alone finds an API's profile, but does not make that profile the user's.
    saved: byFlag && (isNamed || flags.resource) ? 'user' : before,
  };
}

/** The variables whose settings a login does not take. Its issuer has been chosen already. */
function unfitVariables(namer: Namer, method: Method | undefined): VariableKey[] {
  if (method?.only === 'local') return ['issuer', 'clientId'];
  if (namer === 'user') return ['issuer'];
  // A client's id is no secret, but only a login as that client is sure to mean it.
  return [
    'issuer',
    'audience',
    'scope',
    ...CERTIFICATE_KEYS,
    ...(method?.needs === 'secret' ? [] : (['clientId'] as const)),
  ];
}

/** The name of the profile, and the issuer that flags or variables ask for, if any. */
async function chooseName(
  host: LoginHost,
  all: Settings,
  options: LoginOptions,
  { profile, settings: flags, variables }: Place,
): Promise<{ name: string; issuer: string | undefined; isNamed: boolean }> {
  const { workspace } = host;
  const method = methodOfFlags(options);
  if (method?.only === 'local') {
    const name = profile ?? (await localAccountFor(host, all, variables, options.as));
    return { name, issuer: flags.issuer, isNamed: true };
  }
  const named = profile ?? variables.profile;
  const usual = usualName(all, variables);
  const given = { ...settingsIn(variables), ...flags };
  const hasIssuer = named === undefined ? !flags.preset && !all.isLocal(usual) : all.has(named);
  // A service of the local issuer gets a profile of its own, and `local` stays for its users.
  const isLocalService =
    !named && all.isLocal(usual) && method?.needs === 'secret' && given.clientId;
  const implied = async (): Promise<string | undefined> =>
    (await method?.usualIssuer?.(flags, workspace.env)) ??
    presetFor({ preset: flags.preset }).issuer ??
    (isLocalService ? localServerName(workspace, all) : undefined);
  const issuer = given.issuer ?? (hasIssuer ? undefined : await implied());
  if (named !== undefined || !issuer) return { name: named ?? usual, issuer, isNamed: !!named };

  const name = profilesAt(all, { issuer, clientId: given.clientId }, usual).find((it) =>
    mayServe(all.get(it), variables.issuer ? flags : given),
  );
  return { name: name ?? freeName(all, new URL(issuer).hostname), issuer, isNamed: false };
}

async function localServerName(workspace: LoginHost['workspace'], all: Settings): Promise<string> {
  const settings = all.get(LOCAL);
  const issuer = issuerOf(workspace, { name: LOCAL, local: true, settings });
  return (await issuer.servedAs?.()) ?? settings.issuer;
}

/** The profile of an API that has named the issuer must not come to hold another API's token. */
function mayServe(saved: ProfileSettings, asked: Overrides): boolean {
  if (!isNamedByApi(saved)) return true;
  return asked.resource
    ? hasResource(saved, asked.resource)
    : !asked.params && isTargetOf(saved, asked);
}

/**
 * Whether AUTHCTL_ISSUER may move a saved profile to its issuer. It may have been left set. So the
 * profile must be named by a flag and have no API, and the login must be a job's or a client's.
 */
function mayFollowVariable(
  { workspace, variables }: LoginHost,
  options: LoginOptions,
  saved: ProfileSettings,
  method: Method | undefined,
): boolean {
  const isInherited = variables.own?.includes('issuer') === false;
  if (!options.profile || options.interrupts || isInherited || saved.resource) return false;
  if (isOn(workspace.env.CI)) return !method?.signsIn;
  const file = options.clientSecretFile ?? options.privateKeyFile;
  return method?.needs === 'secret' && !file && clientIn(variables) !== undefined;
}

function isForAnotherIssuer(
  { name, local, settings: { issuer: asked } }: Profile,
  saved: string,
  flags: Overrides,
): Error {
  const unset = flags.issuer ? 'Name' : 'Unset AUTHCTL_ISSUER, or name';
  const move = ` To move this one, run \`authctl profile set ${name} --issuer ${shellWord(asked)}\`.`;
  return usage(
    `Profile '${name}' is for ${saved}, not ${asked}.`,
    `${unset} another profile with --profile.${local ? '' : move}`,
  );
}

function checkSuitsIssuer(
  { name, local }: Pick<LoginProfile, 'name' | 'local'>,
  method: Method | undefined,
  { preset }: Overrides,
): void {
  if (!local && method?.only === 'local') {
    throw usage(
      `--as works only with the local issuer, not '${name}'.`,
      'Leave out --profile, or name a new profile.',
    );
  }
  if (local && method?.only === 'remote') {
    throw usage(
      `The ${method.name} method needs an issuer.`,
      "Pass --issuer: the CI system's own, or with --exchange the one to trade with.",
    );
  }
  if (local && preset)
    throw usage(`--preset ${preset} needs an issuer.`, 'Pass its URL with --issuer.');
}

function becomesCurrent(
  { variables }: LoginHost,
  all: Settings,
  { interrupts }: LoginOptions,
  { profile }: Place,
  name: string,
): boolean {
  const selected = variables.profile ?? variables.passedOn;
  if (!interrupts) return profile !== undefined || selected !== name;
  // The very first login to an issuer becomes current even when another command has led to it.
  return interrupts === 'command' && !(profile ?? selected) && all.current === LOCAL;
}
