import type { Params } from './oauth-client.js';

/** A PKCE verifier, and the parameters that commit to it. */
interface Pkce {
  readonly verifier: string;
  readonly challenge: Params;
}

/** A fresh verifier with its S256 challenge. */
export async function createPkce(): Promise<Pkce> {
  const { randomPKCECodeVerifier, calculatePKCECodeChallenge } = await import('./oauth-client.js');
  const verifier = randomPKCECodeVerifier();
  const code_challenge = await calculatePKCECodeChallenge(verifier);
  return { verifier, challenge: { code_challenge, code_challenge_method: 'S256' } };
}
