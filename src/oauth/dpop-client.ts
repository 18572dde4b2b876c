import type { HttpRequest, Reply } from '../net/reply.js';
import { refusedWith } from './oauth-errors.js';
import { NONCE_TRIES } from './presentation.js';
import type { RemoteIssuer } from './remote-issuer.js';

/** Grants that no typo and no passing of time makes invalid, and that a second try cannot harm. */
const SELDOM_INVALID = /^(authorization_code|client_credentials)$|device_code$/;

/** A client's side of DPoP at an issuer. What makes keys and proofs is loaded only if it is used. */
export class DpopClient {
  #key: string | undefined;

  constructor(
    private readonly issuer: RemoteIssuer,
    key: string | undefined,
  ) {
    this.#key = key;
  }

  /** The key that the client came with, or that a grant has needed since. */
  get key(): string | undefined {
    return this.#key;
  }

  /** Makes a grant, with a new key if the profile asks for one, or if the issuer demands it. */
  async withKeyIfNeeded<T>(grantType: string, ask: () => Promise<T>): Promise<T> {
    // A refresh token is bound when it is made, so only a new login can start to prove a key.
    if (this.#key !== undefined || grantType === 'refresh_token') return ask();
    const askWithNewKey = async (): Promise<T> => {
      this.#key = await (await import('./dpop.js')).createDpopKey();
      return ask();
    };
    if (this.issuer.settings.dpop) return askWithNewKey();
    try {
      return await ask();
    } catch (error) {
      if (!(await this.#mayLackProof(grantType, error))) throw error;
      return askWithNewKey().catch((second: unknown) => {
        // If a proof does not help either, the first answer has the real cause.
        const isSame = refusedWith(error, 'invalid_grant') && refusedWith(second, 'invalid_grant');
        throw isSame ? error : second;
      });
    }
  }

  /** Makes a call. One that lacked the issuer's nonce runs again whole, for a new assertion too. */
  async withNonce<T>(call: () => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await call();
      } catch (error) {
        const lacksNonce = this.#key && refusedWith(error, 'use_dpop_nonce');
        if (!lacksNonce || tries === NONCE_TRIES) throw error;
      }
    }
  }

  /** Sends a POST to the token endpoint, with a proof if there is a key. */
  async send(request: HttpRequest): Promise<Reply> {
    const key = this.#key;
    if (!key) return this.issuer.http.send(request);
    const { proofFor, takeNonce } = await import('./dpop.js');
    const dpop = (url: URL): Promise<string> => proofFor(key, { method: 'POST', url });
    const reply = await this.issuer.http.send({ ...request, dpop });
    takeNonce(reply.url, reply.headers);
    return reply;
  }

  /** Whether a grant that was made with no proof may have been refused for that. */
  async #mayLackProof(grantType: string, error: unknown): Promise<boolean> {
    if (refusedWith(error, 'invalid_dpop_proof', 'use_dpop_nonce')) return true;
    if (!refusedWith(error, 'invalid_request', 'invalid_grant')) return false;
    if (/\bDPoP\b/i.test(error.said)) return true;
    // oidc-provider says no more than that the grant is invalid.
    if (error.reason !== 'invalid_grant' || !SELDOM_INVALID.test(grantType)) return false;
    return (await this.issuer.supported('dpop_signing_alg_values_supported')) !== undefined;
  }
}
