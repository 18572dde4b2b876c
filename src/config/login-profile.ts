import { isDeepStrictEqual } from 'node:util';
import { AuthctlError } from '../core/errors.js';
import { insecureUrl, isSecure } from '../support/urls.js';
import {
  checkProfileName,
  overlay,
  suits,
  type Overrides,
  type Profile,
  type ProfileSettings,
} from './profile.js';
import type { SettingsFile } from './settings-file.js';
import type { Registration, Settings } from './settings.js';

/** The profile that a login is for. It may not exist yet. */
export interface LoginProfile extends Profile {
  /** What the login saves once it succeeds: its flags, but no passing variables. */
  readonly changes: Overrides;
  /** The profile as it was saved when the login began, if it existed. */
  readonly before?: ProfileSettings;
  readonly becomesCurrent: boolean;
  /** Set if the login has registered its client. */
  readonly registration?: Registration;
}

/** Throws if another command has given the profile to some other issuer or client meanwhile. */
export function checkProfileStands(all: Settings, { name, settings, before }: LoginProfile): void {
  const latest = all.find(name);
  if (latest ? [settings, before].some((it) => it && suits(it, latest)) : !before) return;
  throw new AuthctlError('invalid_settings', `Profile '${name}' was changed during this login.`, {
    hint: 'Nothing was saved. Log in again.',
  });
}

/** Whether a login changes its profile's saved settings. */
export function changesSettings({ before, changes, registration }: LoginProfile): boolean {
  return !before || !!registration || !isDeepStrictEqual(before, overlay(before, changes));
}

/** Saves what a login changes. Failing only to make the profile current does not fail the login. */
export async function saveLoginProfile(
  file: SettingsFile,
  profile: LoginProfile,
  warn: (message: string) => void,
): Promise<void> {
  const { name, local, settings, changes, becomesCurrent, registration } = profile;
  const differs = changesSettings(profile);
  if (!differs && (!becomesCurrent || file.read().current === name)) return;
  try {
    await file.update((all) => {
      const base = all.find(name) ?? { issuer: settings.issuer };
      if (differs) all.put(name, overlay(base, changes), local);
      if (registration) all.setRegistration(all.get(name), registration);
      if (becomesCurrent) all.use(name);
    });
  } catch (error) {
    if (differs || !(error instanceof AuthctlError)) throw error;
    warn(`Profile '${name}' did not become current, so pass --profile ${name}. ${error.message}`);
  }
}

/** Throws unless a new profile may be called `name`. */
export function checkNameIsFree(settings: Settings, name: string): void {
  const clash = settings.clashWith(checkProfileName(name));
  if (clash === undefined) return;
  throw new AuthctlError('usage', `There is already a profile '${clash}'.`, {
    hint: `Choose another name. \`authctl profile show ${clash}\` shows that one.`,
  });
}

/** Throws if a real issuer or one of its endpoints would be reached over plain HTTP. */
export function checkSecure({ issuer, endpoints }: ProfileSettings): void {
  const urls = [issuer, ...Object.values(endpoints ?? {})].map((text) => new URL(text));
  const insecure = urls.find((url) => !isSecure(url));
  if (insecure) throw insecureUrl(insecure);
}

/** A name for a new profile that is as close to `wanted` as is allowed and free. */
export function freeName(settings: Settings, wanted: string): string {
  const base =
    wanted
      .replace(/[^\w.-]/g, '')
      .replace(/^[_.-]+|-+$/g, '')
      .slice(0, 56) || 'issuer';
  let name = base;
  for (let number = 2; settings.clashWith(name); number++) name = `${base}-${number}`;
  return name;
}
