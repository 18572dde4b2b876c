import { AuthenticationServiceError, type AuthenticationError } from '../core/errors.js';
import { isOutage, retryAfter, unexpectedReply, waitHint, type Reply } from '../net/reply.js';
import { asText, type JsonObject } from '../support/json.js';
import { redact } from '../support/redact.js';
import { excerpt } from '../support/text.js';
import { timeClaim } from './claims.js';
import { issuerFailure, oauthError, refusedWith } from './oauth-errors.js';
import { BARE_REFUSAL, explanationIn } from './repair.js';

const CLIENT_REFUSALS = ['invalid_client', 'unauthorized_client', BARE_REFUSAL];
/** The answers to a device login's poll that mean "not yet". */
export const STILL_WAITING = ['authorization_pending', 'slow_down'];
/** The errors that are about the grant, and so show that the issuer accepted the client. */
const GRANT_REFUSALS = ['invalid_grant', 'access_denied', 'expired_token', ...STILL_WAITING];
/** The errors that keep their meaning even with the status of an outage. */
const DEFINITE = [
  ...['invalid_grant', 'invalid_client', 'unauthorized_client', 'invalid_scope'],
  ...['unsupported_grant_type', 'expired_token', 'too_many_attempts', ...STILL_WAITING],
];

/** What the caller needs to know of a failed call, besides its message. */
export interface FailedCall {
  /** The seconds that the issuer asks a device login to wait. */
  readonly interval?: number;
  /** Whether the call may succeed if the client proves itself in another way. */
  readonly blamesClient?: boolean;
  /** True if the issuer may just as well have meant the user's password. */
  readonly mayBlamePassword?: boolean;
}

/** The request that failed. A `grantType` means that it went to the token endpoint. */
interface Call {
  readonly grantType?: string;
  /** What it held that must not come back out, should the issuer quote it. */
  readonly secrets: readonly string[];
}

/** The error for a reply that is no result. `body` is absent if it is no OAuth reply at all. */
export function failedCall(
  reply: Reply,
  body: JsonObject | undefined,
  call: Call,
): AuthenticationError & FailedCall {
  const error = body ? statedError(reply, body, call) : strangeReply(reply, call);
  const interval = Math.max(timeClaim(body?.interval) ?? 0, retryAfter(reply) ?? 0);
  const namesClient = reply.text.trim() !== '' && refusedWith(error, ...CLIENT_REFUSALS);
  const mayBlamePassword = call.grantType === 'password' && reply.status === 401 && !namesClient;
  return Object.assign(error, {
    interval,
    blamesClient: blamesClient(error, reply, call),
    mayBlamePassword,
  });
}

function statedError(reply: Reply, body: JsonObject, call: Call): AuthenticationError {
  const { grantType = '', secrets } = call;
  const stated = asText(body.error) ?? '';
  const reason = /^[a-z]+(_[a-z]+)*$/.test(stated) ? stated : redact(stated, secrets);
  const description = redact(asText(body.error_description) ?? '', secrets);
  // A refused refresh deletes the session, so during an outage no refusal of one is believed.
  const isDefinite = DEFINITE.includes(reason) && grantType !== 'refresh_token';
  const isThrottled = reason === 'slow_down' && !grantType.endsWith('device_code');
  if (!isThrottled && (isDefinite || !isOutage(reply))) return oauthError(reason, description);
  return Object.assign(issuerFailure(reason, description), { hint: waitHint(reply) });
}

function strangeReply(reply: Reply, { secrets }: Call): AuthenticationError {
  const error = unexpectedReply(reply);
  const explanation = explanationIn(reply);
  if (!explanation) return error;
  const message = `${error.message} It says: ${excerpt(redact(explanation, secrets))}`;
  return new AuthenticationServiceError(error.code, message, { hint: error.hint });
}

function blamesClient(error: AuthenticationError, reply: Reply, { grantType }: Call): boolean {
  const { status, headers, text } = reply;
  if (refusedWith(error, ...CLIENT_REFUSALS)) return true;
  if (refusedWith(error, 'use_dpop_nonce', 'invalid_dpop_proof')) return false;
  if (refusedWith(error, ...GRANT_REFUSALS) && grantType) return false;
  // Outside a grant nothing is spent or counted, so any refusal is worth another try.
  if (!grantType) return [400, 401, 403].includes(status);
  if (refusedWith(error, 'invalid_request') && /client|authorization header/i.test(error.said)) {
    return true;
  }
  if (grantType !== 'password') return status === 401;
  // A plain 401 may be about the password. A silent 500 is how Glewlwyd turns down the client.
  const asksForBasic = status === 401 && /^basic/i.test(headers['www-authenticate'] ?? '');
  return asksForBasic || (status === 500 && text === '');
}
