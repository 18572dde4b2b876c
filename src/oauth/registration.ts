import * as openid from 'openid-client';
import { AuthctlError, AuthenticationError, hasCode, messageOf } from '../core/errors.js';
import { isOutage, unexpectedReply, type Reply } from '../net/reply.js';
import { asText, parseObject } from '../support/json.js';
import { excerpt } from '../support/text.js';
import { DEVICE_GRANT } from './connect.js';
import { malformed } from './oauth-errors.js';
import type { RemoteIssuer } from './remote-issuer.js';

/**
 * The ways for a client to prove itself, best first. A program on a laptop has no use for a secret.
 * Some servers that offer Basic read the client's id only from the form.
 */
const CLIENT_AUTH = {
  none: undefined,
  client_secret_post: 'post',
  client_secret_basic: 'basic',
} as const;

/** A client that an issuer has just registered. */
interface RegisteredClient {
  readonly clientId: string;
  readonly secret?: string;
  /** How the issuer said that the secret is to be presented. */
  readonly method?: 'basic' | 'post';
  /** The scopes that it is held to, if the issuer took a list. */
  readonly scopes?: readonly string[];
  /** The scopes that the issuer's reply lists, which may be fewer. */
  readonly granted?: string;
}

/** Registers this installation as a client for browser and device logins (RFC 7591). */
export async function registerClient(
  issuer: RemoteIssuer,
  endpoint: URL,
  scopes: readonly string[],
): Promise<RegisteredClient> {
  const description = await describeClient(issuer);
  const attempt = async (list?: readonly string[]): Promise<RegisteredClient> => ({
    ...(await register(issuer, endpoint, { ...description, scope: list?.join(' ') || undefined })),
    scopes: list,
  });
  if (issuer.preset.registersWithoutScopes) return attempt();
  // Many issuers refuse to list a scope that they grant all the same, such as `openid` or an API's.
  const isAboutScopes = (error: unknown): boolean =>
    scopes.length > 0 && hasCode(error, 'client_refused') && /scope/i.test(error.message);
  return attempt(scopes).catch((error: unknown) => {
    if (isAboutScopes(error)) return attempt();
    throw error;
  });
}

async function register(
  issuer: RemoteIssuer,
  endpoint: URL,
  wanted: Partial<openid.ClientMetadata>,
): Promise<RegisteredClient> {
  const metadata = { issuer: issuer.settings.issuer, registration_endpoint: endpoint.href };
  const fetch: openid.CustomFetch = async (_, { method, headers, body }) => {
    // openid-client insists on a discovery of its own, though ours has been done and checked.
    if (method === 'GET') return Response.json(metadata);
    const json = body as string;
    return accepted(
      await issuer.http.send({ url: endpoint, method: 'POST', headers, json, once: true }),
    );
  };
  const config = await openid
    .dynamicClientRegistration(new URL(metadata.issuer), wanted, openid.None(), {
      [openid.customFetch]: fetch,
      // eslint-disable-next-line @typescript-eslint/no-deprecated -- HttpClient holds the HTTPS rule.
      execute: [openid.allowInsecureRequests],
    })
    .catch((error: unknown) => {
      const { cause } = error as Error;
      throw cause instanceof AuthctlError ? cause : malformed(messageOf(error));
    });

  const {
    client_id: clientId,
    client_secret: secret,
    scope,
    token_endpoint_auth_method: way = wanted.token_endpoint_auth_method,
  } = config.clientMetadata();
  if (!/^[\x20-\x7e]{1,2000}$/.test(clientId)) throw malformed('the client id is not plain text');
  const client = { clientId, granted: asText(scope) };
  if (!secret || config.clientMetadata().token_endpoint_auth_method === 'none') return client;
  return {
    ...client,
    secret,
    method: Object.entries(CLIENT_AUTH).find(([name]) => name === way)?.[1],
  };
}

/** authctl as a client of `issuer`, for its browser and device logins. */
export async function describeClient(
  issuer: RemoteIssuer,
): Promise<Partial<openid.ClientMetadata>> {
  const grants = await issuer.supported('grant_types_supported');
  const ways = await issuer.supported('token_endpoint_auth_methods_supported');
  const [chosen] =
    Object.entries(CLIENT_AUTH).find(([, it]) => it && it === issuer.settings.clientAuth) ?? [];
  const byBrowser = (await issuer.endpoint('authorization')) !== undefined;
  const byDevice = (await issuer.endpoint('device')) !== undefined;
  return {
    client_name: 'authctl',
    application_type: 'native',
    redirect_uris: byBrowser ? [issuer.redirectUri] : [],
    response_types: byBrowser ? ['code'] : [],
    grant_types: [byBrowser && 'authorization_code', byDevice && DEVICE_GRANT, 'refresh_token']
      .filter((grant) => grant !== false)
      .filter((grant) => grants?.includes(grant) ?? true),
    token_endpoint_auth_method:
      chosen ?? Object.keys(CLIENT_AUTH).find((it) => ways?.includes(it)) ?? 'none',
  };
}

/** The reply in the form that RFC 7591 asks for. Many issuers answer 200, or leave out the expiry. */
function accepted(reply: Reply): Response {
  const body = parseObject(reply.text);
  if (reply.status < 300 && body) {
    const { client_id, client_secret, token_endpoint_auth_method, scope } = body;
    const client = { client_id, client_secret: asText(client_secret), token_endpoint_auth_method };
    return Response.json({ ...client, scope, client_secret_expires_at: 0 }, { status: 201 });
  }
  if (reply.status < 400 || isOutage(reply)) throw unexpectedReply(reply);
  const said = [body?.error, body?.error_description].flatMap((it) => asText(it) ?? []).join(': ');
  const message = `The issuer would not register a client (${excerpt(said) || `HTTP ${reply.status}`}).`;
  throw new AuthenticationError('client_refused', message, {
    hint: 'Register an application at the issuer, and pass its id to `authctl login` with --client-id.',
  });
}
