import { AuthctlError, hasCode } from '../../core/errors.js';
import { isNewerFormat } from '../../store/format.js';
import { excerpt, printableJson } from '../../support/text.js';
import { MovedProfileError, setUpAgain, setupCommand, withRemedyForOlderCopy } from '../bound.js';
import type { Bound, Host, HelperReply, Request } from '../tool.js';
import { execCredential, parseExecRequest } from './protocol.js';

/** Answers kubectl. If a user is present, this logs in first when it has to. */
export async function answer(request: Request): Promise<HelperReply> {
  const asked = parseExecRequest(request.env.KUBERNETES_EXEC_INFO);
  const { issuer, accessToken = false } = request.options;
  const profile = selectedProfile(request);
  const binding = { tool: 'kubectl', target: profile, profile, issuer, accessToken };
  try {
    const wanted = { idToken: !accessToken, mayPrompt: asked.mayPrompt };
    const { value, expiresAt } = await request.token(binding, wanted);
    return { lines: [printableJson(execCredential(asked, value, expiresAt))] };
  } catch (error) {
    const lacksIdToken = !accessToken && hasCode(error, 'credentials_required');
    if (!(error instanceof MovedProfileError || isNewerFormat(error) || lacksIdToken)) throw error;
    const users = await usersWith(binding, request);
    const [target = 'USER'] = users.length === 1 ? users : [];
    const { code, message, hint = '' } = withRemedy(error, { ...binding, target });
    const among = users.length > 1 ? `: ${excerpt(users.join(' or '))}` : '';
    const which =
      users.length === 1 ? '' : ` USER is the kubeconfig user that kubectl has used${among}.`;
    throw new AuthctlError(code, message, { hint: hint + which });
  }
}

function withRemedy(error: AuthctlError, user: Bound): AuthctlError {
  if (error instanceof MovedProfileError) return new MovedProfileError(user, error.issuer);
  if (!hasCode(error, 'credentials_required'))
    return withRemedyForOlderCopy(error, 'kubectl', setUpAgain('kubectl', user));
  const remedy = setupCommand({ ...user, accessToken: true });
  const hint = `Kubernetes usually wants the ID token, which says who logged in. If this cluster takes access tokens, run \`${remedy}\`. ${error.hint ?? ''}`;
  return new AuthctlError(error.code, error.message, { hint: hint.trim() });
}

function selectedProfile({ selected }: Request): string {
  try {
    return selected();
  } catch (error) {
    throw withRemedyForOlderCopy(error, 'kubectl', setUpAgain('kubectl'));
  }
}

/** kubectl does not tell which user it asks for, so a hint has to find it in the kubeconfig. */
async function usersWith(binding: Bound, host: Host): Promise<string[]> {
  const { KubectlConfiguration } = await import('./configuration.js');
  const same = ['profile', 'issuer', 'accessToken'] as const;
  try {
    const users = new KubectlConfiguration(host).held.list();
    return users.flatMap((it) => (same.every((key) => it[key] === binding[key]) ? it.target : []));
  } catch {
    // The first error matters more than a kubeconfig that cannot be read.
    return [];
  }
}
