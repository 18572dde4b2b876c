import { profilesCovering } from '../config/addresses.js';
import { parseIssuer, sameIssuer } from '../config/issuer-url.js';
import { freeName } from '../config/login-profile.js';
import type { Overrides } from '../config/profile.js';
import { covers, hasResource, parseResource, resourcesOf } from '../config/resource.js';
import { profilesAt, usualName } from '../config/selection.js';
import type { Settings } from '../config/settings.js';
import { namesIssuer, settingsIn, without, type Variables } from '../config/variables.js';
import { AuthctlError, hasCode } from '../core/errors.js';
import { tlsAt } from '../oauth/named-addresses.js';
import { presetFor } from '../oauth/presets.js';
import { closestNames } from '../support/spelling.js';
import { shellWord } from '../support/text.js';
import { usage } from '../support/usage.js';
import { adviseOnApi } from './advice.js';
import { remoteAt, settingsFromApi } from './api-issuer.js';
import { describeApi, type ApiDescription } from './api-metadata.js';
import type { LoginHost } from './host.js';
import { adviseOnPiping, type LoginOptions } from './options.js';

/** A word that fails this may be a token or a password, which must not be looked up as a host. */
const ADDRESS = /^(https?:\/\/|([a-z\d-]{1,63}(\.[a-z\d-]{1,63})+|localhost)(:\d+)?(\/|$))/;

/** Where a login is to go, as far as the user or an API has said. */
export interface Place {
  /** The profile, unless that is left to the variables and the issuer. */
  readonly profile?: string;
  readonly settings: Overrides;
  /** The variables that apply there. */
  readonly variables: Variables;
}

/** The place that the address and the flags of a login mean. An API is asked at most once. */
export async function findPlace(
  host: LoginHost,
  all: Settings,
  options: LoginOptions,
): Promise<Place> {
  const { profile, settings, api } = await readAddress(host, all, options);
  const place = { profile, settings, variables: host.variables };
  const { resource, issuer = presetFor({ preset: settings.preset }).issuer } = settings;
  if (!resource || options.as !== undefined) return place;
  const named = profile ?? host.variables.profile;
  if (named !== undefined && all.has(named))
    return profile ? place : placeOfSelected(all, place, named);
  return issuer ? place : placeOfApi(host, all, options, place, api ?? resource);
}

/** What `authctl login ADDRESS` means: a profile's name, an issuer, or failing that an API. */
async function readAddress(
  host: LoginHost,
  all: Settings,
  options: LoginOptions,
): Promise<Omit<Place, 'variables'> & { api?: ApiDescription }> {
  const { address: text, profile, settings: flags } = options;
  if (text === undefined) return { profile, settings: flags };
  if (all.has(text) && !profile) return { profile: text, settings: flags };
  const { user } = host;
  const isVouchedFor = async (): Promise<boolean> =>
    user.present && user.confirm("Is the argument a server's address, and not a secret?", true);
  if (!ADDRESS.test(text.trim()) || (options.mayBeSecret && !(await isVouchedFor())))
    throw isNoAddress(text, all, options);
  if (flags.issuer && flags.resource)
    throw usage('An address, --issuer and --resource are one too many.', 'Leave one out.');
  const issuer = parseIssuer(text);
  const asIssuer = { profile, settings: { ...flags, issuer } };
  const asApi = (): Overrides => ({ ...flags, resource: parseResource(text) });
  if (flags.issuer)
    return { profile, settings: sameIssuer(flags.issuer, issuer) ? flags : asApi() };
  if (flags.resource ?? profilesAt(all, { issuer })[0]) return asIssuer;
  if (all.names().some((name) => hasResource(all.usable(name), issuer)))
    return { profile, settings: asApi() };
  try {
    await remoteAt(host, asIssuer.settings).metadata();
    return asIssuer;
  } catch (error) {
    const isNoIssuer = hasCode(error, 'invalid_settings', 'unexpected_reply', 'issuer_failing');
    const api = isNoIssuer && (await describe(host, all, options, parseResource(text)));
    if (api) return { profile, settings: asApi(), api };
    // To ask it as an API too would double the wait for an issuer that is down.
    if (hasCode(error, 'issuer_timeout')) {
      const hint = `${error.hint ?? ''} If this is the address of an API, put --resource before it.`;
      throw Object.assign(error, { hint });
    }
    throw error;
  }
}

