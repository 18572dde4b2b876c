import { AuthenticationError, hasCode, type ErrorCode } from '../core/errors.js';
import { excerpt } from '../support/text.js';
import { OAuthRefusal, refusedWith, withReason } from './oauth-errors.js';
import type { Preset, RefusalCause, Refusals } from './preset.js';
import { ALL_PRESETS } from './presets.js';
import type { RemoteIssuer } from './remote-issuer.js';
import { BARE_REFUSAL } from './repair.js';

/** The request of a user's login that was refused. `code` asks for a device code, and `device` polls. */
export type Step = 'password' | 'code' | 'device' | 'browser';

/** The methods that use the issuer's own pages, with the endpoint and the grant that each needs. */
const PAGES = {
  browser: { endpoint: 'authorization', grant: 'authorization_code' },
  device: { endpoint: 'device', grant: 'device_code' },
} as const;

type PageMethod = keyof typeof PAGES;

const EITHER: readonly PageMethod[] = ['browser', 'device'];

/** What the wording of a refusal shows. It holds none of the issuer's text. */
interface Diagnosis {
  readonly cause: RefusalCause;
  /** The provider whose wording it is. */
  readonly preset: Preset;
  /** The methods that the client is said not to have. */
  readonly barred: readonly PageMethod[];
}

interface Explanation {
  /** It replaces only a code that would blame the password or an outage. */
  readonly code: ErrorCode;
  readonly message: string;
  /** What would let this method work. */
  readonly remedy: string;
  /** The methods that may work as things are. */
  readonly instead?: readonly PageMethod[];
  readonly isGrantOff?: true;
}

const EXPLANATIONS: Record<Exclude<RefusalCause, 'grantOff'>, Explanation> = {
  secondFactor: {
    code: 'login_denied',
    message: 'The issuer wants a second factor, which it takes only on its own pages',
    remedy: "Ask the issuer's administrator how this account can sign in to this client.",
    instead: EITHER,
  },
  needsPages: {
    code: 'login_denied',
    message: 'The issuer wants the user to sign in on its own pages',
    remedy: "Ask the issuer's administrator what this account or client still needs.",
    instead: EITHER,
  },
  policy: {
    code: 'login_denied',
    message: 'A policy at the issuer does not allow this login',
    remedy: "Ask the issuer's administrator for a rule that allows it.",
    instead: ['browser'],
  },
  unassigned: {
    code: 'login_denied',
    message: 'The issuer does not let this user use this client',
    remedy: "Ask the issuer's administrator to give the user access to the application.",
  },
  passwordExpired: {
    code: 'credentials_expired',
    message: 'The issuer wants the password to be changed',
    remedy: 'Set a new password at the issuer, and log in with that.',
  },
  locked: {
    code: 'account_locked',
    message: 'The issuer has blocked further attempts',
    remedy: "Wait before you try again, or ask the issuer's administrator to lift the block.",
  },
  disabled: {
    code: 'account_disabled',
    message: 'The account is disabled at the issuer',
    remedy: "Ask the issuer's administrator to enable it.",
  },
  unknownUser: {
    code: 'bad_credentials',
    message: 'The issuer does not know this user',
    remedy: 'Check the username, and that --issuer is the one that has the account.',
  },
  wrongClient: {
    code: 'client_refused',
    message: 'The issuer refused the client',
    remedy: "Check --client-id, and the client's secret or key if it has one.",
  },
  needlessSecret: {
    code: 'client_refused',
    message: 'The client is a public one, and the issuer takes no secret or key from it',
    remedy: 'Log in without one, and with AUTHCTL_CLIENT_SECRET unset.',
  },
  notPublic: {
    code: 'client_refused',
    message: 'The issuer does not let this client log in this way without a secret',
    remedy: 'Turn on "Allow public client flows" for the app.',
    instead: ['browser'],
  },
  noTenant: {
    code: 'login_denied',
    message: 'This login needs an issuer URL that names a tenant',
    remedy: "Put your tenant's id in --issuer, in place of `common` or `consumers`.",
  },
  noDirectory: {
    code: 'login_denied',
    message: 'The issuer has not been told where to look up passwords',
    remedy: 'Set the "Default Directory" in the tenant\'s settings.',
    instead: EITHER,
  },
  unknownApi: {
    code: 'login_denied',
    message: 'The issuer does not know the API that was asked for',
    remedy: "Check the API's name in --audience, --resource or --scope.",
  },
  noOfflineAccess: {
    code: 'login_denied',
    message: 'The issuer gives this user or client no offline token',
    remedy: 'Log in with a --scope that leaves out offline_access.',
  },
};

/** Some issuers give a locked account or a missing second factor the answer of a wrong password. */
const WRONG_PASSWORD: Explanation = {
  code: 'bad_credentials',
  message: 'The issuer refused the credentials',
  remedy: 'Check the username and password, and that the account is not locked.',
};
const DEAD_CODE: Explanation = {
  code: 'bad_credentials',
  message: 'The issuer gave no token for this code',
  remedy: 'Log in again for a new one. --debug shows the exchange.',
};
/** No user has been asked when a device code is, so these are then about the client's settings. */
const NO_CODE = ['access_denied', 'invalid_client', 'invalid_grant', BARE_REFUSAL];
const NO_GRANT = ['unauthorized_client', 'unsupported_grant_type', 'device_flow_disabled'];

