import { profilesCovering } from '../config/addresses.js';
import type { LoginProfile } from '../config/login-profile.js';
import type { Profile } from '../config/profile.js';
import { profilesAt, selectionOf, type Selection, type Vacancy } from '../config/selection.js';
import { hasCode } from '../core/errors.js';
import { methodOfFlags } from '../methods/choice.js';
import { OAuthRefusal } from '../oauth/oauth-errors.js';
import { FailedPageError } from '../oauth/page-check.js';
import type { Session } from '../session/session.js';
import { parseWebUrl } from '../support/urls.js';
import { offerToKeepBoth } from './accounts.js';
import { adviseOnLogin } from './advice.js';
import { askForClient, askForSecret, isPublic } from './client.js';
import type { LoginHost } from './host.js';
import type { LoginOptions } from './options.js';
import { planLogin, withClient, type LoginPlan } from './plan.js';
import { register, type LoginClient } from './registration.js';
import { inTurn } from './turns.js';

const ATTEMPTS = 3;

/** Where a login went. */
interface Outcome {
  readonly profile: Profile;
  readonly session: Session;
}

/** One whole login. Several first logins to one address become one, since each would register a client. */
export async function logIn(host: LoginHost, options: LoginOptions): Promise<Outcome> {
  const { workspace, sessions } = host;
  const { resource = options.address, ...flags } = options.settings;
  const url = parseWebUrl(resource ?? '');
  const profileThere = (at: URL): string | undefined => {
    const all = workspace.settings.read();
    const names = [
      ...profilesCovering(all, at, all.current),
      ...profilesAt(all, { issuer: at.href }),
    ];
    return names.find((name) => name === (options.profile ?? host.variables.profile ?? name));
  };
  const method = methodOfFlags(options);
  const mayRegister = !flags.clientId && (!method || method.offeredBy !== undefined);
  if (!url || !mayRegister || profileThere(url)) return logInNow(host, options);

  return inTurn(host, url.origin, async () => {
    const name = Object.keys(flags).length === 0 && profileThere(url);
    if (!name) return logInNow(host, options);
    const profile = selectionOf(workspace.settings.lastRead, {}, name, 'address');
    return { profile, session: await sessions.stored(profile) };
  });
}

/** Logs in for a command that cannot go on without that. Gives the selection to go on with. */
export async function logInFor(
  host: LoginHost,
  { name, chosenBy, variables }: Selection | Vacancy,
  options: Pick<LoginOptions, 'interrupts' | 'settings' | 'mayPost'>,
): Promise<Selection> {
  const named = chosenBy === 'flag' || options.interrupts === 'request' ? name : undefined;
  const { profile, session } = await logIn({ ...host, variables }, { ...options, profile: named });
  host.user.note(`Logged in as ${session.identity.name}, in profile '${profile.name}'.`);
  return selectionOf(host.workspace.settings.read(), variables, profile.name, chosenBy);
}

async function logInNow(host: LoginHost, options: LoginOptions): Promise<Outcome> {
  const plan = await planLogin(host, options);
  // A registered client has one port. A request has taken its profile's turn already.
  const sharesPort = isDoubted(plan.client) && options.interrupts !== 'request';
  const work = (): Promise<Outcome> => carryOut(host, options, plan);
  return sharesPort ? inTurn(host, `profile '${plan.profile.name}'`, work) : work();
}

async function carryOut(host: LoginHost, options: LoginOptions, plan: LoginPlan): Promise<Outcome> {
  const { user, sessions } = host;
  const { method, input, store } = plan;
  let { profile, client } = plan;
  const keepBoth = async (previous: Session, next: Session): Promise<LoginProfile> =>
    (profile = (await offerToKeepBoth(host, profile, previous, next)) ?? profile);
  const login = {
    request: () => method.request(user, { ...input, doubtsClient: isDoubted(client) }),
    store,
    remember: options.remember ?? true,
    keepBoth: user.present && !options.interrupts ? keepBoth : undefined,
  };
  for (let attempt = 1; ; attempt++) {
    try {
      const session = await sessions.logIn(profile, { ...login, client: client.credentials });
      return { profile, session };
    } catch (error) {
      const next =
        attempt < ATTEMPTS && (await prepareRetry(host, { ...plan, profile, client }, error));
      if (!next) throw adviseOnLogin(error, profile, options);
      if (next.settings) profile = withClient(profile, next);
      client = next;
    }
  }
}

/** The client to try again with, if trying again could help. */
async function prepareRetry(
  host: LoginHost,
  plan: LoginPlan,
  error: unknown,
): Promise<LoginClient | undefined> {
  const { user } = host;
  const { method, client, profile } = plan;
  if (needsReplacing(client, error)) {
    const { before, changes, settings } = profile;
    const redirectUri = changes.redirectUri ?? before?.redirectUri;
    const fresh = await register(host, { ...profile, settings: { ...settings, redirectUri } });
    if (fresh)
      user.note(
        `${error.message} So authctl has registered a client in place of '${settings.clientId ?? ''}'.`,
      );
    return fresh;
  }
  if (!user.present) return undefined;
  if (hasCode(error, 'client_refused')) return askAboutClient(host, plan, error);
  if (!hasCode(error, 'bad_credentials') || !method.asksAgain) return undefined;
  user.note(error.message);
  return client;
}

/** A client that the issuer refuses may have been mistyped, or may have a secret. */
async function askAboutClient(
  host: LoginHost,
  { method, client, profile }: LoginPlan,
  refusal: Error,
): Promise<LoginClient | undefined> {
  const { user } = host;
  const { credentials, isTyped, registration, settings } = client;
  const mayLackSecret =
    isPublic(credentials) &&
    !registration &&
    !(refusal instanceof FailedPageError) &&
    !(refusal instanceof OAuthRefusal && refusal.isGrantOff);
  if (!isTyped && !mayLackSecret) return undefined;
  user.note(refusal.message);
  const next = isTyped ? await askForClient(host, credentials) : client;
  if (next.settings?.clientId !== settings?.clientId) return next;
  const hasSecret = mayLackSecret
    ? await user.confirm('Does this client have a secret?', false)
    : method.needs === 'secret' && credentials.secret;
  return hasSecret ? { ...next, credentials: await askForSecret(host, profile) } : undefined;
}

function isDoubted({ isReused, registration }: LoginClient): boolean {
  return isReused === true && registration !== undefined;
}

/** Whether the issuer has forgotten a client that authctl may have registered, or its port is taken. */
function needsReplacing(client: LoginClient, error: unknown): error is Error {
  // A client with no note of its registration may be the user's, and goes only if it is dead.
  if (error instanceof FailedPageError)
    return isDoubted(client) || (client.isReused === true && error.isClientUnknown);
  if (hasCode(error, 'port_in_use')) return client.registration !== undefined;
  return isDoubted(client) && hasCode(error, 'client_refused');
}
