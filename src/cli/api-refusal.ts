import type { ApiTokens } from '../api/api-tokens.js';
import type { ApiReply } from '../api/request.js';
import { missingScopes } from '../api/send-with-token.js';
import { standInOf } from '../config/variables.js';
import { AuthctlError } from '../core/errors.js';
import { bearerChallenge, demandsDpop } from '../oauth/challenge.js';
import { asksForNonce } from '../oauth/presentation.js';
import { redact } from '../support/redact.js';
import { excerpt, shellWord } from '../support/text.js';

/** The error for a reply whose status is no success. */
export function refusal(reply: ApiReply, { selection: profile, options }: ApiTokens): AuthctlError {
  const { status, headers, url, sawToken, secrets } = reply;
  const quote = (text: string): string => excerpt(redact(text, secrets));
  const challenge = headers['www-authenticate'];
  const { description } = bearerChallenge(challenge) ?? {};
  const message = `${quote(url.host)} answered HTTP ${status}${description ? ` (${quote(description)})` : ''}.`;
  const foreign = sawToken
    ? undefined
    : 'A redirect led there, and a token never follows one to another origin.';
  const variable = standInOf(profile.variables);
  const aboutProof = sawToken && adviceOnProof(reply, profile.name, variable);
  if (aboutProof) return new AuthctlError('invalid_token', message, { hint: aboutProof });
  if (status === 401) {
    const advice =
      (options.target.audience ?? options.target.resource)
        ? 'Check that the API trusts its issuer, and goes by the name that you gave.'
        : `If the issuer has to be told the API, add --resource ${shellWord(url.origin)} or --audience.`;
    const hint = variable
      ? `The token came from ${variable}. ${advice}`
      : `Check that profile '${profile.name}' is for this API, or run \`authctl login --profile ${profile.name}\`.`;
    return new AuthctlError('invalid_token', message, { hint: foreign ?? hint });
  }
  if (status === 403) {
    const scopes = quote(missingScopes({ status, challenge }).join(' '));
    const whoami = `\`authctl whoami${variable ? '' : ` --profile ${profile.name}`}\` shows the identity and what it has.`;
    const remedy = (): string => {
      if (options.idToken) return 'Scopes are for access tokens, so leave out --id-token.';
      // --login leaves a credential in the variables alone.
      if (variable) return `The token came from ${variable}, so check that its issuer grants them.`;
      if (!options.login) return '--login asks the issuer for them.';
      return reply.isRepeatable ? whoami : `${whoami} If it has them now, send the body again.`;
    };
    const hint = scopes ? `It wants the scopes ${scopes}. ${remedy()}` : whoami;
    return new AuthctlError('missing_authority', message, { hint: foreign ?? hint });
  }
  return status >= 500
    ? new AuthctlError('issuer_failing', message, { hint: 'Try again later.' })
    : new AuthctlError('failure', message, {
        hint: 'Check the address and the request. -i shows the headers of the reply.',
      });
}

function adviceOnProof(
  reply: ApiReply,
  profile: string,
  variable: string | undefined,
): string | undefined {
  const challenge = reply.headers['www-authenticate'];
  if (asksForNonce(reply))
    return 'It first wants a nonce, and a piped body of over 1 MiB cannot be sent twice. Give the body as a file.';
  if (reply.wasProven) {
    const isBad = bearerChallenge(challenge)?.error === 'invalid_dpop_proof';
    return isBad
      ? "It did not take the proof of the key. Check this machine's clock, and that the API knows its public address."
      : undefined;
  }
  if (!demandsDpop(challenge)) return undefined;
  return variable
    ? `It takes only tokens with a proof (DPoP), which a token in a variable cannot have. Use a client with AUTHCTL_DPOP=1, also for any \`exec\` around this.`
    : `It takes only tokens with a proof (DPoP). Run \`authctl login --profile ${profile} --dpop\`.`;
}
