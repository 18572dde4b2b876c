import * as openid from 'openid-client';
import { AuthctlError, hasCode, isRefusal, messageOf } from '../core/errors.js';
import { isHtml, type HttpRequest } from '../net/reply.js';
import { secretsIn } from '../net/trace.js';
import { mustFinish } from '../store/lock-signals.js';
import { asText } from '../support/json.js';
import { isTokenText } from '../support/secrets.js';
import type { ClientCredentials } from './access.js';
import { quote, skewHint } from './checks.js';
import { timeClaim } from './claims.js';
import {
  assertionAuth,
  clientAuthOptions,
  type ClientAuthOption,
  type ClientEndpoint,
} from './client-auth.js';
import { DpopClient } from './dpop-client.js';
import { failedCall, STILL_WAITING, type FailedCall } from './failed-call.js';
import { diagnoseRefusal, explainLoginRefusal, type Step } from './login-refusals.js';
import { malformed, oauthError, refusedWith } from './oauth-errors.js';
import { habitsOfReply } from './presets.js';
import type { RemoteIssuer } from './remote-issuer.js';
import { BARE_REFUSAL, repairReply } from './repair.js';

export { calculatePKCECodeChallenge, randomPKCECodeVerifier } from 'openid-client';

/** Form parameters. Undefined ones are left out. */
export type Params = Readonly<Record<string, string | undefined>>;

/** Form parameters, of which some may be sent several times. */
export type RepeatedParams = Readonly<Record<string, string | readonly string[] | undefined>>;

/** What a token endpoint answered. The ID token has not been checked. */
export interface Grant {
  readonly accessToken: string;
  /** When the request was sent. A lifetime counts from then, since the reply may be read much later. */
  readonly askedAt: number;
  readonly expiresIn?: number;
  /** When the access token ends by the issuer's clock, if the reply gave a date. */
  readonly expiresAt?: number;
  readonly refreshToken?: string;
  readonly unverifiedIdToken?: string;
  readonly scope?: string;
  /** Set if the access token is bound to the client's `dpopKey`. */
  readonly dpop?: true;
  /** True if the reply shows an issuer at which a login loses the scopes that a refresh leaves out. */
  readonly refreshNarrows?: true;
  /** The client's credentials, with the way of presenting them that worked. */
  readonly client: ClientCredentials;
}

/** What the browser's callback must match. */
interface CallbackChecks {
  readonly state: string;
  readonly verifier: string;
  /** Exactly as it was in the authorization request. */
  readonly redirectUri: string;
}

type Operation<T> = (config: openid.Configuration) => Promise<T>;
type FormRequest = Required<Pick<HttpRequest, 'url' | 'headers' | 'form'>>;

/** The calls that a client makes to an issuer. This is the one boundary to openid-client. */
export class OAuthClient {
  /** The tokens of the last reply, unchecked. They are there even if the call then failed. */
  received: Pick<Grant, 'refreshToken' | 'unverifiedIdToken'> = {};
  /** The way of authenticating that each endpoint has accepted. */
  readonly #accepted = new Map<ClientEndpoint, ClientAuthOption>();
  readonly #dpop: DpopClient;

  constructor(
    private readonly issuer: RemoteIssuer,
    private readonly credentials: ClientCredentials,
    /** A token from elsewhere that stands in for the credentials. */
    private readonly assertion?: string,
  ) {
    this.#dpop = new DpopClient(issuer, credentials.dpopKey);
  }

  /** Asks for a token. A `resource` in `params`, even an undefined one, replaces the profile's. */
  grant(type: string, params: RepeatedParams): Promise<Grant> {
    const sent = form({ resource: this.issuer.resource, ...params });
    return this.#grant(type, (config) => openid.genericGrantRequest(config, type, sent));
  }

  /** Asks for the token of a user's login. A refusal names its cause, and a way that may work. */
  logIn(step: Step, type: string, params: RepeatedParams): Promise<Grant> {
    return this.#explaining(step, this.grant(type, params));
  }

