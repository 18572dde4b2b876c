import { sameIssuer } from '../config/issuer-url.js';
import { freeName, type LoginProfile } from '../config/login-profile.js';
import { namerOf, overlay } from '../config/profile.js';
import type { Settings } from '../config/settings.js';
import { accountOf, describeAccount, shortIssuer } from '../session/accounts.js';
import type { Session } from '../session/session.js';
import { isUsable } from '../session/tokens/freshness.js';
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
  const settings = overlay(profile.before ?? profile.settings, profile.changes);
  const changes = { ...settings, issuerNamedBy: namerOf(settings) };
  return { ...profile, name, changes, before: all.find(name) };
}

/** Like `offerToKeepBoth`, for a login that asks no questions. */
export function tellHowToKeepBoth(
  { user }: LoginHost,
  { name }: LoginProfile,
  previous: Session,
): undefined {
  user.note(
    `This replaces ${previous.identity.name} in profile '${name}'. To keep two identities, give each its own --profile.`,
  );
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
