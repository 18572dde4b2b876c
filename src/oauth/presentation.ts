// The one place that puts an access token on a request.

/** A server may name one nonce, and have moved on to the next when that is used. */
export const NONCE_TRIES = 3;

/** An access token, with the key that it is bound to if it is a DPoP token. */
export interface Credential {
  readonly value: string;
  readonly dpopKey?: string;
}

/** What is needed of a reply. */
interface Answered {
  readonly status: number;
  readonly headers: NodeJS.Dict<unknown>;
  readonly discard?: () => void;
}

/** The headers that present a token in one request. */
export async function headersFor(
  { value: token, dpopKey }: Credential,
  request: { method: string; url: URL; nonce?: string },
): Promise<{ authorization: string; dpop?: string }> {
  if (!dpopKey) return { authorization: `Bearer ${token}` };
  const { proofFor } = await import('./dpop.js');
  return { authorization: `DPoP ${token}`, dpop: await proofFor(dpopKey, { ...request, token }) };
}

/** Has `send` make one request with a token. It is repeated if the server first wants a nonce. */
export async function present<Reply extends Answered>(
  credential: Credential,
  { method, url, repeatable = true }: { method: string; url: URL; repeatable?: boolean },
  send: (headers: Record<string, string>) => Promise<Reply>,
): Promise<Reply> {
  let nonce: string | undefined;
  for (let tries = 1; ; tries++) {
    const reply = await send(await headersFor(credential, { method, url, nonce }));
    if (!credential.dpopKey) return reply;
    nonce = (await import('./dpop.js')).takeNonce(url, reply.headers);
    if (!nonce || !asksForNonce(reply) || !repeatable || tries === NONCE_TRIES) return reply;
    reply.discard?.();
  }
}

/** Whether a request was turned down only for the nonce in its proof, and so not for its token. */
export function asksForNonce({ status, headers }: Pick<Answered, 'status' | 'headers'>): boolean {
  return [400, 401].includes(status) && /use_dpop_nonce/.test(String(headers['www-authenticate']));
}
