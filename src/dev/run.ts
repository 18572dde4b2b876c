import { LOCAL_DEFAULTS, type ProfileSettings } from '../config/profile.js';
import type { Clock } from '../support/time.js';
import type { Controls } from './control/controls.js';
import type { DirectoryFile } from './import-file.js';
import { importDirectory, type Progress } from './import.js';
import { finalName, givenName } from './issuer-name.js';
import type { Certificate, LocalCertificate } from './local-ca.js';
import { LocalIssuer } from './local-issuer.js';
import type { RunTerms } from './run-terms.js';
import { noteRunningName } from './running-name.js';
import { addressOf, cannotServe, type Address } from './server/address.js';
import type { ServerOptions } from './server/options.js';
import { serve } from './server/server.js';

/** One run of the local issuer's server, by `dev serve` or by a test. */
export interface Plan extends RunTerms, ServerOptions {
  readonly settings?: ProfileSettings;
  /** Where it keeps things. With none, it keeps nothing. */
  readonly folder?: string;
  readonly now: Clock;
  /** The issuer's name for this run, in place of the profile's. */
  readonly issuer?: string;
  /** The usual audience for this run. */
  readonly audience?: string;
  /** The issuer's port for this run. 0 picks a free one. */
  readonly port?: number;
  /** Where to listen, if not at the issuer's port on loopback. */
  readonly listen?: Address;
  /** True for a certificate from the local CA. */
  readonly https?: boolean | Certificate;
  /** Users and clients to import first. */
  readonly team?: DirectoryFile;
  readonly progress?: Progress;
}

/** A server that is ready for requests. */
export interface Run {
  readonly issuer: LocalIssuer;
  readonly controls: Controls;
  readonly address: Address;
  readonly caFile?: string;
  readonly close: () => Promise<void>;
}

/** Starts the server. The plan changes the issuer for this run only. */
export async function runIssuer(plan: Plan): Promise<Run> {
  const { settings = LOCAL_DEFAULTS, folder, now, listen, team, product } = plan;
  const given = givenName(settings.issuer, plan);
  const url = new URL(given);
  const isAskedFor = plan.issuer !== undefined;
  const { https = isAskedFor && url.protocol === 'https:' && !listen } = plan;
  const { port = isAskedFor && url.port === '0' && !listen ? 0 : undefined } = plan;
  const behindProxy = url.protocol === 'https:' && !https;
  const lacksPort = url.port === '0' && port === undefined;
  if (lacksPort || (behindProxy && !listen)) throw cannotServe(given, lacksPort);

  const naming = { ...plan, https, port };
  const usual = addressOf(finalName(given, naming, 0));
  const wanted = listen ?? { ...usual, port: port ?? usual.port };
  const local = https === true ? await certificateFor(plan, url.hostname) : undefined;
  const certificate = typeof https === 'object' ? https : local;
  const hasOwnAudience = settings.audience !== LOCAL_DEFAULTS.audience;
  const { audience = (hasOwnAudience ? undefined : product?.audience) ?? settings.audience } = plan;

  const prepare = async (boundPort: number): Promise<LocalIssuer> => {
    const name = finalName(given, naming, boundPort);
    const issuer = new LocalIssuer({ ...settings, issuer: name, audience }, folder, now, plan);
    if (team) await importDirectory(issuer, team, plan.progress);
    return issuer;
  };
  try {
    const { issuer, controls, close, ...bound } = await serve(
      { ...wanted, certificate },
      prepare,
      plan,
    );
    const { issuer: name } = issuer.settings;
    const forget = folder && name !== settings.issuer ? noteRunningName(folder, name) : undefined;
    return {
      issuer,
      controls,
      address: { ...wanted, ...bound },
      caFile: local?.caFile,
      close: () => close().finally(local?.discard).finally(forget),
    };
  } catch (error) {
    local?.discard();
    throw error;
  }
}

async function certificateFor(
  { folder, now, allowedHosts = [] }: Plan,
  host: string,
): Promise<LocalCertificate> {
  const { localCertificate } = await import('./local-ca.js');
  return localCertificate(folder, [host, ...allowedHosts], now);
}
