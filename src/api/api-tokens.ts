import { asResource } from '../config/addresses.js';
import { sameIssuer } from '../config/issuer-url.js';
import type { Overrides } from '../config/profile.js';
import { selectionOf, type Selection, type Vacancy } from '../config/selection.js';
import type { Target } from '../config/target.js';
import { standInOf, standsForClient } from '../config/variables.js';
import { AuthctlError, AuthenticationError, hasCode, isRefusal } from '../core/errors.js';
import type { LoginHost } from '../login/host.js';
import { scopesIn } from '../oauth/claims.js';
import { tlsAt } from '../oauth/named-addresses.js';
import type { Credential } from '../oauth/presentation.js';
import type { Session } from '../session/session.js';
import { callsForLogin, type Token, type Wanted } from '../session/sessions.js';
import { shellWord } from '../support/text.js';
import { selectFor, tokenFor } from './access.js';
import { askWayIn, loginsToOffer } from './way-in.js';
import { KeptToken } from './kept-token.js';
import { RenewalPause } from './renewal-pause.js';
import { SameUser } from './same-user.js';
import type { TokenSource } from './send-with-token.js';

/** An API that turns down every token must not open one browser tab after another. */
const LOGIN_PAUSE_SECONDS = 60;

/** What a command says about the token for a URL. */
export interface AccessOptions {
  readonly profile?: string;
  readonly target: Target;
  /** Whether to log in whenever that is needed, even with no terminal. */
  readonly login?: boolean;
  /** Whether to send the ID token, in place of an access token. */
  readonly idToken?: boolean;
  /** The method of the request, if it is known. */
  readonly method?: string;
}

/** Finds the profile for a URL. If there is none, this logs in where that is allowed. */
export async function accessApi(
  host: LoginHost,
  url: URL,
  options: AccessOptions,
): Promise<ApiTokens> {
  const { workspace, variables, user } = host;
  const all = workspace.settings.read();
  const found = selectFor(all, variables, url, options.profile);
  if ('settings' in found) {
    workspace.warnOfUnknownSettings(found.name, found.settings);
    return new ApiTokens(host, url, found, options, -Infinity);
  }
  // This reports the name that does not exist, which is more likely a slip than a wish for a new one.
  if (found.name !== undefined && !options.login) all.get(found.name);
  const resource = asResource(url);
  const logins = found.name === undefined ? loginsToOffer(workspace) : [];
  const way = options.login ?? (user.present && (await askWayIn(user, url, logins)));
  if (typeof way === 'string') return accessApi(host, url, { ...options, profile: way });
  const other = `To use a login that you have, add --profile ${logins.join(' or --profile ') || 'NAME'}.`;
  if (!way) {
    throw new AuthenticationError('not_logged_in', `No profile is for ${resource}.`, {
      hint: `Run \`authctl login --resource ${shellWord(resource)}\`, or add --login to \`api\` or \`proxy\`. ${other}`,
    });
  }
  const selection = await logInForRequest(
    host,
    found,
    { resource },
    options.method === 'POST',
  ).catch((error: unknown) => {
    if (logins.length === 0 || !hasCode(error, 'invalid_settings')) throw error;
    throw Object.assign(error, { hint: `${error.hint ?? ''} ${other}` });
  });
  return new ApiTokens(host, url, selection, options, workspace.now());
}

/** The tokens for one run of a command that sends them to a URL. They are all one user's. */
export class ApiTokens implements TokenSource {
  readonly pause = new RenewalPause();
  readonly #kept: KeptToken;
  readonly #user = new SameUser((message) => this.host.workspace.warnOnce(message));
  /** The login for each set of scopes that the API has asked for. */
  readonly #widenings = new Map<string, Promise<void>>();
  #target: Target;
  #started = false;
  #binding: Promise<void> | undefined;
  /** The session of the latest token. */
  #session: Session | undefined;

  constructor(
    private readonly host: LoginHost,
    readonly url: URL,
    public selection: Selection,
    readonly options: AccessOptions,
    /** When this run last logged in. */
    private loginAt: number,
  ) {
    this.#target = options.target;
    this.#kept = new KeptToken((rejected) => this.load({ rejected }), host.workspace.now);
  }

  /** Loads the first token now, and keeps it for `get`. */
  async start(): Promise<Token> {
    const token = await this.load({});
    this.#kept.keep(token);
    return token;
  }

  get(rejected?: string): Promise<Credential> {
    return this.#kept.get(rejected);
  }

  /** Whether `error` says that a login which used to renew itself is over. */
  hasEnded(error: unknown): boolean {
    const renews = this.#session?.renewal !== undefined;
    return hasCode(error, 'not_logged_in') || (renews && isRefusal(error));
  }