function isNoAddress(text: string, all: Settings, options: LoginOptions): AuthctlError {
  const isHost = ADDRESS.test(text.trim());
  const message = isHost
    ? 'The argument of `login` may be a secret, so it was not looked up as an address.'
    : "The argument of `login` is neither a web address nor a profile's name.";
  const piping = adviseOnPiping(options);
  if (piping) {
    const others = ' If it is a file, pipe that in. If it is an address, start it with https://.';
    return usage(message, piping + (isHost ? others : ''));
  }
  const [meant] = closestNames(text, all.names());
  return usage(
    message,
    meant
      ? `Did you mean \`authctl login ${meant}\`?`
      : 'Write an address like https://id.example.com. A username goes after --username, and a local test identity after --as.',
  );
}

/**
 * The place of a login for an API, when no flag has tied that to an issuer. It is a profile that has
 * the API already, or else a new one. `asked` is the API's address, or what it has said of itself.
 */
async function placeOfApi(
  host: LoginHost,
  all: Settings,
  options: LoginOptions,
  given: Place,
  asked: ApiDescription | string,
): Promise<Place> {
  const { resource = '', ...flags } = given.settings;
  const named = given.profile ?? host.variables.profile;
  // An audience would take the place of the API's address, and so get it another API's token.
  const variables = without(host.variables, ['audience']);
  const { issuer, clientId } = options.address ? {} : settingsIn(variables);
  const at = (profile: string, settings: Overrides, itsIssuer: string): Place => ({
    profile,
    settings,
    // Variables for another issuer were left over from other work.
    variables:
      variables.issuer && !namesIssuer(variables, itsIssuer)
        ? { store: variables.store }
        : variables,
  });
  const saved = (address: string): Place | undefined => {
    const names = issuer
      ? profilesAt(all, { issuer, clientId })
      : profilesCovering(all, new URL(address), usualName(all, variables));
    const name = named ? undefined : names.find((it) => hasResource(all.get(it), address));
    const settings = flags.moreResources ? given.settings : flags;
    // It is reused as it is, so that an API cannot point it at another issuer later.
    return name === undefined ? undefined : at(name, settings, all.get(name).issuer);
  };
  const fresh = (address: string): string => named ?? freeName(all, new URL(address).hostname);

  const known = saved(resource);
  if (known) return known;
  if (issuer) return at(fresh(issuer), given.settings, issuer);
  const api = typeof asked === 'string' ? await describe(host, all, options, asked) : asked;
  if (!api) {
    throw new AuthctlError('invalid_settings', `${resource} does not say who issues its tokens.`, {
      hint: `Check the address, or name the issuer: \`authctl login --resource ${shellWord(resource)} --issuer URL\`. If it answers only POST, try \`authctl api --login -X POST ${shellWord(resource)}\`.`,
    });
  }
  const existing = saved(api.resource);
  if (existing) return existing;
  const settings = await settingsFromApi(host, options, api).catch(async (error: unknown) => {
    throw await adviseOnApi(host, options, error, { resource, profile: fresh(api.resource), api });
  });
  return at(fresh(api.resource), settings, api.issuer);
}

/** AUTHCTL_PROFILE may have been left set, so it never gives its profile another API. */
function placeOfSelected(all: Settings, given: Place, name: string): Place {
  const { resource, moreResources, ...settings } = given.settings;
  const saved = all.get(name);
  const stranger = resourcesOf(given.settings).find(
    (address) => !resourcesOf(saved).some((it) => covers(it, new URL(address))),
  );
  if (!stranger) return { ...given, settings };
  throw usage(
    `AUTHCTL_PROFILE selects profile '${name}', which is not for ${stranger}.`,
    `Unset the variable, and the API gets a profile of its own. Or, to send it the tokens of '${name}', add --profile ${name}.`,
  );
}

function describe(
  host: LoginHost,
  all: Settings,
  options: LoginOptions,
  resource: string,
): Promise<ApiDescription | undefined> {
  const { env, now, trace } = host.workspace;
  const url = new URL(resource);
  const http = { env, now, trace, ...tlsAt(options.settings, url) };
  return describeApi(url, http, options.mayPost).catch(async (error: unknown) => {
    const profile = options.profile ?? freeName(all, url.hostname);
    throw await adviseOnApi(host, options, error, { resource, profile });
  });
}
