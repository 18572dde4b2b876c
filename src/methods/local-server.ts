import type { ProfileSettings } from '../config/profile.js';
import type { AuthenticationEventPublisher } from '../core/events.js';
import type { LocalIssuer } from '../dev/local-issuer.js';
import { runningName } from '../dev/running-name.js';
import type { RemoteIssuer } from '../oauth/remote-issuer.js';

/** The built-in issuer's server, as a client with these settings sees it. */
export type ReachServer = (settings: ProfileSettings) => RemoteIssuer;

/** A server of the built-in issuer, under its name for this run. */
interface LocalServer {
  readonly name: string;
  readonly close?: () => Promise<void>;
}

/** Starts the server, or else finds the one that already has its port. */
export async function startOrFindServer(
  issuer: LocalIssuer,
  reach: ReachServer,
  events: AuthenticationEventPublisher,
): Promise<LocalServer> {
  const { settings, folder, now } = issuer;
  const { runIssuer } = await import('../dev/run.js');
  try {
    const https = settings.issuer.startsWith('https:');
    const { close } = await runIssuer({ settings, folder, now, https, events });
    return { name: settings.issuer, close };
  } catch (error) {
    const name = await nameOfRunningServer(issuer, reach);
    if (name) return { name };
    throw error;
  }
}

/** The issuer's name at a running `dev serve`, which its flags may have changed. */
export async function nameOfRunningServer(
  issuer: LocalIssuer,
  reach: ReachServer,
): Promise<string | undefined> {
  const [ours] = issuer.keys.published();
  if (!ours) return undefined;
  const names = [issuer.folder && runningName(issuer.folder), issuer.settings.issuer];
  for (const name of names.filter((it) => it !== undefined)) {
    const theirs = await reach({ issuer: name })
      .keySet(ours.jwk.kid)
      .catch(() => undefined);
    if (theirs?.keys.some(({ kid }) => kid === ours.jwk.kid)) return name;
  }
  return undefined;
}