  /** Like `get`, but it asks the session each time. */
  async load(wanted: Wanted): Promise<Token> {
    const { workspace, user } = this.host;
    // A terminal's prompt may hold up the start, but not the requests of a running proxy.
    const allowed = this.options.login ?? (user.present && !this.#started);
    const recent = workspace.now() - this.loginAt < LOGIN_PAUSE_SECONDS;
    this.#started = true;
    const seen = allowed ? await this.#stored() : undefined;
    try {
      return await ((wanted.rejected && this.#aimAtApi(wanted)) || this.#token(wanted));
    } catch (error) {
      if (!allowed || recent || !callsForLogin(error, this.selection, this.#aimed(wanted)))
        throw error;
      user.note(error.message);
      await this.#logIn(
        () => ({}),
        (latest) => latest.sessionId !== seen?.sessionId,
      );
      return this.#token({ ...wanted, refresh: false });
    }
  }

  async widen(scopes: readonly string[], lacking: Credential): Promise<Credential> {
    if (!this.options.login || standInOf(this.selection.variables)) return lacking;
    const key = [...scopes].sort().join(' ');
    const widening = this.#widenings.get(key) ?? this.#logInFor(scopes);
    this.#widenings.set(key, widening);
    await widening.catch((error: unknown) => {
      // The user is not asked again after saying no, but an outage may pass.
      if (!isRefusal(error)) this.#widenings.delete(key);
      throw error;
    });
    return this.#kept.keep(await this.#token({}));
  }

  async bind(plain: Credential): Promise<Credential> {
    const { selection, options } = this;
    const isClient = standsForClient(selection.variables);
    if (options.idToken ?? (!isClient && (!options.login || standInOf(selection.variables))))
      return plain;
    if (isClient)
      this.selection = { ...selection, settings: { ...selection.settings, dpop: true } };
    else
      await (this.#binding ??= this.#logIn(
        () => ({ dpop: true }),
        (it) => it.settings.dpop === true,
      ));
    return this.#kept.keep(await this.#token({}));
  }

  async #logInFor(scopes: readonly string[]): Promise<void> {
    const { settings, scopes: asked } = this.#session ?? {};
    const hasThem = (session?: Session): boolean =>
      scopes.every((scope) => scopesIn(session?.authorities ?? []).includes(scope));
    if (hasThem(this.#session)) return;
    this.host.user.note(`The API asks for the scopes ${scopes.join(' ')}.`);
    const joined = (held: readonly string[]): string[] => [...new Set([...held, ...scopes])];
    await this.#logIn(
      () => ({ scopes: joined(this.selection.settings.scopes ?? asked ?? settings?.scopes ?? []) }),
      hasThem,
    );
    if (this.#target.scopes)
      this.#target = { ...this.#target, scopes: joined(this.#target.scopes) };
  }

  #aimed(wanted: Wanted): Wanted {
    return { idToken: this.options.idToken, ...wanted, ...this.#target };
  }

  async #token(wanted: Wanted): Promise<Token> {
    const { host, selection, url } = this;
    const token = await tokenFor(host.sessions, selection, url, this.#aimed(wanted));
    this.#session = this.#user.check(token).session;
    return token;
  }

  /**
   * A client's token may be turned down because the issuer was not told the API. Gives undefined
   * unless the variables have such a client, and nothing has named an API for it yet.
   */
  #aimAtApi(wanted: Wanted): Promise<Token> | undefined {
    const { settings } = this.selection;
    const isClient = this.#session?.source === 'env' && this.#session.renewal;
    const api =
      this.#target.audience ?? this.#target.resource ?? settings.audience ?? settings.resource;
    return isClient && !api ? this.#tokenForApi(wanted) : undefined;
  }

  async #tokenForApi(wanted: Wanted): Promise<Token> {
    const { env, now, trace } = this.host.workspace;
    const { settings } = this.selection;
    const { describeApi } = await import('../login/api-metadata.js');
    const before = this.#target;
    try {
      const api = await describeApi(this.url, { env, now, trace, ...tlsAt(settings, this.url) });
      if (api && sameIssuer(api.issuer, settings.issuer))
        this.#target = { ...before, resource: api.resource };
      return await this.#token(wanted);
    } catch (error) {
      if (!(error instanceof AuthctlError)) throw error;
      this.#target = before;
      return this.#token(wanted);
    }
  }

  /** The profile's session, if it has one that can be read. */
  #stored(): Promise<Session | undefined> {
    return this.host.sessions.stored(this.selection).catch(() => undefined);
  }

  /**
   * Logins take turns, also with those of other commands. Each works out its settings when its turn
   * comes, and is left out if the session of that time `willDo`.
   */
  async #logIn(settings: () => Overrides, willDo: (latest: Session) => boolean): Promise<void> {
    const { host } = this;
    const { inTurn } = await import('../login/turns.js');
    await inTurn(host, `profile '${this.selection.name}'`, async () => {
      const { variables, name, chosenBy } = this.selection;
      try {
        // Another login may have registered another client.
        this.selection = selectionOf(host.workspace.settings.read(), variables, name, chosenBy);
        const latest = await this.#stored();
        if (!latest || !willDo(latest))
          this.selection = await logInForRequest(host, this.selection, settings());
      } catch (error) {
        // The caller may go on with the API's own refusal, and this one would be lost.
        if (isRefusal(error) && this.#widenings.size > 0) host.workspace.warn(error.message);
        throw error;
      } finally {
        this.loginAt = host.workspace.now();
      }
    });
  }
}

async function logInForRequest(
  host: LoginHost,
  selection: Selection | Vacancy,
  settings: Overrides,
  mayPost = false,
): Promise<Selection> {
  const { logInFor } = await import('../login/log-in.js');
  return logInFor(host, selection, { interrupts: 'request', settings, mayPost });
}
