import { setTimeout as sleep } from 'node:timers/promises';
import { AuthenticationError, hasCode } from '../core/errors.js';
import type { HttpClient } from '../net/http-client.js';
import { unexpectedReply, type HttpRequest } from '../net/reply.js';
import { asText, parseObject } from '../support/json.js';
import { redact } from '../support/redact.js';
import { systemCode } from '../support/system-error.js';
import { excerpt } from '../support/text.js';

const RETRY_PAUSES_SECONDS = [1, 3];

/** The job's token, from `field` of a CI system's reply. `hint` is for a job that may not have one. */
export async function askServer(
  http: HttpClient,
  request: HttpRequest,
  field: string,
  hint: string,
): Promise<string> {
  // A busy CI system may answer 403 to a job that has the permission.
  const reply = await persist(
    () => http.send(request),
    ({ status }) => status === 403 || status === 408,
  ).catch(blameNoIssuer);
  if (reply.status === 401 || reply.status === 403) {
    const message = `The CI system refused to give a token (HTTP ${reply.status}).`;
    throw new AuthenticationError('bad_credentials', message, {
      hint: `${hint} If that is done, run the job again.`,
    });
  }
  const reason = [400, 404].includes(reply.status) && reasonIn(reply.text, request);
  if (reason) {
    const message = `The CI system refused to give a token (${reason}).`;
    throw new AuthenticationError('bad_credentials', message, {
      hint: "Check the job's settings, and that it may use the service connection if it names one.",
    });
  }
  const token = reply.status === 200 ? asText(parseObject(reply.text)?.[field]) : undefined;
  return token ?? blameNoIssuer(unexpectedReply(reply));
}

/** Throws `error`. The usual hints of these two take every server for an issuer. */
function blameNoIssuer(error: unknown): never {
  if (!hasCode(error, 'unexpected_reply', 'issuer_unreachable')) throw error;
  const hint =
    "That address is the CI system's, from the job's variables. Check that no step changes them, and any proxy in between. Then run the job again.";
  throw Object.assign(error, { hint });
}

/** The output of the first of a CI system's programs that is installed, or else `ifMissing`. */
export async function askProgram(
  names: readonly string[],
  args: string[],
  ifMissing?: string,
): Promise<string> {
  for (const name of names) {
    const { stdout, error } = await persist(
      () => run(name, args),
      (it) => it.error !== null && systemCode(it.error) !== 'ENOENT',
    );
    if (!error) return stdout;
    if (systemCode(error) === 'ENOENT') continue;
    // Its output is left out, since part of a token may be in it.
    throw new AuthenticationError('credentials_required', `${name} gave no token.`, {
      hint: `Run \`${name} ${args.slice(0, 3).join(' ')} > /dev/null\` in the job to see why.`,
    });
  }
  if (ifMissing) return ifMissing;
  throw new AuthenticationError('credentials_required', `${names[0]} is not on PATH.`, {
    hint: "Put it there, or name the job's token with --ci-token-env NAME.",
  });
}

/** Asks again after a timeout or a failure that may pass. It spends nothing, and no user is there to. */
async function persist<T>(ask: () => Promise<T>, mayPass: (answer: T) => boolean): Promise<T> {
  for (const pause of RETRY_PAUSES_SECONDS) {
    try {
      const answer = await ask();
      if (!mayPass(answer)) return answer;
    } catch (error) {
      if (!hasCode(error, 'issuer_timeout')) throw error;
    }
    await sleep(pause * 1000);
  }
  return ask();
}

/** The explanation in a refusal, without the job's credential. */
function reasonIn(text: string, { headers }: HttpRequest): string | undefined {
  const { message, value } = parseObject(text) ?? {};
  const reason = asText(message) ?? asText(value);
  const credential = headers?.authorization?.replace('Bearer ', '') ?? '';
  return reason && excerpt(redact(reason, [credential]));
}

async function run(name: string, args: string[]): Promise<{ stdout: string; error: unknown }> {
  const { execFile } = await import('node:child_process');
  return new Promise((resolve) => {
    execFile(name, args, { timeout: 60_000 }, (error, stdout) => resolve({ stdout, error }));
  });
}
