import { setTimeout as sleep } from 'node:timers/promises';
import { AuthenticationServiceError, hasCode } from '../core/errors.js';
import { connect, DEVICE_GRANT, loginParams, requireClientId } from '../oauth/connect.js';
import { STILL_WAITING, type FailedCall } from '../oauth/failed-call.js';
import type { Grant } from '../oauth/oauth-client.js';
import { oauthError, refusedWith } from '../oauth/oauth-errors.js';
import { createPkce } from '../oauth/pkce.js';
import type { RemoteIssuer } from '../oauth/remote-issuer.js';
import type { Session } from '../session/session.js';
import { parseWebUrl } from '../support/urls.js';
import {
  LoginRequest,
  providerOf,
  sessionFromGrant,
  userScopes,
  type LoginContext,
  type Method,
} from './method.js';
import type { User } from './user.js';

const USUAL_INTERVAL = 5;
const LONGEST_WAIT_SECONDS = 3600;
const MOST_FAILURES_IN_A_ROW = 5;

/** A request to log in on another device. */
export class DeviceRequest extends LoginRequest<User> {
  readonly kind = 'device';
}

/** The device authorization grant (RFC 8628). */
export const device: Method = {
  name: 'device',
  title: 'With a code, on any device',
  signsIn: true,
  needs: 'id',
  ownsToken: () => true,
  offeredBy: async (issuer) => (await issuer.endpoint('device')) !== undefined,
  request: (user) => new DeviceRequest(user),
  provider: (context) => providerOf(DeviceRequest, (request) => logInByDevice(context, request)),
};

/** Shows the user a code, and waits until they have approved it at the issuer. */
export async function logInByDevice(
  context: LoginContext,
  { credentials: user }: DeviceRequest,
): Promise<Session> {
  const { issuer } = context;
  requireClientId(issuer);
  issuer.requireSecret('device', context.client);
  const scopes = await userScopes(context);
  const pkce = issuer.preset.devicePkce ? await createPkce() : undefined;
  const client = await connect(issuer, context.client);
  const device = await client.authorizeDevice({
    ...loginParams(issuer, scopes),
    ...pkce?.challenge,
  });

  const expiresInSeconds = Math.min(device.expires_in, LONGEST_WAIT_SECONDS);
  const complete = device.verification_uri_complete;
  const approval = {
    url: pageAt(device.verification_uri, issuer),
    completeUrl: complete && pageAt(complete, issuer),
    code: device.user_code,
    expiresInSeconds,
  };
  const params = { device_code: device.device_code, code_verifier: pkce?.verifier };
  const grant = await user.awaitApproval(approval, (signal) =>
    poll(() => client.logIn('device', DEVICE_GRANT, params), {
      interval: device.interval ?? USUAL_INTERVAL,
      expiresInSeconds,
      pause: (seconds) => sleep(seconds * 1000, undefined, { signal }),
    }),
  );
  return sessionFromGrant(issuer, grant, { method: 'device', scopes });
}

/** An address to show and open. It is written anew, so that the issuer can add no words to it. */
function pageAt(text: string, { http }: RemoteIssuer): string {
  const url = new URL(URL.canParse(text) ? text : 'invalid:');
  http.check(url);
  return parseWebUrl(text)?.href ?? text;
}

/** The timing of a poll, in seconds. */
interface Schedule {
  readonly interval: number;
  readonly expiresInSeconds: number;
  readonly pause: (seconds: number) => Promise<unknown>;
}

/** Asks until the user has decided. Every increase of the interval is kept. */
export async function poll(ask: () => Promise<Grant>, schedule: Schedule): Promise<Grant> {
  let interval = Math.max(schedule.interval, 1);
  let failures = 0;
  for (let left = schedule.expiresInSeconds; left > 0;) {
    await schedule.pause(Math.min(interval, left));
    left -= interval;
    try {
      return await ask();
    } catch (error) {
      const asked = (error as FailedCall).interval ?? 0;
      if (refusedWith(error, ...STILL_WAITING)) {
        failures = 0;
        if (error.reason === 'slow_down') interval = Math.max(interval + 5, asked);
      } else if (isPassing(error) && ++failures < MOST_FAILURES_IN_A_ROW) {
        interval = Math.max(interval * 2, asked);
      } else {
        throw error;
      }
    }
  }
  throw oauthError('expired_token');
}

function isPassing(error: unknown): boolean {
  return error instanceof AuthenticationServiceError && !hasCode(error, 'invalid_settings');
}
