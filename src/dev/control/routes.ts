// The controls as JSON over HTTP, for a test in another process. Only an open issuer has them.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { AuthctlError, hasCode, isRefusal } from '../../core/errors.js';
import { membersOf, parseObject, type JsonObject } from '../../support/json.js';
import type { LocalIssuer } from '../local-issuer.js';
import { readBody } from '../server/form-request.js';
import { OAuthError } from '../server/oauth-error.js';
import { basePath, pathOf } from '../server/routes.js';
import type { Controls } from './controls.js';
import { optionsIn } from './options.js';

/** Every browser sends one of these with a page's POST, and no page can read the answer to a GET. */
const FROM_BROWSER = ['origin', 'referer', 'sec-fetch-site'];

type Call = (controls: Controls, body: JsonObject) => unknown;

const CALLS: Record<string, Call> = {
  token: async (it, { user, ...options }) => ({ token: await it.token(user, options) }),
  'id-token': async (it, { user, ...options }) => ({ token: await it.idToken(user, options) }),
  'sign-in-as': (it, { user, ...options }) => it.signInAs(user, options),
  fail: (it, { endpoint, ...failure }) => it.fail(endpoint, failure),
  requests: withOnly([], (it) => ({ requests: it.requests() })),
  'end-sessions': withOnly(['user'], (it, { user }) => it.endSessions(user)),
  'rotate-keys': withOnly([], (it) => it.rotateKeys()),
  reset: withOnly([], (it) => it.reset()),
};

/** The name of the control that a request is for. It is empty for `/control` itself. */
export function controlNamedBy(issuer: LocalIssuer, request: IncomingMessage): string | undefined {
  const [, base, name = ''] = /^(.*?)\/control(?:\/([^/]*))?$/.exec(pathOf(request)) ?? [];
  return issuer.open && (base === '' || base === basePath(issuer.settings.issuer))
    ? name
    : undefined;
}

/** Carries out one call, and answers it. */
export async function answerControl(
  issuer: LocalIssuer,
  controls: Controls,
  name: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const answer = (status: number, body: unknown): void =>
    void response
      .writeHead(status, { 'content-type': 'application/json', 'cache-control': 'no-store' })
      .end(JSON.stringify(body));
  const call = name === '' ? () => ({ issuer: issuer.settings.issuer }) : callFor(name);
  const body = await bodyOf(request, name === '' || name === 'requests');
  try {
    answer(200, (await call(controls, body)) ?? {});
  } catch (error) {
    const isMistake = isRefusal(error) || hasCode(error, 'usage', 'invalid_input');
    if (!isMistake || !(error instanceof AuthctlError)) throw error;
    answer(400, { error: error.code, error_description: error.message, hint: error.hint });
  }
}

function callFor(name: string): Call {
  const call = Object.hasOwn(CALLS, name) ? CALLS[name] : undefined;
  if (call) return call;
  const description = `There is no such control. The controls are: ${Object.keys(CALLS).join(', ')}.`;
  throw new OAuthError('not_found', description, 404);
}

async function bodyOf(request: IncomingMessage, onlyReads: boolean): Promise<JsonObject> {
  if (FROM_BROWSER.some((name) => name in request.headers))
    throw new OAuthError('access_denied', 'A web page may not use the controls.', 403);
  if (request.method !== 'POST' && !(onlyReads && request.method === 'GET'))
    throw new OAuthError('invalid_request', 'Send this control with POST.', 405);
  const body = parseObject((await readBody(request)).trim() || '{}');
  if (!body) throw new OAuthError('invalid_request', 'The body must be a JSON object.');
  // Other languages write null for what JavaScript leaves out.
  return membersOf(body, (_, value) => value !== null);
}

function withOnly(fields: readonly string[], call: Call): Call {
  return (controls, body) => call(controls, optionsIn(body, fields));
}