/** `error`, with its true cause and a way on, if it is the refusal of a user's login. */
export async function explainLoginRefusal(
  error: unknown,
  issuer: RemoteIssuer,
  step: Step,
): Promise<unknown> {
  if (!(error instanceof AuthenticationError && 'said' in error)) return error;
  const { reason, said = '', ...rest } = error as Partial<OAuthRefusal> & { diagnosis?: Diagnosis };
  // A refusal that came back with the browser has no diagnosis, and nothing hidden in it.
  const diagnosis = rest.diagnosis ?? diagnoseRefusal(said, issuer.preset);
  const explanation = diagnosis ? byWording(diagnosis, step) : byReason(error, issuer.preset, step);
  if (!explanation) return error;

  const isMisleading = hasCode(error, 'bad_credentials', 'issuer_failing');
  const blamesUser = step === 'code' && hasCode(error, 'login_denied');
  const code = blamesUser ? 'client_refused' : isMisleading ? explanation.code : error.code;
  const others = await methodsLeft(explanation.instead ?? [], issuer, step);
  const hint = hintFor(explanation, others, step);
  const message = withReason(explanation.message, said);
  const { isGrantOff = false } = explanation;
  return Object.assign(new OAuthRefusal(code, message, { hint }), { reason, said, isGrantOff });
}

/**
 * Reads a refusal before its secrets are hidden, since hiding a short username also breaks words.
 * A provider under a customer's own domain has no preset, but its words give it away.
 */
export function diagnoseRefusal(refusal: string, own: Preset): Diagnosis | undefined {
  const words = excerpt(refusal, 1000);
  const causeIn = (refusals: Refusals = {}): RefusalCause | undefined =>
    (Object.keys(refusals) as RefusalCause[]).find((cause) => refusals[cause]?.test(words));
  for (const preset of own.recognise ? [own] : ALL_PRESETS) {
    const cause = causeIn(preset.refusals) ?? causeIn(own.vagueRefusals);
    if (!cause) continue;
    const grants = preset.grantList?.exec(words)?.[0];
    const barred = EITHER.filter((it) => grants?.includes(PAGES[it].grant) === false);
    return { cause, preset, barred };
  }
  return undefined;
}

function byWording({ cause, preset, barred }: Diagnosis, step: Step): Explanation {
  const explanation = cause === 'grantOff' ? grantOff(preset, step) : EXPLANATIONS[cause];
  return { ...explanation, instead: explanation.instead?.filter((it) => !barred.includes(it)) };
}

function byReason(error: unknown, preset: Preset, step: Step): Explanation | undefined {
  if (refusedWith(error, 'mfa_required', 'mfa_registration_required'))
    return EXPLANATIONS.secondFactor;
  if (refusedWith(error, 'interaction_required', 'consent_required'))
    return EXPLANATIONS.needsPages;
  const isGrantOff =
    (step === 'code' && refusedWith(error, ...NO_CODE, ...NO_GRANT)) ||
    (step === 'password' && refusedWith(error, ...NO_GRANT));
  if (isGrantOff) return grantOff(preset, step, hasCode(error, 'client_refused'));
  if (!refusedWith(error, 'invalid_grant', 'bad_verification_code', BARE_REFUSAL)) return undefined;
  return step === 'password' ? { ...WRONG_PASSWORD, instead: EITHER } : DEAD_CODE;
}

/** `isDoubtful` is for an answer that issuers also give to a wrong client id or secret. */
function grantOff(preset: Preset, step: Step, isDoubtful = false): Explanation {
  const usual = (grant: string): string => `the ${grant} grant for this client at the issuer`;
  const device = ['with a code', preset.deviceSetting ?? usual('device')] as const;
  const [way, setting] = {
    password: ['with a password', preset.passwordSetting ?? usual('password')] as const,
    browser: ['in a browser', usual('authorization code')] as const,
    code: device,
    device,
  }[step];
  return isDoubtful
    ? {
        code: 'client_refused',
        message: `The issuer refused the client for a login ${way}`,
        remedy: `Check the client id and secret. Turn on ${setting}, if it is off.`,
        instead: EITHER,
      }
    : {
        code: 'client_refused',
        message: `The issuer does not let this client log in ${way}`,
        remedy: `Turn on ${setting}.`,
        instead: EITHER,
        isGrantOff: true,
      };
}

/** Those of `methods` that have not just failed, and that the issuer has. */
async function methodsLeft(
  methods: readonly PageMethod[],
  issuer: RemoteIssuer,
  step: Step,
): Promise<PageMethod[]> {
  const failed = step === 'code' ? 'device' : step;
  const left: PageMethod[] = [];
  for (const method of methods)
    if (method !== failed && (await issuer.endpoint(PAGES[method].endpoint))) left.push(method);
  return left;
}

function hintFor({ code, remedy }: Explanation, others: PageMethod[], step: Step): string {
  if (others.length === 0) return remedy;
  const flags = others.map((method) => `--method ${method}`).join(' or ');
  const logIn = `log in with ${flags}${step === 'password' ? ', and without --username or --password-stdin' : ''}.`;
  if (code === 'bad_credentials') return `${remedy} If it has a second factor, ${logIn}`;
  // The user can change the method at once, and only an administrator can change a rule.
  return code === 'login_denied'
    ? `You can ${logIn} If that fails too, ${remedy.replace(/^./, (it) => it.toLowerCase())}`
    : `${remedy} Or ${logIn}`;
}
