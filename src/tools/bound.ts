import { variablesOfStep } from '../config/exec-context.js';
import { sameIssuer } from '../config/issuer-url.js';
import { selectionOf, selectName, type Selection } from '../config/selection.js';
import type { Settings } from '../config/settings.js';
import {
  agreeWith,
  IDENTITY_KEYS,
  standInOf,
  without,
  type Variables,
} from '../config/variables.js';
import { AuthctlError, messageOf } from '../core/errors.js';
import type { Freshness } from '../session/tokens/freshness.js';
import { isNewerFormat } from '../store/format.js';
import { shellWord } from '../support/text.js';
import type { Bound } from './tool.js';

/** The profile of a binding has moved to another issuer, whose tokens the target must not get. */
export class MovedProfileError extends AuthctlError {
  constructor(
    binding: Bound,
    readonly issuer: string,
  ) {
    const { tool, profile } = binding;
    const message = `${tool} was set up when profile '${profile}' logged in at ${binding.issuer ?? ''}, but now it logs in at ${issuer}.`;
    const hint = `If ${tool} should send the new login's tokens, run \`${setupCommand(binding)}\`.`;
    super('invalid_settings', message, { hint });
  }
}

/**
 * The selection of a bound profile, whichever is in use. Variables such as `AUTHCTL_TOKEN` count
 * only if they were meant for that profile and issuer.
 */
export function selectBound(all: Settings, given: Variables, binding: Bound): Selection {
  const variables = variablesOfStep(all, given);
  const standIn =
    standInOf(variables) !== undefined &&
    selectName(all, variables) === binding.profile &&
    agreeWith(variables, { issuer: binding.issuer });
  const applying = standIn ? variables : without(variables, IDENTITY_KEYS);
  const selection = selectionOf(all, applying, binding.profile, 'flag');
  const { issuer } = selection.settings;
  if (binding.issuer && !sameIssuer(binding.issuer, issuer))
    throw new MovedProfileError(binding, issuer);
  return selection;
}

/** What to ask for on a helper's behalf. Variables give just one token, and so no ID token. */
export function wantedBy(wish: Freshness, { variables }: Selection): Freshness {
  return { ...wish, idToken: wish.idToken && !standInOf(variables) };
}

/** The command that makes a binding again. That keeps its username, so none need be given. */
export function setupCommand(
  { tool, target, profile, accessToken }: Bound,
  ...flags: string[]
): string {
  const words = ['authctl', 'setup', tool, target, '--profile', profile, ...flags];
  if (accessToken) words.push('--access-token');
  return words.map(shellWord).join(' ');
}

/**
 * A tool may start an older copy of authctl than the user does, and then an upgrade alone mends
 * nothing. This gives that error the `remedy`, and leaves any other as it is.
 */
export function withRemedyForOlderCopy<T>(
  error: T,
  tool: string,
  remedy: string,
): T | AuthctlError {
  if (!isNewerFormat(error)) return error;
  const hint = `${tool} starts an older copy of authctl than the one that wrote it. ${remedy}`;
  return new AuthctlError(error.code, error.message, { hint });
}

/** How to point a tool at the newer copy. Newer settings hide the binding from this one. */
export function setUpAgain(tool: string, binding?: Bound): string {
  return binding
    ? `With the newer one, run \`${setupCommand(binding)}\`.`
    : `With the newer one, run \`authctl setup ${tool}\` again. Its \`authctl doctor\` prints the whole command.`;
}

/** The command that undoes a binding. */
export function removeCommand({ tool, target }: Pick<Bound, 'tool' | 'target'>): string {
  return `authctl setup ${tool} ${shellWord(target)} --remove`;
}

/** An error and its hint on one line, for a tool that shows no more. */
export function explain(error: unknown): string {
  return [messageOf(error), error instanceof AuthctlError ? error.hint : ''].join(' ').trim();
}
