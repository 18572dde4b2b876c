// The entry point `authctl/testing`: an OpenID provider for a test, in its own process or in another.
import { ControlClient } from './dev/control/client.js';
import { optionsIn, readvised, textOf } from './dev/control/options.js';
import { planFor } from './dev/control/test-plan.js';
import type { IssuerControls, IssuerRequest, UserOptions } from './dev/control/types.js';
import { runIssuer } from './dev/run.js';
import { isObject, type JsonObject } from './support/json.js';
import { usage } from './support/usage.js';

export type {
  Endpoint,
  Failure,
  Flaw,
  IdTokenOptions,
  IssuerControls,
  IssuerRequest,
  TokenOptions,
  UserOptions,
} from './dev/control/types.js';

/** A user, as in the file of `authctl dev import`. */
export interface TestUser extends UserOptions {
  readonly name: string;
  readonly password?: string;
  readonly passwordEnv?: string;
  readonly locked?: boolean;
  readonly disabled?: boolean;
  readonly expired?: boolean;
  readonly credentialsExpired?: boolean;
}

/** A client, as in the file of `authctl dev import`. It needs a secret, or `public: true`. */
export interface TestClient extends UserOptions {
  readonly id: string;
  readonly secret?: string;
  readonly secretEnv?: string;
  readonly public?: boolean;
  readonly redirectUris?: readonly string[];
  readonly scopes?: readonly string[];
  readonly audience?: string;
}

/** The options of `startIssuer`. */
export interface IssuerOptions {
  /** Users that the sign-in page lists. Any other name works too. */
  readonly users?: readonly TestUser[];
  /** Clients that are held to their secret and redirect URIs. Any other id works too. */
  readonly clients?: readonly TestClient[];
  /** Answers at that product's addresses, with tokens of its shape. */
  readonly like?: 'auth0' | 'keycloak' | 'okta';
  /** The issuer's name, such as `http://auth.localhost:9400`. */
  readonly issuer?: string;
  /** The `aud` of access tokens, unless a request names one. The default is `api`, or the product's. */
  readonly audience?: string;
  /** How long tokens live: seconds, or text such as `5m`. The default is an hour. */
  readonly ttl?: number | string;
  /** How long a login can be renewed, likewise. The default is 14 days. */
  readonly refreshTtl?: number | string;
  /** False lets a refresh token work more than once. */
  readonly rotation?: boolean;
  /** Serves HTTPS, with a certificate from the CA in `caFile`. */
  readonly https?: boolean;
  /** The default is the port in `issuer`, or else a free one. */
  readonly port?: number;
  /** Gets a line for each request, with the reason for a refusal. */
  readonly log?: (line: string) => void;
}

/** An issuer in this process. */
export interface TestIssuer extends IssuerControls {
  /** The issuer, such as `http://127.0.0.1:41234`. */
  readonly url: string;
  /** With `https`, the file of the CA to trust. `close` deletes it. */
  readonly caFile: string | undefined;
  /** Has browser and device logins succeed as this user, with no page. No name undoes that. */
  readonly signInAs: (username?: string, options?: UserOptions) => void;
  /** Stops the server and closes its connections. */
  readonly close: () => Promise<void>;
}

/** An issuer in another process. */
export interface ConnectedIssuer extends IssuerControls {
  /** The issuer's own name. */
  readonly url: string;
  /** Has browser and device logins succeed as this user, with no page. No name undoes that. */
  readonly signInAs: (username?: string, options?: UserOptions) => Promise<void>;
}

/** Starts an issuer on loopback that takes any client and any user, and keeps and prints nothing. */
export async function startIssuer(options: IssuerOptions = {}): Promise<TestIssuer> {
  const { issuer, controls, caFile, close } = await runIssuer(planFor(options, process.env)).catch(
    (error: unknown) => {
      throw readvised(
        error,
        'Check the options port, issuer and https. With no port, a free one is picked.',
      );
    },
  );
  return {
    url: issuer.settings.issuer,
    caFile,
    token: (username, wanted) => controls.token(username, wanted),
    idToken: (username, wanted) => controls.idToken(username, wanted),
    signInAs: (username, wanted) => controls.signInAs(username, wanted),
    fail: (endpoint, failure) => controls.fail(endpoint, failure),
    requests: () => Promise.resolve(controls.requests()),
    endSessions: (username) => controls.endSessions(username),
    rotateKeys: () => controls.rotateKeys(),
    reset: () => controls.reset(),
    close,
  };
}

/** Steers the issuer that `authctl dev serve --open` runs at `url`. `caFile` is for one with HTTPS. */
export async function connectIssuer(
  url: string,
  options: { readonly caFile?: string } = {},
): Promise<ConnectedIssuer> {
  const { caFile } = optionsIn(options, ['caFile']);
  const trusted = caFile === undefined ? undefined : textOf('caFile', caFile);
  const client = new ControlClient(textOf('The issuer', url), process.env, trusted);
  const call = async (
    name: string,
    first?: JsonObject,
    rest: unknown = {},
  ): Promise<JsonObject> => {
    if (!isObject(rest)) throw usage('The options must be an object.');
    return client.call(name, { ...rest, ...first });
  };
  const tell = async (...args: Parameters<typeof call>): Promise<void> => {
    await call(...args);
  };
  return {
    url: await client.issuerName(),
    token: async (user, wanted) => String((await call('token', { user }, wanted)).token),
    idToken: async (user, wanted) => String((await call('id-token', { user }, wanted)).token),
    signInAs: (user, wanted) => tell('sign-in-as', { user }, wanted),
    fail: (endpoint, failure) => tell('fail', { endpoint }, failure),
    requests: async () => (await call('requests')).requests as IssuerRequest[],
    endSessions: (user) => tell('end-sessions', { user }),
    rotateKeys: () => tell('rotate-keys'),
    reset: () => tell('reset'),
  };
}
