import { defined } from '../support/json.js';
import { shellWord } from '../support/text.js';
import { loginCommand } from './login-command.js';
import { certificateOf, type Profile, type ProfileSettings } from './profile.js';
import { resourcesOf } from './resource.js';

/** What a token is for: an API, by its name or its address, and some scopes. */
export type Target = Pick<ProfileSettings, 'audience' | 'resource' | 'scopes'>;

/** The target that a caller names, if any. Scopes alone are for the profile's own API. */
export function namedTarget(
  { audience, resource, scopes }: Target,
  profile: Target,
): Target | undefined {
  const asked = scopes?.length ? scopes : undefined;
  if (audience ?? resource) return defined({ audience, resource, scopes: asked });
  return asked && defined({ ...apiOf(profile), scopes: asked });
}

/** The target of a profile or variables that have come to ask for something else than the login did. */
export function changedTarget(today: Target, login: Target): Target | undefined {
  const sameScopes = isTargetOf(login, { scopes: today.scopes });
  const target = defined({ ...apiOf(today), scopes: sameScopes ? undefined : today.scopes });
  return isTargetOf(login, target) ? undefined : target;
}

/** Whether a login that asked for `login` has thereby asked for `target`. */
export function isTargetOf(login: Target, { audience, resource, scopes }: Target): boolean {
  return (
    (!audience || audience === login.audience) &&
    (!resource || resource === login.resource) &&
    (!scopes || sorted(scopes) === sorted(login.scopes ?? []))
  );
}

/** The same text for any two targets that ask for the same. */
export function keyOf({ audience, resource, scopes = [] }: Target): string {
  return JSON.stringify([audience, resource, sorted(scopes)]);
}

/** The flags that name a target, as they can be pasted into a shell. */
export function flagsOf({ audience, resource, scopes }: Target): string {
  const flags = Object.entries({ audience, resource, scope: scopes?.join(' ') });
  return flags.flatMap(([flag, value]) => (value ? `--${flag} ${shellWord(value)}` : [])).join(' ');
}

/** The command that logs in for `target`, and takes nothing away from the profile. */
export function loginCommandFor(
  target: Target,
  { name, local, settings }: Profile,
  asked: readonly string[] = [],
): string {
  const { audience, issuer, clientId, preset, caFile, dpop } = settings;
  const scopes = target.scopes && [...new Set([...(settings.scopes ?? asked), ...target.scopes])];
  const flags = flagsOf({ ...target, scopes });
  // A profile has one audience, and every tool that uses the profile relies on it.
  if (audience && (target.resource ?? target.audience ?? audience) !== audience && !local) {
    const suffix = (target.audience ?? target.resource ?? '').replace(/^\w+:\/\/|[^\w.-]/g, '');
    const same = { issuer, clientId, preset, caFile, dpop, ...certificateOf(settings) };
    return `${loginCommand(same, `${name}-${suffix}`.slice(0, 64))} ${flags}`;
  }
  const known = target.resource ? resourcesOf(settings) : [];
  const others = known
    .filter((it) => it !== target.resource)
    .map((it) => flagsOf({ resource: it }));
  return ['authctl login --profile', name, ...others, flags].join(' ');
}

/** The API that a login asks for. Where an audience is set, the issuer is not told the resource. */
export function apiOf({ audience, resource }: Target): Target {
  return audience ? { audience } : { resource };
}

function sorted(scopes: readonly string[]): string {
  return [...new Set(scopes)].sort().join(' ');
}