  redeemCode(callback: URL, { state, verifier, redirectUri }: CallbackChecks): Promise<Grant> {
    const checks = { expectedState: state, pkceCodeVerifier: verifier };
    // openid-client would rebuild the address, and add a slash to one that has no path.
    const grant = this.#grant(
      'authorization_code',
      (config) => openid.authorizationCodeGrant(config, callback, checks),
      { redirect_uri: redirectUri, resource: this.issuer.resource },
    );
    return this.#explaining('browser', grant);
  }

  /** Sends a browser login's parameters ahead, and gives the address that refers to them (RFC 9126). */
  push(params: URLSearchParams): Promise<URL> {
    return this.#call('par', (it) => openid.buildAuthorizationUrlWithPAR(it, params));
  }

  async authorizeDevice(params: RepeatedParams): Promise<openid.DeviceAuthorizationResponse> {
    const code = this.#call('device', (it) => openid.initiateDeviceAuthorization(it, form(params)));
    return this.#explaining('code', code);
  }

  introspect(token: string): Promise<openid.IntrospectionResponse> {
    const params = { token_type_hint: 'access_token' };
    return this.#call('introspection', (it) => openid.tokenIntrospection(it, token, params));
  }

  revoke(token: string, type: 'access_token' | 'refresh_token'): Promise<void> {
    const params = { token_type_hint: type };
    return this.#call('revocation', (it) => openid.tokenRevocation(it, token, params));
  }

  /** An assertion is dated by this machine's clock, and lasts a minute. */
  get #clockHint(): string | undefined {
    return this.credentials.privateKey ? skewHint(this.issuer.clockSkew) : undefined;
  }

  #explaining<T>(step: Step, call: Promise<T>): Promise<T> {
    return call.catch(async (error: unknown) => {
      throw this.#clockHint ? error : await explainLoginRefusal(error, this.issuer, step);
    });
  }

  async #grant(
    type: string,
    operation: Operation<openid.TokenEndpointResponse>,
    fixed?: Params,
  ): Promise<Grant> {
    const askedAt = this.issuer.now();
    const reply = await this.#dpop.withKeyIfNeeded(type, () =>
      this.#call('token', operation, fixed),
    );
    if (!isTokenText(reply.access_token)) throw malformed('the access token is not plain text');
    return {
      accessToken: reply.access_token,
      askedAt,
      expiresIn: reply.expires_in,
      expiresAt: timeClaim(reply.expires_at),
      refreshToken: reply.refresh_token,
      unverifiedIdToken: asText(reply.unverified_id_token),
      scope: reply.scope,
      dpop: reply.token_type === 'dpop' || undefined,
      ...habitsOfReply(reply),
      client: {
        ...this.credentials,
        method: this.#accepted.get('token')?.method,
        dpopKey: this.#dpop.key,
      },
    };
  }

  /** Makes a call, with the next way of authenticating if the issuer turns down the client. */
  async #call<T>(name: ClientEndpoint, operation: Operation<T>, fixed?: Params): Promise<T> {
    const options = await this.#options(name);
    let failure: unknown;
    let sparesPassword = false;
    for (const option of options) {
      if (sparesPassword && !(await this.#isTaken(option))) continue;
      try {
        const config = await this.#configure(name, option, fixed);
        const result = await this.#dpop.withNonce(() =>
          operation(config).catch((cause: unknown) => Promise.reject(translate(cause))),
        );
        this.#accepted.set(name, option);
        return result;
      } catch (cause) {
        const error: AuthctlError & FailedCall = translate(cause);
        const { blamesClient, mayBlamePassword = false } = error;
        if (refusedWith(error, ...STILL_WAITING)) this.#accepted.set(name, option);
        if (!blamesClient) throw error;
        // Each wrong password counts towards a lockout, so the client is tried on its own first.
        sparesPassword = options.length > 1 && mayBlamePassword;
        if (sparesPassword && (await this.#isTaken(option))) throw oauthError(BARE_REFUSAL);
        // The first refusal is the one to report, since the likeliest way was tried first.
        if (!isRefusal(failure)) failure = error;
      }
    }
    if (!sparesPassword) throw failure;
    const hint =
      'The issuer does not say whether it means the client or the password. Check both. If they are right, add --client-auth basic or --client-auth post.';
    throw Object.assign(failure as Error, { hint });
  }

  /** Whether a password grant with no user in it gets past the check of the client. */
  async #isTaken(option: ClientAuthOption): Promise<boolean> {
    const config = await this.#configure('token', option);
    return openid.genericGrantRequest(config, 'password', {}).then(
      () => true,
      (cause: unknown) =>
        !(translate(cause) as FailedCall).mayBlamePassword &&
        !hasCode(translate(cause), 'client_refused'),
    );
  }

  async #configure(
    name: ClientEndpoint,
    { auth }: ClientAuthOption,
    fixed?: Params,
  ): Promise<openid.Configuration> {
    const endpoint = await this.issuer.requireEndpoint(name);
    const metadata = (await this.issuer.metadata()) as openid.ServerMetadata;
    // openid-client insists on an id. If the profile has none, this stand-in is never sent.
    const { clientId = '-' } = this.issuer.settings;
    const config = new openid.Configuration(metadata, clientId, {}, auth);
    config[openid.customFetch] = (_, { headers, body }) => {
      const sent = new URLSearchParams(body as URLSearchParams);
      for (const [field, value] of form(fixed ?? {})) sent.set(field, value);
      return this.#post(name, { url: endpoint, headers, form: sent });
    };
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- HttpClient holds the HTTPS rule.
    openid.allowInsecureRequests(config);
    return config;
  }

  async #options(name: ClientEndpoint): Promise<ClientAuthOption[]> {
    const accepted = this.#accepted.get(name);
    if (accepted) return [accepted];
    if (this.assertion) return [assertionAuth(this.issuer, this.assertion)];
    // The way that another endpoint has just accepted is the likeliest here too.
    const [elsewhere] = this.#accepted.values();
    const { method } = elsewhere ?? this.credentials;
    return clientAuthOptions(this.issuer, name, { ...this.credentials, method });
  }

  async #post(name: ClientEndpoint, request: FormRequest): Promise<Response> {
    const { secret } = this.credentials;
    const grantType = request.form.get('grant_type') ?? undefined;
    // The reply may hold the only refresh token that still works, so a signal waits for its save.
    if (grantType === 'refresh_token') mustFinish();
    const sender = name === 'token' ? this.#dpop : this.issuer.http;
    const reply = await sender.send({
      ...request,
      method: 'POST',
      showsCertificate: true,
      once: spendsSomething(request.form),
      // A password counts towards a lockout, and a device login's polls keep their own pace.
      takesAnyReply: request.form.has('password') || request.form.has('device_code'),
    });
    const body = repairReply(reply, grantType);
    const isRefused = typeof body?.error === 'string';
    // RFC 7009 gives the body of a successful revocation no meaning.
    if (name === 'revocation' && reply.status < 300 && !isRefused && !isHtml(reply)) {
      return new Response();
    }
    if (!body || isRefused) {
      const error = failedCall(reply, body, { grantType, secrets: secretsIn(request, secret) });
      const clockHint = isRefusal(error) ? this.#clockHint : undefined;
      const words = [body?.error, body?.error_description].filter(asText).join(': ');
      const diagnosis = diagnoseRefusal(words, this.issuer.preset);
      throw Object.assign(error, { hint: clockHint ?? error.hint, diagnosis });
    }
    const { id_token, ...rest } = body;
    this.received = {
      refreshToken: asText(rest.refresh_token),
      unverifiedIdToken: asText(id_token),
    };
    const isUsable =
      rest.token_type === 'Bearer' || (this.#dpop.key && /^dpop$/i.test(String(rest.token_type)));
    if (grantType && rest.access_token && !isUsable) {
      throw malformed(
        `a token of the type ${quote(rest.token_type)} cannot be used as a bearer token`,
      );
    }
    // The ID token passes under another name, because openid-client would check its claims but not
    // its signature. Both are checked together by `verifyIdToken`, like those of any other JWT.
    const status = name === 'par' ? 201 : 200;
    return Response.json({ ...rest, unverified_id_token: id_token }, { status });
  }
}

function form(params: RepeatedParams): URLSearchParams {
  const fields = Object.entries(params).flatMap(([name, value = []]) =>
    [value].flat().map((it): [string, string] => [name, it]),
  );
  return new URLSearchParams(fields);
}

/** Codes, refresh tokens and assertions work once, and a password attempt counts to a lockout. */
function spendsSomething(sent: URLSearchParams): boolean {
  const type = sent.get('grant_type') ?? 'client_credentials';
  return type !== 'client_credentials' || sent.has('client_assertion');
}

/** openid-client's errors carry whole replies, so only their innermost message is kept. */
function translate(error: unknown): AuthctlError {
  if (error instanceof AuthctlError) return error;
  if (error instanceof openid.AuthorizationResponseError) {
    return oauthError(error.error, error.error_description);
  }
  const { cause } = error as { cause?: unknown };
  return cause instanceof Error ? translate(cause) : malformed(messageOf(error));
}
