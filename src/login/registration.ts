import { createServer } from 'node:http';
import { loginCommand } from '../config/login-command.js';
import { isNamedByApi, type Overrides, type Profile } from '../config/profile.js';
import type { Registration } from '../config/settings.js';
import { AuthctlError } from '../core/errors.js';
import type { ClientCredentials } from '../oauth/access.js';
import type { RemoteIssuer } from '../oauth/remote-issuer.js';
import { asText, defined } from '../support/json.js';
import { listenAt } from '../support/listen.js';
import { SIGN_IN_SCOPES } from '../support/scopes.js';
import { printableJson, words } from '../support/text.js';
import { parseWebUrl } from '../support/urls.js';
import { otherFlags } from './advice.js';
import { remoteAt } from './api-issuer.js';
import { isMcpServer } from './api-metadata.js';
import type { LoginHost } from './host.js';
import type { LoginOptions } from './options.js';

/** A team's document is for many machines, so its address has a port that is usually free. */
const TEAM_REDIRECT = 'http://127.0.0.1:8400/callback';
const TEAM_DOCUMENT = 'https://example.com/authctl.json';

/** The client of a login: how it proves itself, and what is to be remembered of it. */
export interface LoginClient {
  readonly credentials: ClientCredentials;
  readonly settings?: Overrides;
  /** What authctl has registered it for, now or earlier. */
  readonly registration?: Registration;
  /** Whether it is from an earlier login, and may be replaced if the issuer has forgotten it. */
  readonly isReused?: boolean;
  /** Whether the user has just typed its id at a prompt. */
  readonly isTyped?: boolean;
}

/** Registers a client for just what this login will use. Undefined if the issuer lets none register. */
export async function register(
  host: LoginHost,
  { settings }: Profile,
): Promise<LoginClient | undefined> {
  const remote = remoteAt(host, settings);
  const endpoint = await registrationEndpoint(host, remote);
  if (!endpoint) return undefined;
  // Many issuers compare the address as text, so its port has to be known now.
  const redirectUri = await withFreePort(remote.redirectUri);
  const { registerClient } = await import('../oauth/registration.js');
  const { clientId, scopes, granted, ...credentials } = await registerClient(
    remoteAt(host, { ...settings, redirectUri }),
    endpoint,
    await remote.userScopes(),
  );
  // The issuer may strike out scopes. A login can do without those that authctl has added itself.
  const isOurs = (scope: string): boolean =>
    SIGN_IN_SCOPES.includes(scope) && (!settings.scopes || isNamedByApi(settings));
  const kept = scopes?.filter((it) => !granted || words(granted).includes(it) || !isOurs(it));
  return {
    credentials,
    settings: defined({
      clientId,
      registeredSecretFor: credentials.secret && clientId,
      scopes: kept?.length === scopes?.length ? undefined : kept,
    }),
    registration: { redirectUri, scopes },
  };
}

/** Whether a login with these settings keeps within what its client was registered for. */
export async function fits(
  host: LoginHost,
  { settings }: Profile,
  registration: Registration,
): Promise<boolean> {
  const { redirectUri, scopes } = registration;
  const remote = remoteAt(host, settings);
  const wanted = new URL(remote.redirectUri);
  wanted.port ||= new URL(redirectUri ?? wanted).port;
  const isSameAddress = wanted.href === new URL(redirectUri ?? wanted).href;
  return isSameAddress && (await remote.userScopes()).every((it) => scopes?.includes(it) ?? true);
}

/** If the issuer knows clients by a document on the web, this prints the one to host, and says what to do. */
export async function offerDocument(
  host: LoginHost,
  { settings }: Profile,
  options: LoginOptions,
): Promise<AuthctlError | undefined> {
  const { issuer, resource, redirectUri = TEAM_REDIRECT } = settings;
  const remote = remoteAt(host, { ...settings, redirectUri });
  if ((await remote.metadata()).client_id_metadata_document_supported !== true) return undefined;
  const { describeClient } = await import('../oauth/registration.js');
  const client = {
    client_id: TEAM_DOCUMENT,
    ...(await describeClient(remote)),
    token_endpoint_auth_method: 'none',
  };
  for (const line of printableJson(client, 2).split('\n')) host.user.note(line);
  const place = resource ? { resource } : { issuer };
  const command = loginCommand(
    { ...options.settings, ...place, clientId: TEAM_DOCUMENT, redirectUri },
    options.profile,
    otherFlags(options),
  );
  const message = `${issuer} knows a client by a document that your team hosts, such as the one above.`;
  return new AuthctlError('invalid_settings', message, {
    hint: `Host it over HTTPS, with its own address as client_id. Then put that address in \`${command}\`.`,
  });
}

async function registrationEndpoint(
  host: LoginHost,
  remote: RemoteIssuer,
): Promise<URL | undefined> {
  const { settings } = remote;
  const { issuer, resource = issuer, endpoints } = settings;
  const listed = async (it: RemoteIssuer): Promise<string | undefined> =>
    asText((await it.metadata()).registration_endpoint);
  // An MCP server with no metadata has its endpoints at fixed paths.
  const hasFixedPaths = isMcpServer(new URL(resource)) && endpoints?.token === `${issuer}/token`;
  const address =
    (await listed(remote)) ??
    // As for an API's issuer, this reads OAuth's document too.
    (await listed(remoteAt(host, { ...settings, issuerNamedBy: 'api' }))) ??
    (hasFixedPaths ? `${issuer}/register` : '');
  return parseWebUrl(address);
}

async function withFreePort(address: string): Promise<string> {
  const url = new URL(address);
  if (url.port) return address;
  const { port, stop } = await listenAt(url.hostname, 0, () => createServer());
  stop();
  return address.replace(url.origin, `${url.origin}:${port}`);
}
