import { variablesOfStep } from '../config/exec-context.js';
import type { LoginProfile } from '../config/login-profile.js';
import { localLoginCommand, type Overrides } from '../config/profile.js';
import { otherProfileHint } from '../config/selection.js';
import { AuthenticationError } from '../core/errors.js';
import {
  lastResort,
  mayWork,
  methodOfFlags,
  methodOfProfile,
  offeredMethods,
  type MethodOptions,
} from '../methods/choice.js';
import type { Method } from '../methods/method.js';
import type { ClientCredentials } from '../oauth/access.js';
import { issuerOf } from '../session/issuer.js';
import type { StoreKind } from '../store/session-record.js';
import { isOn } from '../support/environment.js';
import { defined } from '../support/json.js';
import { siblingsOf } from './accounts.js';
import { askForSecret, chooseClient, isPublic } from './client.js';
import { guide, offerFirstUser } from './guide.js';
import type { LoginHost } from './host.js';
import type { LoginOptions } from './options.js';
import { findPlace } from './place.js';
import { chooseProfile } from './profile.js';
import type { LoginClient } from './registration.js';
import { chooseStore } from './store.js';

/** All that is decided before a login starts. */
export interface LoginPlan {
  readonly profile: LoginProfile;
  readonly client: LoginClient;
  readonly method: Method;
  /** What the method has to go on. */
  readonly input: MethodOptions;
  readonly store: StoreKind;
}

/** Decides on the profile, the client, the method and the store, in that order. It saves no setting. */
export async function planLogin(given: LoginHost, options: LoginOptions): Promise<LoginPlan> {
  const all = given.workspace.settings.read();
  const host = { ...given, variables: variablesOfStep(all, given.variables, options.profile) };
  const methodFor = ({ name, settings }: LoginProfile): Method | undefined =>
    methodOfFlags(options, settings) ?? methodOfProfile(name, settings);

  const place = await findPlace(host, all, options);
  const proposed = await chooseProfile(host, all, options, place);
  const proposal = { place, profile: proposed, method: methodFor(proposed) };
  const answers = host.user.present ? await guide(host, all, options, proposal) : {};
  const picked = answers.place ? await chooseProfile(host, all, options, answers.place) : proposed;
  const chosen = { ...picked, becomesCurrent: picked.becomesCurrent || proposed.becomesCurrent };

  const requested = answers.method ?? methodFor(chosen);
  const lacksUser = host.user.present && chosen.local && requested?.signsIn;
  const firstUser = lacksUser ? await offerFirstUser(host, chosen, options) : {};
  const client = await chooseClient(host, options, chosen, requested);
  const { credentials } = client;
  const profile = withClient(chosen, client);
  const method = requested ?? (await bestMethod(host, options, profile, credentials));
  if (requested?.signsIn && host.user.present) await noteIfUnlisted(host, profile, requested);
  const { store, agreed } = await chooseStore(host, profile);
  const lacksSecret =
    method.needs === 'secret' && isPublic(credentials) && !provesByCertificate(host, profile);
  const anotherAccount = answers.anotherAccount ?? siblingsOf(host, all, profile).length > 0;
  return {
    profile: agreed ? withSettings(profile, { store }) : profile,
    client: lacksSecret ? { ...client, credentials: await askForSecret(host, profile) } : client,
    method,
    input: { ...options, ...firstUser, anotherAccount },
    store,
  };
}

/** `profile` as a login with `client` uses it. The address that was registered is not one of its saved settings. */
export function withClient(profile: LoginProfile, client: LoginClient): LoginProfile {
  const { settings, ...rest } = withSettings(profile, client.settings);
  const { registration } = client;
  return {
    ...rest,
    settings: { ...settings, ...defined({ redirectUri: registration?.redirectUri }) },
    registration: client.settings && registration,
  };
}

/** Where nobody can be asked for a secret, a certificate is the only proof that there is. */
function provesByCertificate({ user }: LoginHost, { settings }: LoginProfile): boolean {
  return settings.clientAuth === 'tls' || (settings.certFile !== undefined && !user.present);
}

function withSettings(profile: LoginProfile, more: Overrides = {}): LoginProfile {
  const { settings, changes } = profile;
  return { ...profile, settings: { ...settings, ...more }, changes: { ...changes, ...more } };
}

/** The method that suits the issuer and this machine. */
async function bestMethod(
  { workspace, user }: LoginHost,
  { interrupts }: LoginOptions,
  profile: LoginProfile,
  client: ClientCredentials,
): Promise<Method> {
  if (profile.local) {
    throw undecided(
      `For a local test identity, run \`${localLoginCommand(profile.name)}\`. ${otherProfileHint(workspace.settings.lastRead) || 'For an issuer, see `authctl login --help`.'}`,
    );
  }
  // In a pipeline nobody would ever approve a code.
  const isAttended = !isOn(workspace.env.CI);
  const { remote } = issuerOf(workspace, profile);
  const [best = lastResort(!isPublic(client), isAttended)] =
    isAttended || interrupts === 'request'
      ? await offeredMethods(remote, user.hasBrowser, client)
      : [];
  if (!best) throw undecided('Use --method ci or --with-token, or set AUTHCTL_CLIENT_SECRET.');
  // Nobody should type a password for an issuer that will not take one.
  if (!best.signsIn || (await mayWork(remote, best))) return best;
  throw new AuthenticationError(
    'credentials_required',
    'The issuer lists no way for a user to log in.',
    {
      hint: 'Use --with-token, or --method client for a service. To try a password anyway, pass --username.',
    },
  );
}

/** Such lists are often incomplete, so a method that the user has chosen is still tried. */
async function noteIfUnlisted(
  { workspace, user }: LoginHost,
  profile: LoginProfile,
  method: Method,
): Promise<void> {
  if (profile.local || (await mayWork(issuerOf(workspace, profile).remote, method))) return;
  user.note(`The issuer does not list the ${method.name} method, so it may refuse this login.`);
}

function undecided(hint: string): AuthenticationError {
  const message = 'authctl cannot ask here how you want to log in, so a flag has to say it.';
  return new AuthenticationError('credentials_required', message, { hint });
}
