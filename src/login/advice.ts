// A login that fails saves nothing. So advice on one has to be a whole command, with all that the
// user has typed and all that the API has said.
import { existsSync } from 'node:fs';
import { loginCommand, type Flags } from '../config/login-command.js';
import type { LoginProfile } from '../config/login-profile.js';
import { isNamedByApi, type Overrides } from '../config/profile.js';
import { hasCode } from '../core/errors.js';
import { methodOfFlags } from '../methods/choice.js';
import { ForeignMetadataError } from '../oauth/discovery.js';
import { checkNamedAddress } from '../oauth/named-addresses.js';
import { refusedWith } from '../oauth/oauth-errors.js';
import { presetFor } from '../oauth/presets.js';
import { parseWebUrl } from '../support/urls.js';
import { remoteAt, withOwnScopes } from './api-issuer.js';
import { DoubtfulNameError, type ApiDescription } from './api-metadata.js';
import type { LoginHost } from './host.js';
import type { LoginOptions } from './options.js';

/** What the user would vouch for. */
type Said = Overrides & { issuer: string };

/** Where authctl will not take an API's word, this adds the command with which the user can. */
export async function adviseOnApi(
  host: LoginHost,
  options: LoginOptions,
  error: unknown,
  { resource, profile, api }: { resource: string; profile: string; api?: ApiDescription },
): Promise<unknown> {
  const { settings: flags } = options;
  const advise = async (doubt: string, { scopes }: ApiDescription, said: Said): Promise<Error> => {
    const settings = { ...flags, resource, ...said };
    if (!settings.scopes && scopes.length > 0) {
      const remote = remoteAt(host, { ...settings, issuerNamedBy: 'api' });
      settings.scopes = await withOwnScopes(remote, options, scopes).catch(() => scopes);
    }
    const command = loginCommand(settings, profile, otherFlags(options));
    return Object.assign(error as Error, { hint: `If ${doubt}, run \`${command}\`.` });
  };
  if (error instanceof DoubtfulNameError) {
    const { issuer, resource: name, scopes } = error.claimed;
    const isInScopes = scopes.length > 0 && presetFor({ ...flags, issuer }).targetBy === 'scope';
    const audience = isInScopes ? undefined : name;
    return advise('you know that to be its name at this issuer', error.claimed, {
      issuer,
      audience,
    });
  }
  const declared = error instanceof ForeignMetadataError && parseWebUrl(error.declared);
  if (!api || !declared) return error;
  checkNamedAddress(declared, new URL(resource));
  return advise('you trust that issuer with this API', api, {
    resource: api.resource,
    issuer: declared.href,
    endpoints: { ...flags.endpoints, metadata: error.url },
  });
}

/** Adds the way round something that an API's login has asked for, and that its issuer cannot do. */
export function adviseOnLogin(
  error: unknown,
  { name, before, settings }: LoginProfile,
  options: LoginOptions,
): unknown {
  const { resource, audience, params, scopes = [] } = settings;
  const again = (lead: string, changes: Overrides): Error => {
    const issuer = (before ?? isNamedByApi(settings)) ? undefined : settings.issuer;
    const all = { issuer, ...options.settings, resource, ...changes };
    const command = loginCommand(all, before ? name : options.profile, otherFlags(options));
    return Object.assign(error as Error, { hint: `${lead}, run \`${command}\`.` });
  };
  if (
    resource &&
    !audience &&
    params?.resource === undefined &&
    refusedWith(error, 'invalid_target')
  ) {
    const lead = 'If the issuer has a name for this API, pass it with --audience. To name no API';
    return again(lead, { params: { ...params, resource: '' } });
  }
  const others = scopes.filter((scope) => scope !== 'openid');
  const hasIdToken =
    scopes.length > others.length && methodOfFlags(options, settings)?.signsIn !== false;
  const isAboutIdToken = hasIdToken && hasCode(error, 'invalid_token');
  return isAboutIdToken && isNamedByApi(settings) && others.length > 0
    ? again('To log in without an ID token', { scopes: others })
    : error;
}

/** The flags of a login that are no settings of its profile. */
export function otherFlags(
  options: LoginOptions & { withToken?: boolean; browser?: boolean },
): Flags {
  // People sometimes give the secret itself in place of its file.
  const file = (path?: string): string | undefined => path && (existsSync(path) ? path : 'FILE');
  return {
    'client-secret-file': file(options.clientSecretFile),
    'private-key-file': file(options.privateKeyFile),
    'token-file': file(options.tokenFile),
    username: options.username,
    'password-stdin': options.passwordStdin,
    'with-token': options.withToken,
    'no-remember': options.remember === false,
    'no-browser': options.browser === false,
  };
}
