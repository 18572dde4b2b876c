import type { Configuration, InteractionResults, Provider } from 'oidc-provider';
import { AuthctlError, hasCode, isRefusal } from '../../core/errors.js';
import { asText, parseObject, type JsonObject } from '../../support/json.js';
import { checkClaims, parseClaims } from '../claim-flags.js';
import type { LocalIssuer } from '../local-issuer.js';
import { personaOf, type Persona } from '../persona.js';
import { parseRoles } from '../users.js';
import { claimsOfAccount } from './accounts.js';
import { readBody } from './form-request.js';
import type { Guests } from './guests.js';
import { note } from './journal.js';
import { errors, interactionPolicy } from './oidc-provider.js';
import { pickerPage } from './pages/picker.js';
import { signInPage } from './pages/sign-in.js';
import { TooManyAttempts, type PasswordCheck } from './password-check.js';
import { basePath, SIGN_IN, type Context, type ProviderMiddleware } from './routes.js';
import { admit } from './unattended.js';

/** When the provider sends a browser to the sign-in page. */
export function signInRules(issuer: LocalIssuer): Configuration['interactions'] {
  const { base, Check, Prompt } = interactionPolicy;
  const policy = base();
  policy.add(new Prompt({ name: 'select_account', requestable: true }), 0);
  const checks = policy.get('login')?.checks;
  // The library's own check takes the account id for the `sub`.
  checks?.remove('id_token_hint');
  checks?.push(
    new Check(
      'no_account',
      'the user may no longer sign in',
      'login_required',
      ({ oidc }) => !oidc.account,
    ),
    new Check(
      'id_token_hint',
      'id_token_hint names another user',
      'login_required',
      (ctx) => ctx.oidc.entities.IdTokenHint !== undefined && !hintNamesUser(issuer, ctx),
    ),
    // A hint that an open issuer accepts has been removed by now.
    new Check(
      'login_hint',
      'login_hint names a user who cannot sign in',
      'login_required',
      ({ oidc }) =>
        issuer.open && oidc.route === 'authorization' && oidc.params?.login_hint !== undefined,
    ),
    // Otherwise a device would silently become whoever last used this browser.
    new Check(
      'device',
      'a device needs a sign-in of its own',
      ({ oidc }) => oidc.route === 'code_verification',
    ),
  );
  return { policy, url: (_, { uid }) => `${basePath(issuer.settings.issuer)}${SIGN_IN}/${uid}` };
}

/** Whether the request's `id_token_hint` is for the user who is signed in. */
export function hintNamesUser(issuer: LocalIssuer, { oidc }: Context): boolean {
  const user = claimsOfAccount(issuer, oidc.session?.accountId);
  return user !== undefined && user.sub === oidc.entities.IdTokenHint?.payload.sub;
}

/** Shows the sign-in page, and checks what it posts. An open issuer's page asks for no password. */
export function signIn(
  provider: Provider,
  issuer: LocalIssuer,
  passwords: PasswordCheck,
  guests: Guests,
): ProviderMiddleware {
  const show = issuer.open ? pickerPage : signInPage;
  const offered = (): Persona[] => guests.list(issuer.users.list().length === 0);
  const accountFor = async (form: URLSearchParams): Promise<string> => {
    if (!issuer.open)
      return passwords.subjectOf(form.get('username') ?? '', form.get('password') ?? '');
    const name = form.get('guest');
    const persona = name
      ? (offered().find((it) => it.username === name) ?? { username: name })
      : personaIn(form);
    const accountId = admit(issuer, persona);
    if (!issuer.users.find(persona.username)) guests.remember(persona);
    return accountId;
  };

  return async (ctx, next) => {
    if (!ctx.path.startsWith(`${SIGN_IN}/`)) return next();
    const { uid, prompt, params } = await provider.interactionDetails(ctx.req, ctx.res);
    // The address is this form's token against forgery: only the browser with the cookie knows it.
    if (ctx.path !== `${SIGN_IN}/${uid}`) throw new errors.SessionNotFound('another sign-in');

    const finish = async (result: InteractionResults): Promise<void> => {
      const address = await provider.interactionResult(ctx.req, ctx.res, result);
      ctx.status = 303;
      ctx.redirect(address);
    };
    if (prompt.name === 'consent') return finish({ consent: {} });

    const view = {
      clientId: String(params.client_id),
      users: issuer.users.list(),
      guests: offered(),
      isTemporary: issuer.folder === undefined,
    };
    note(ctx.res, { client: view.clientId });
    if (ctx.method !== 'POST') {
      const form = new URLSearchParams({ username: asText(params.login_hint) ?? '' });
      show(ctx, { ...view, form });
      return;
    }
    const form = new URLSearchParams(await readBody(ctx.req));
    if (form.has('cancel')) {
      return finish({ error: 'access_denied', error_description: 'the sign-in was cancelled' });
    }
    try {
      const accountId = await accountFor(form);
      note(ctx.res, { user: personaOf(accountId).username, remark: 'signed in' });
      await finish({ login: { accountId }, consent: {}, select_account: {} });
    } catch (error) {
      if (!isRefusal(error) && !hasCode(error, 'usage')) throw error;
      ctx.status = error instanceof TooManyAttempts ? 429 : 400;
      note(ctx.res, { reason: error.message });
      show(ctx, { ...view, form, problem: error });
    }
  };
}

function personaIn(form: URLSearchParams): Persona {
  const field = (name: string): string => form.get(name)?.trim() ?? '';
  const roles = field('roles')
    .split(',')
    .filter((role) => role.trim());
  return {
    username: field('username'),
    roles: parseRoles(roles),
    claims: claimsIn(field('claims')),
  };
}

/** Claims as a JSON object, or one on each line as `--claim` takes them. */
function claimsIn(text: string): JsonObject {
  if (!text.startsWith('{'))
    return parseClaims(
      text
        .split('\n')
        .map((it) => it.trim())
        .filter(Boolean),
    );
  const claims = parseObject(text);
  if (claims) return checkClaims(claims);
  throw new AuthctlError('usage', 'The claims are not a valid JSON object.');
}
