import { existsSync } from 'node:fs';
import type { Selection } from '../config/selection.js';
import type { Target } from '../config/target.js';
import {
  checkMayBeShown,
  clientIn,
  settingsIn,
  standInOf,
  standsForClient,
} from '../config/variables.js';
import { BearerTokenAuthenticationToken } from '../core/authentication.js';
import { AuthenticationError, hasCode } from '../core/errors.js';
import { offersCheck, uncheckedSession } from '../methods/bearer-providers.js';
import { ClientRequest } from '../methods/client.js';
import { settingsFor } from '../methods/target.js';
import { looksLikeJwt } from '../oauth/jwt.js';
import { readTokenFile } from '../support/input.js';
import { keepLatest } from '../support/limits.js';
import { cleanToken } from '../support/secrets.js';
import { issuerOf } from './issuer.js';
import type { Session } from './session.js';
import { findMismatch } from './tokens/fit.js';
import { cannotRenew, isFresh, type Freshness } from './tokens/freshness.js';
import type { Workspace } from './workspace.js';

/** How long the check of a given token is relied on, within one process. */
const CHECK_LASTS_SECONDS = 60;
const MOST_KEPT = 32;

/** The sessions that variables give. They are authenticated like any login, and kept only in memory. */
export class StandIns {
  /** By token and settings, oldest first. A client grant has one for each target. */
  readonly #kept = new Map<string, Session>();

  constructor(private readonly workspace: Workspace) {}

  async get(selection: Selection, freshness: Freshness): Promise<Session> {
    const { now } = this.workspace;
    const { token: text, tokenFile, secret } = selection.variables;
    const token = text
      ? tokenInVariable(text)
      : tokenFile && (await readTokenFile(tokenFile, 'AUTHCTL_TOKEN_FILE'));
    const key = JSON.stringify([
      token,
      selection.settings,
      secret,
      token && freshness.mayBeUnchecked,
    ]);
    const kept = this.#kept.get(key);
    const lasts = kept?.renewal ? Infinity : CHECK_LASTS_SECONDS;
    if (kept && isFresh(kept.tokens, freshness, now()) && now() - kept.tokens.obtainedAt < lasts)
      return kept;

    const session =
      (await borrowed(selection, freshness)) ??
      (await this.#authenticate(selection, token, freshness));
    keepLatest(this.#kept, MOST_KEPT, key, session);
    const { minTtl } = freshness;
    if (!minTtl || session.renewal || isFresh(session.tokens, { minTtl }, now())) return session;
    const hint = `Put a newer token in ${standInOf(selection.variables) ?? ''}.`;
    throw cannotRenew(session.tokens, {}, now(), hint);
  }

  /** Like `get`, but it warns if a client grant did not get the audience or scope in the variables. */
  async unaimed(selection: Selection, freshness: Freshness): Promise<Session> {
    const session = await this.get(selection, freshness);
    const mismatch =
      standsForClient(selection.variables) &&
      session.renewal &&
      findMismatch(session, settingsIn(selection.variables));
    if (mismatch) this.workspace.warnOnce(`The issuer ignored part of the request. ${mismatch}`);
    return session;
  }

  /** A client grant that is made for `target`, here or by `exec`. Undefined if there is only a token. */
  async grantedFor(
    selection: Selection,
    target: Target,
    freshness: Freshness,
  ): Promise<Session | undefined> {
    const aimed = { ...selection, settings: settingsFor(target, selection.settings) };
    const { token, tokenFile } = selection.variables;
    if (token ?? tokenFile) return borrowed(aimed, freshness, target);
    const { askingFor } = await import('./tokens/target-grant.js');
    return askingFor(target, selection, { source: 'env' }, () => this.get(aimed, freshness));
  }

  async #authenticate(
    selection: Selection,
    token: string | undefined,
    { mayBeUnchecked }: Freshness,
  ): Promise<Session> {
    const variable = standInOf(selection.variables) ?? '';
    // A JWT is checked here, with the issuer's keys. About any other token the issuer is asked.
    if (!looksLikeJwt(token ?? '')) checkMayBeShown(variable, selection);
    const client = clientIn(selection.variables);
    const { manager, cache, remote } = issuerOf(this.workspace, selection, { client });
    if (
      token &&
      mayBeUnchecked &&
      !selection.settings.audience &&
      !(await offersCheck(remote, token))
    )
      return { ...uncheckedSession(token, remote), source: 'env' };
    try {
      const request = token ? new BearerTokenAuthenticationToken(token) : new ClientRequest(null);
      const { session } = await manager.authenticate(request);
      cache.persist();
      return { client, ...session, source: 'env' };
    } catch (error) {
      if (!hasCode(error, 'invalid_token')) throw error;
      throw new AuthenticationError(error.code, `${variable}: ${error.message}`, error);
    }
  }
}

function tokenInVariable(text: string): string {
  if (!/^([.~]*|\w:)[/\\]/.test(text) || !existsSync(text))
    return cleanToken(text, 'AUTHCTL_TOKEN');
  throw new AuthenticationError('invalid_token', 'AUTHCTL_TOKEN holds a path, not a token.', {
    hint: 'Put the path in AUTHCTL_TOKEN_FILE instead.',
  });
}

/** Within a program that `exec` runs on a client grant, that `exec` has the session. */
async function borrowed(
  { settings, variables: { socket, token } }: Selection,
  freshness: Freshness,
  target?: Target,
): Promise<Session | undefined> {
  if (!socket || !token) return undefined;
  return (await import('./lending.js')).borrow(socket, { token, settings, freshness, target });
}
