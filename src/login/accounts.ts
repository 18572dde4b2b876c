import { sameIssuer } from '../config/issuer-url.js';
import { freeName, type LoginProfile } from '../config/login-profile.js';
import { LOCAL, namerOf, overlay } from '../config/profile.js';
import { selectName } from '../config/selection.js';
import type { Settings } from '../config/settings.js';
import type { Variables } from '../config/variables.js';
import { sessionPersona } from '../methods/as.js';
import { accountOf, describeAccount, shortIssuer } from '../session/accounts.js';
import type { Session } from '../session/session.js';
import { isUsable } from '../session/tokens/freshness.js';
import { ignoreExpected } from '../support/quietly.js';
import { printable } from '../support/text.js';
import type { LoginHost } from './host.js';

/** What someone who types a bare `login` wants. */
type Intent = 'again' | 'account' | 'issuer';

/** Says who is logged in to a profile, and asks what a bare `login` is for. Undefined if nobody is. */
export async function askIntent(
  { workspace, user }: LoginHost,
  all: Settings,
  { name, local, settings }: LoginProfile,
): Promise<Intent | undefined> {
  const account = await accountOf(workspace, all, name);
  if (account.state !== 'valid' && account.state !== 'renewable') {
    if (!local) {
      user.note(`Logging in to ${shortIssuer(settings.issuer)} (profile '${name}').`);
      user.note('To log in elsewhere, put its address after `authctl login`.');
    }
    return undefined;
  }
  user.note(`You are logged in as ${describeAccount(account)} (profile '${name}').`);
  return user.select('What do you want to do?', [
    { value: 'again', name: 'Log in again' },
    { value: 'account', name: 'Log in with another account' },
    { value: 'issuer', name: 'Log in to another issuer' },
  ]);
}

/** Offers a second account a profile of its own. Returns that, or undefined to replace the first. */
export async function offerToKeepBoth(
  host: LoginHost,
  profile: LoginProfile,
  previous: Session,
  next: Session,
): Promise<LoginProfile | undefined> {
  const { workspace, user } = host;
  if (!previous.renewal && !isUsable(previous.tokens, {}, workspace.now())) return undefined;
  const [first, second] = [previous.identity.name, next.identity.name];
  // A script that is run from a terminal must be able to change its test identity unasked.
  if (profile.local && !user.hasAnswered()) {
    user.note(
      `This replaces ${first} in profile '${profile.name}'. To keep two identities, give each its own --profile.`,
    );
    return undefined;
  }
  const all = workspace.settings.read();
  const accounts = await Promise.all(
    siblingsOf(host, all, profile).map((it) => accountOf(workspace, all, it)),
  );
  const own = accounts.find((it) => it.name === second)?.profile;
  const name = own ?? freeName(all, `${profile.name}-${second.replace(/@.*/, '')}`);
  user.note(`Profile '${profile.name}' is logged in as ${first}, and this login is ${second}.`);
  const keepsBoth = await user.select('Do you want to keep both accounts?', [
    {
      value: true,
      name: 'Keep both',
      description: printable(
        `${second} gets the profile '${name}'. \`authctl switch\` changes between them.`,
      ),
    },
    { value: false, name: printable(`Log ${first} out`) },
  ]);
  if (!keepsBoth) return undefined;
  // A profile that exists keeps its own settings, and takes only the flags of this login.
  if (own) return { ...profile, name, before: all.get(name) };
  const settings = overlay(profile.before ?? profile.settings, profile.changes);
  const changes = { ...settings, issuerNamedBy: namerOf(settings) };
  return { ...profile, name, changes, before: undefined };
}

/**
 * The profile for the local identity `username`, where no flag names one. That is the account that
 * a variable names, else the one that it has already, else the selected one if that is empty.
 */
export async function localAccountFor(
  { workspace }: LoginHost,
  all: Settings,
  variables: Variables,
  username: string | undefined,
): Promise<string> {
  if (variables.profile && all.isLocal(variables.profile)) return variables.profile;
  const selected = selectName(all, variables);
  const names = [...new Set([selected, ...all.names()])].filter((it) => all.isLocal(it));
  if (names.length === 1) return LOCAL;
  for (const name of names) {
    const context = await workspace.repository(name).loadContext().catch(ignoreExpected);
    const session = context?.authentication?.session;
    if (session && (sessionPersona(session)?.username ?? session.identity.name) === username)
      return name;
  }
  const isEmpty = all.isLocal(selected) && !workspace.repository(selected).store.location();
  return isEmpty ? selected : LOCAL;
}

/** The other profiles that are logged in to the same client. A browser would give their account again. */
export function siblingsOf(
  { workspace }: LoginHost,
  all: Settings,
  { name, local, settings }: LoginProfile,
): string[] {
  return all.names().filter((other) => {
    const theirs = other === name ? undefined : all.usable(other);
    const alike =
      theirs &&
      all.isLocal(other) === local &&
      sameIssuer(theirs.issuer, settings.issuer) &&
      theirs.clientId === settings.clientId &&
      theirs.resource === settings.resource;
    return alike && workspace.repository(other).store.location() !== undefined;
  });
}
