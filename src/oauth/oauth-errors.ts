import { AuthenticationError, AuthenticationServiceError, type ErrorCode } from '../core/errors.js';
import { TRY_LATER } from '../net/reply.js';
import { excerpt } from '../support/text.js';
import { BARE_REFUSAL } from './repair.js';

/** The issuer said no. */
export class OAuthRefusal extends AuthenticationError {
  /** The OAuth error code. */
  reason = '';
  /** The code and the issuer's description of it, fit for a message. It may be empty. */
  said = '';
  /** True if the issuer knows the client, and only does not let it log in this way. */
  isGrantOff = false;
}

type Meaning = readonly [code: ErrorCode, message: string, hint: string];

const CLIENT: Meaning = [
  'client_refused',
  'The issuer refused the client',
  "Check the client id and secret or certificate, and the client's grants at the issuer.",
];
const NEEDS_DPOP: Meaning = [
  'client_refused',
  'The issuer wants a proof of a key (DPoP), and did not get one that it takes',
  "Check this machine's clock, and log in again with --dpop.",
];
const NEEDS_BROWSER: Meaning = [
  'login_denied',
  'The issuer wants the user to sign in on its own pages',
  'Log in again, with a --method that opens those pages.',
];
const CREDENTIALS: Meaning = [
  'bad_credentials',
  'The issuer refused the credentials',
  'Check them and log in again. --debug shows the exchange.',
];
const settings = (hint: string): Meaning => [
  'invalid_settings',
  'The issuer does not take this request',
  hint,
];

const MEANINGS = new Map<string, Meaning>(
  Object.entries({
    invalid_client: CLIENT,
    unauthorized_client: CLIENT,
    invalid_dpop_proof: NEEDS_DPOP,
    use_dpop_nonce: NEEDS_DPOP,
    mfa_required: NEEDS_BROWSER,
    interaction_required: NEEDS_BROWSER,
    consent_required: NEEDS_BROWSER,
    access_denied: [
      'login_denied',
      'The login was denied',
      "Log in again, and approve it. If you did, ask the issuer's administrator to allow this user.",
    ],
    expired_token: ['login_expired', 'The code has expired', 'Log in again for a new one.'],
    too_many_attempts: [
      'account_locked',
      'The issuer has blocked further attempts',
      'Unblock the account at the issuer, or wait, before you try again.',
    ],
    invalid_request: [
      'bad_credentials',
      'The issuer refused the request',
      "Check the client's settings at the issuer. --debug shows the exchange.",
    ],
    invalid_scope: settings('Choose scopes that this client may have with --scope.'),
    invalid_target: settings('Check --audience and --resource.'),
    unsupported_grant_type: settings('Choose another --method.'),
    device_flow_disabled: settings("Turn on the device flow in the app's settings."),
  } satisfies Record<string, Meaning>),
);

/** Translates an OAuth error. `description` is the issuer's, with any secret removed. */
export function oauthError(reason: string, description?: string): AuthenticationError {
  if (TRY_LATER.includes(reason)) return issuerFailure(reason, description);
  const [code, message, hint] = MEANINGS.get(reason) ?? CREDENTIALS;
  const said = inIssuersWords(reason, description);
  const Type = code === 'invalid_settings' ? AuthenticationServiceError : OAuthRefusal;
  return Object.assign(new Type(code, withReason(message, said), { hint }), { reason, said });
}

/** The error for an issuer that is in trouble, and has said why. */
export function issuerFailure(reason: string, description?: string): AuthenticationServiceError {
  const said = inIssuersWords(reason, description);
  const message = withReason('The issuer failed', said);
  const hint = 'Try again later.';
  return Object.assign(new AuthenticationServiceError('issuer_failing', message, { hint }), {
    said,
  });
}

/** A sentence that ends with what the issuer `said`, if it said anything. */
export function withReason(message: string, said: string): string {
  return said ? `${message} (${said}).` : `${message}.`;
}

function inIssuersWords(reason: string, description?: string): string {
  const parts = [reason, description].filter((it) => it && it !== BARE_REFUSAL);
  return excerpt(parts.join(': ').replace(/\s+/g, ' ').trim());
}

/** Whether the issuer answered with one of the OAuth errors in `reasons`. */
export function refusedWith(
  error: unknown,
  ...reasons: string[]
): error is AuthenticationError & Pick<OAuthRefusal, 'reason' | 'said'> {
  if (!(error instanceof AuthenticationError && 'reason' in error)) return false;
  return reasons.some((reason) => reason === error.reason);
}

/** The error for a successful reply that breaks the protocol. */
export function malformed(reason: string): AuthenticationServiceError {
  const message = `The issuer's reply is unusable: ${reason}.`;
  return new AuthenticationServiceError('unexpected_reply', message, {
    hint: 'Check the issuer URL and --preset. --debug shows the exchange.',
  });
}
