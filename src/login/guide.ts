import { parseIssuer } from '../config/issuer-url.js';
import { checkSecure, type LoginProfile } from '../config/login-profile.js';
import { LOCAL } from '../config/profile.js';
import { otherProfileHint } from '../config/selection.js';
import type { Settings } from '../config/settings.js';
import { agreeWith, IDENTITY_KEYS, without } from '../config/variables.js';
import { LocalIssuer } from '../dev/local-issuer.js';
import { askRoles } from '../methods/as.js';
import { LOCAL_METHODS, mayWork, offeredMethods, type MethodOptions } from '../methods/choice.js';
import { METHODS } from '../methods/index.js';
import type { Method } from '../methods/method.js';
import type { RemoteIssuer } from '../oauth/remote-issuer.js';
import { shortIssuer } from '../session/accounts.js';
import { ScryptPasswordEncoder } from '../store/password-encoder.js';
import { defined } from '../support/json.js';
import { printable } from '../support/text.js';
import { askIntent } from './accounts.js';
import { remoteAt } from './api-issuer.js';
import type { Dialogue, LoginHost, PromptChoice } from './host.js';
import type { LoginOptions } from './options.js';
import type { Place } from './place.js';

/** The answer that stands for no profile. */
const NEW_ISSUER = '';

/** What the user has chosen at the prompts. */
export interface Answers {
  /** Another place than the one that the flags lead to. */
  readonly place?: Place;
  /** A method for this login alone. */
  readonly method?: Method;
  readonly anotherAccount?: boolean;
}

/** The login as it would be if the user were not asked. */
interface Proposal {
  readonly place: Place;
  readonly profile: LoginProfile;
  readonly method: Method | undefined;
}

/** Asks a user at a terminal where to log in and how, if the flags and the profile leave that open. */
export async function guide(
  host: LoginHost,
  all: Settings,
  { isBare }: LoginOptions,
  { place, profile, method }: Proposal,
): Promise<Answers> {
  const { user } = host;
  const intent = isBare ? await askIntent(host, all, profile) : undefined;
  const anotherAccount = intent === 'account' || undefined;
  if (intent !== 'issuer') {
    if (!profile.local || method) return { anotherAccount };
    const named = place.profile ?? place.variables.profile ?? place.settings.issuer;
    if (intent ?? named) return { anotherAccount, method: await askMethod(user, LOCAL_METHODS) };
  }
  // The flags of a login are saved, so they must not land in a profile that was only picked.
  const { store, ...flags } = defined(place.settings);
  const saved = Object.keys(flags).length === 0 ? all.names() : [];
  const name = await askProfile(host, all, saved, !(intent && profile.local));
  const variables = without(place.variables, ['profile']);
  if (name === NEW_ISSUER) return askIssuer(host, { ...place, variables });
  const foreign = agreeWith(variables, all.get(name)) ? [] : IDENTITY_KEYS;
  const there = { ...place, profile: name, variables: without(variables, foreign) };
  return {
    place: there,
    method: name === LOCAL ? await askMethod(user, LOCAL_METHODS) : undefined,
  };
}

/** Offers to create a user where nobody could sign in to the local issuer. Gives that user's credentials. */
export async function offerFirstUser(
  { workspace, user }: LoginHost,
  { settings }: LoginProfile,
  options: LoginOptions,
): Promise<MethodOptions> {
  const { users } = new LocalIssuer(settings, workspace.paths.dev, workspace.now);
  if (users.someHavePasswords()) return {};
  const other = !options.isBare && otherProfileHint(workspace.settings.lastRead);
  if (other) user.note(`This login is to the local issuer. ${other}`);
  const lack =
    users.list().length > 0 ? 'No local user has a password' : 'There are no local users';
  if (!(await user.confirm(`${lack} yet. Create one?`, true))) return {};

  const isFree = (name: string): void => users.checkNameIsFree(name);
  const username = await user.text('Username', isFree, options.username);
  const password = await user.newPassword('New password');
  const roles = await askRoles(user);
  await users.add({
    username,
    password: await new ScryptPasswordEncoder().encode(password),
    roles,
    claims: {},
  });
  user.note(`Created the local user ${username}.`);
  return { username, password, passwordStdin: undefined };
}

/** Asks where to log in. Profiles with no session come first. */
async function askProfile(
  { workspace, user }: LoginHost,
  all: Settings,
  saved: readonly string[],
  offersLocal: boolean,
): Promise<string> {
  const choices: PromptChoice<string>[] = saved.flatMap((name) => {
    const issuer = !all.isLocal(name) && all.usable(name)?.issuer;
    return issuer && !workspace.repository(name).store.location()
      ? { name: printable(`Profile '${name}', at ${shortIssuer(issuer)}`), value: name }
      : [];
  });
  if (offersLocal) {
    const description = 'Needs no server or account';
    choices.push({ name: 'Locally, as a test identity', value: LOCAL, description });
  }
  if (choices.length === 0) return NEW_ISSUER;
  return user.select('Where do you want to log in?', [
    ...choices,
    {
      name: "At my organisation's login server",
      value: NEW_ISSUER,
      description: 'An issuer such as Keycloak, Entra ID, Okta or GitHub',
    },
  ]);
}

async function askIssuer(host: LoginHost, place: Place): Promise<Answers> {
  const { user } = host;
  let issuer!: RemoteIssuer;
  // Discovery is the check, so a mistyped address is asked for again.
  await user.text("Issuer URL (the login server's address)", (answer) => {
    const settings = { ...place.settings, issuer: parseIssuer(answer) };
    checkSecure(settings);
    return (issuer = remoteAt(host, settings)).metadata();
  });
  const offered = await offeredMethods(issuer, user.hasBrowser);
  const methods = [...offered];
  for (const other of METHODS.filter((it) => it.title && !it.offeredBy && it.only !== 'local'))
    if (await mayWork(issuer, other)) methods.push(other);
  const method = await askMethod(user, methods);
  // The best way may differ next time, as over SSH, so only another choice is worth saving.
  const saved = method === offered[0] ? {} : { method: method.name };
  return { place: { ...place, settings: { ...issuer.settings, ...saved } }, method };
}

function askMethod(user: Dialogue, methods: readonly Method[]): Promise<Method> {
  return user.select(
    'How do you want to log in?',
    methods.map((method) => ({ value: method, name: method.title ?? method.name })),
  );
}
