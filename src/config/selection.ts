import { variablesOfStep } from './exec-context.js';
import { sameIssuer } from './issuer-url.js';
import { checkProfileName, isNamedByApi, overlay, type Profile } from './profile.js';
import type { Settings } from './settings.js';
import {
  CERTIFICATE_KEYS,
  settingsIn,
  standInOf,
  without,
  type VariableKey,
  type Variables,
} from './variables.js';

/** The profile that a command uses, and the variables that apply to it. It never changes. */
export interface Selection extends Profile {
  /** A binding of a tool counts as a flag. With `default`, nothing has chosen the profile. */
  readonly chosenBy: 'flag' | 'variable' | 'address' | 'default';
  readonly variables: Variables;
  /** The variables that were left out of the settings, because an API named the issuer. */
  readonly withheld: readonly VariableKey[];
}

/** A selection for which there is no profile yet. It has a name if the user gave one. */
export type Vacancy = Pick<Selection, 'chosenBy' | 'variables'> & { readonly name?: string };

/** The profile that is named, else the one for the issuer in the variables, else the current one. */
export function selectProfile(all: Settings, given: Variables, flag?: string): Selection {
  const variables = variablesOfStep(all, given, flag);
  if (flag !== undefined) return selectionOf(all, variables, flag, 'flag');
  if (variables.profile) return selectionOf(all, variables, variables.profile, 'variable');
  const usual = usualName(all, variables);
  const { issuer, clientId } = settingsIn(variables);
  // Variables that name only an issuer find the session that a login under them has stored.
  const [matching = usual] =
    issuer && !standInOf(variables) ? profilesAt(all, { issuer, clientId }, usual) : [];
  return selectionOf(all, variables, all.isLocal(matching) ? usual : matching, 'default');
}

/** Profile `name`, with `variables` laid over it as far as they may be. */
export function selectionOf(
  all: Settings,
  variables: Variables,
  name: string,
  chosenBy: Selection['chosenBy'],
): Selection {
  const overrides = settingsIn(variables);
  const { issuer } = overrides;
  if (issuer && !servesIssuer(all, name, issuer)) {
    const settings = overlay({ issuer }, overrides);
    const label = checkProfileName(name);
    return { name: label, settings, local: false, chosenBy, variables, withheld: [] };
  }
  const saved = all.get(name);
  // A token in a variable is only checked against the audience, which the issuer never learns.
  const asking: VariableKey[] = standInOf(variables) ? [] : ['audience', 'scope', 'clientId'];
  asking.push(...CERTIFICATE_KEYS);
  const withheld = isNamedByApi(saved) && !issuer ? asking.filter((key) => variables[key]) : [];
  const settings = overlay(saved, settingsIn(without(variables, withheld)));
  const current = name === all.current;
  return { name, settings, local: all.isLocal(name), current, chosenBy, variables, withheld };
}

/** Whether the user has said which profile to use. */
export function isNamed({ chosenBy }: Selection): boolean {
  return chosenBy === 'flag' || chosenBy === 'variable';
}

/** The name of the profile in use, for a command that needs none of its settings. */
export function selectName(all: Settings, variables: Variables, flag?: string): string {
  return flag ?? variables.profile ?? usualName(all, variables);
}

/** The profile that is used when none is named. */
export function usualName(all: Settings, { passedOn }: Variables): string {
  return passedOn ?? all.current;
}

/** A hint that names a real issuer's profile, if there is one. After an import, `local` is still current. */
export function otherProfileHint(all: Settings): string {
  const name = all.names().find((it) => !all.isLocal(it));
  return name ? `To use another profile, such as '${name}', run \`authctl switch ${name}\`.` : '';
}

/** The names of the profiles with this issuer and client. The `usual` one comes first. */
export function profilesAt(
  all: Settings,
  { issuer, clientId }: { issuer: string; clientId?: string },
  usual = all.current,
): string[] {
  return [...new Set([usual, ...all.names()])].filter((name) => {
    const other = all.usable(name);
    return other && sameIssuer(other.issuer, issuer) && (!clientId || other.clientId === clientId);
  });
}

/**
 * Whether a profile's settings apply to the issuer that `AUTHCTL_ISSUER` names. Those of a local
 * one never do, because the server at that address may be another home's, with other keys.
 */
function servesIssuer(all: Settings, name: string, issuer: string): boolean {
  return !all.isLocal(name) && all.has(name) && sameIssuer(all.get(name).issuer, issuer);
}
