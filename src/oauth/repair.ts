import { isHtml, isOutage, type Reply } from '../net/reply.js';
import {
  asText,
  isObject,
  isStringArray,
  membersOf,
  parseObject,
  type JsonObject,
} from '../support/json.js';

const FIELD_ALIASES = {
  verification_url: 'verification_uri',
  verification_url_complete: 'verification_uri_complete',
  expiresIn: 'expires_in',
  expires_on: 'expires_at',
  error_code: 'error',
  errorCode: 'error',
  errorSummary: 'error_description',
  error_message: 'error_description',
  message: 'error_description',
};
const ERROR_ALIASES = new Map([
  ['authorization_declined', 'access_denied'],
  ['token_expired', 'expired_token'],
  ['bad_refresh_token', 'invalid_grant'],
  ['invalid_refresh_token', 'invalid_grant'],
  ['incorrect_client_credentials', 'invalid_client'],
  ['bad_client_secret', 'invalid_client'],
  ['invalid_client_id', 'invalid_client'],
  ['scope_invalid', 'invalid_scope'],
  ['invalid_resource', 'invalid_target'],
]);
const USUAL_DEVICE_CODE_SECONDS = 600;
/** A date in seconds will not reach this for millennia, so a larger one is in milliseconds. */
const LATEST_SECONDS = 1e11;

/** Stands for the `error` of a refusal that came without one. */
export const BARE_REFUSAL = 'refused';

/** What a vague refusal means in a grant where no user was asked for approval. */
const VAGUE_REFUSALS = new Map([
  ['password access_denied', 'invalid_grant'],
  [`password ${BARE_REFUSAL}`, 'invalid_grant'],
  ['client_credentials access_denied', 'unauthorized_client'],
  [`client_credentials ${BARE_REFUSAL}`, 'invalid_client'],
  ['refresh_token expired_token', 'invalid_grant'],
  ['refresh_token token_inactive', 'invalid_grant'],
]);
/** Dex and others call a dead refresh token an `invalid_request`, and explain it in words. */
const DEAD_REFRESH_TOKEN = /refresh token\b.*\b(invalid|expired|revoked)/i;

/**
 * The reply of a token, device, introspection or revocation endpoint, with the harmless ways in
 * which issuers leave the standard put right. Nothing here touches a signature, issuer, state or
 * nonce. It has an `error` if it is a refusal, and is undefined if it is no OAuth reply at all.
 */
export function repairReply(reply: Reply, grantType = ''): JsonObject | undefined {
  const parsed = parseBody(reply);
  if (!parsed) return undefined;
  const body = repairFields(parsed);
  const stated = asText(body.error) ?? impliedError(reply, grantType);
  if (!stated) return reply.status < 300 ? body : undefined;
  const description = asText(body.error_description) ?? '';
  // In an outage, a vague error is not taken for a refusal of the credentials.
  const error = isOutage(reply) ? stated : meaningOf(stated, grantType, description);
  return { ...body, error };
}

/** The explanation in an error reply that is JSON, but is not in OAuth's form. */
export function explanationIn({ text }: Reply): string | undefined {
  const { error, message, detail, error_description } = parseObject(text) ?? {};
  return [isObject(error) && error.message, error_description, message, detail]
    .map(asText)
    .find(Boolean);
}

function meaningOf(stated: string, grantType: string, description: string): string {
  const isVague = grantType === 'refresh_token' && stated === 'invalid_request';
  if (isVague && DEAD_REFRESH_TOKEN.test(description) && !/scope/i.test(description)) {
    return 'invalid_grant';
  }
  const name = ERROR_ALIASES.get(stated) ?? stated;
  return VAGUE_REFUSALS.get(`${grantType} ${name}`) ?? name;
}

function repairFields(parsed: JsonObject): JsonObject {
  // An empty scope does say something: that none was granted.
  const body = membersOf(parsed, (name, it) => it !== null && (it !== '' || name === 'scope'));
  for (const [alias, name] of Object.entries(FIELD_ALIASES)) body[name] ??= body[alias];
  for (const name of ['expires_in', 'interval']) body[name] = positive(Number(body[name]));
  body.expires_at = secondsSince1970(body.expires_at);
  if (isStringArray(body.scope)) body.scope = body.scope.join(' ');
  if (typeof body.scope === 'string') body.scope = body.scope.replaceAll(',', ' ');
  // Slack calls its bearer tokens `user` and `bot`. Only a few types really are something else.
  const needsProof = /^(dpop|mac|pop)$/i.test(asText(body.token_type) ?? '');
  if (body.access_token && !needsProof) body.token_type = 'Bearer';
  if (body.active === 'true' || body.active === 'false') body.active = body.active === 'true';
  if (body.device_code) body.expires_in ??= USUAL_DEVICE_CODE_SECONDS;
  if (typeof body.user_code === 'number') body.user_code = String(body.user_code);
  body.verification_uri ??= body.verification_uri_complete;
  return body;
}

function positive(value: number): number | undefined {
  return value > 0 && Number.isFinite(value) ? value : undefined;
}

/** A date that came as seconds, as milliseconds or as text. */
function secondsSince1970(value: unknown): number | undefined {
  const count = Number(value);
  if (Number.isNaN(count)) return positive(Date.parse(asText(value) ?? '') / 1000);
  return positive(count > LATEST_SECONDS ? count / 1000 : count);
}

/** The error that an empty reply stands for. One with other text in it may be a firewall's. */
function impliedError({ status, text }: Reply, grantType: string): string | undefined {
  if (text.trim() !== '') return undefined;
  if (status === 401) return 'invalid_client';
  // A refused refresh ends the session, so there a gateway's silent 403 must not pass for one.
  const refused = status === 400 || (status === 403 && grantType !== 'refresh_token');
  return refused ? BARE_REFUSAL : undefined;
}

function parseBody(reply: Reply): JsonObject | undefined {
  const text = reply.text.trim();
  if (text === '') return {};
  if (isHtml(reply)) return undefined;
  // Some issuers label a form as plain text, or JSON as a form.
  const isLabelled = reply.headers['content-type']?.includes('x-www-form-urlencoded');
  const isForm = (isLabelled ? /^[\w.-]+=/ : /^[\w.]+=\S*$/).test(text);
  return isForm ? Object.fromEntries(new URLSearchParams(text)) : parseObject(reply.text);
}
