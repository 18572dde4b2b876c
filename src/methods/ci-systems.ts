import { AuthctlError, AuthenticationError } from '../core/errors.js';
import type { HttpClient } from '../net/http-client.js';
import type { Session } from '../session/session.js';
import { isOn, type Environment } from '../support/environment.js';
import { cleanToken } from '../support/secrets.js';
import { parseWebUrl } from '../support/urls.js';
import { askProgram, askServer } from './ci-requests.js';

/** What a CI system needs in order to give a token. */
interface CiJob {
  readonly env: Environment;
  readonly http: HttpClient;
  readonly audience?: string;
}

/** A CI system that gives its jobs an identity token. */
interface CiSystem {
  readonly name: string;
  /** A variable that is set in its jobs. */
  readonly marker: string;
  /** The variables that together tell one of its jobs from every other. */
  readonly job: readonly string[];
  /** Whether its token may lie ready in a variable, and so not be made for the issuer at hand. */
  readonly usesVariable?: boolean;
  /** The issuer of its tokens, where the job's variables tell. */
  issuer?(env: Environment): string | undefined;
  /** Whether this job's token may have another issuer than that, which only the token tells. */
  issuerVaries?(env: Environment): boolean;
  token(job: CiJob): string | Promise<string>;
}

const SYSTEMS: readonly CiSystem[] = [
  {
    name: 'GitHub Actions',
    marker: 'GITHUB_ACTIONS',
    // The jobs of a matrix differ only in the address of their token.
    job: ['GITHUB_RUN_ID', 'GITHUB_RUN_ATTEMPT', 'GITHUB_JOB', 'ACTIONS_ID_TOKEN_REQUEST_URL'],
    issuer({ GITHUB_SERVER_URL: server = 'https://github.com' }) {
      if (server === 'https://github.com') return 'https://token.actions.githubusercontent.com';
      return server.endsWith('.ghe.com')
        ? server.replace('://', '://token.actions.')
        : `${server}/_services/token`;
    },
    token({ env, http, audience }) {
      const hint = 'Give the job `permissions: id-token: write`.';
      const url = urlVariable(env, 'ACTIONS_ID_TOKEN_REQUEST_URL', hint);
      if (audience) url.searchParams.set('audience', audience);
      const authorization = `Bearer ${tokenVariable(env, 'ACTIONS_ID_TOKEN_REQUEST_TOKEN', hint)}`;
      return askServer(http, { url, headers: { authorization } }, 'value', hint);
    },
  },
  {
    name: 'GitLab CI',
    marker: 'GITLAB_CI',
    job: ['CI_JOB_ID', 'CI_JOB_URL'],
    usesVariable: true,
    issuer: (env) => env.CI_SERVER_URL,
    token: ({ env }) =>
      variable(env, 'AUTHCTL_ID_TOKEN', 'Declare it under `id_tokens:`, or use --ci-token-env.'),
  },
  {
    name: 'CircleCI',
    marker: 'CIRCLECI',
    job: ['CIRCLE_WORKFLOW_JOB_ID', 'CIRCLE_BUILD_NUM', 'CIRCLE_BUILD_URL'],
    usesVariable: true,
    issuer: ({ CIRCLE_ORGANIZATION_ID: id }) => id && `https://oidc.circleci.com/org/${id}`,
    async token({ env, audience: aud = env.CIRCLE_ORGANIZATION_ID }) {
      // The variables are set once, when the job starts. Only the program gives a fresh token.
      const given = env.CIRCLE_OIDC_TOKEN_V2 ?? env.CIRCLE_OIDC_TOKEN;
      const hint = 'Forked builds get one only if the project allows it.';
      if (!aud) return given ?? variable(env, 'CIRCLE_OIDC_TOKEN_V2', hint);
      const args = ['run', 'oidc', 'get', '--claims', JSON.stringify({ aud })];
      // A self-hosted runner has only the first name, and there the second may be another program.
      return askProgram(['circleci-agent', 'circleci'], args, given).catch((error: unknown) => {
        if (given && aud === env.CIRCLE_ORGANIZATION_ID) return given;
        throw error;
      });
    },
  },
  {
    name: 'Buildkite',
    marker: 'BUILDKITE',
    job: ['BUILDKITE_JOB_ID', 'BUILDKITE_BUILD_ID'],
    issuer: () => 'https://agent.buildkite.com',
    token: ({ audience }) =>
      askProgram(
        ['buildkite-agent'],
        ['oidc', 'request-token', ...(audience ? ['--audience', audience] : [])],
      ),
  },
  {
    name: 'Bitbucket Pipelines',
    marker: 'BITBUCKET_BUILD_NUMBER',
    job: ['BITBUCKET_STEP_UUID', 'BITBUCKET_STEP_RUN_NUMBER', 'BITBUCKET_BUILD_NUMBER'],
    usesVariable: true,
    issuer: ({ BITBUCKET_WORKSPACE: name }) =>
      name && `https://api.bitbucket.org/2.0/workspaces/${name}/pipelines-config/identity/oidc`,
    token: ({ env }) => variable(env, 'BITBUCKET_STEP_OIDC_TOKEN', 'Give the step `oidc: true`.'),
  },
  {
    name: 'Azure Pipelines',
    marker: 'TF_BUILD',
    job: ['BUILD_BUILDID', 'SYSTEM_JOBID', 'SYSTEM_JOBATTEMPT'],
    issuer: ({ SYSTEM_COLLECTIONID: id }) => id && `https://vstoken.dev.azure.com/${id}`,
    // Entra ID issues the tokens of newer service connections.
    issuerVaries: (env) => env.AZURESUBSCRIPTION_SERVICE_CONNECTION_ID !== undefined,
    token({ env, http }) {
      const hint = 'Map it in the step: `env: { SYSTEM_ACCESSTOKEN: $(System.AccessToken) }`.';
      const url = urlVariable(env, 'SYSTEM_OIDCREQUESTURI', 'The agent must support OIDC.');
      const connection = env.AZURESUBSCRIPTION_SERVICE_CONNECTION_ID;
      url.searchParams.set('api-version', '7.1');
      if (connection) url.searchParams.set('serviceConnectionId', connection);
      const authorization = `Bearer ${tokenVariable(env, 'SYSTEM_ACCESSTOKEN', hint)}`;
      const headers = {
        authorization,
        'content-type': 'application/json',
        // Without this, a refusal comes as a redirect to the sign-in page.
        'x-tfs-fedauthredirect': 'Suppress',
      };
      return askServer(http, { url, method: 'POST', headers }, 'oidcToken', hint);
    },
  },
];

/** What names a job in Jenkins, TeamCity, CodeBuild, Drone and Woodpecker. */
const OTHER_JOBS = [
  ...['BUILD_TAG', 'BUILD_NUMBER', 'TEAMCITY_BUILDCONF_NAME', 'CODEBUILD_BUILD_ID'],
  ...['DRONE_BUILD_LINK', 'CI_PIPELINE_URL'],
];

/** The variables that tell this job from others, with their values. Failing those, its token does. */
export function jobOf(env: Environment, tokenName: string | undefined): Session['job'] {
  const known = (detectCiSystem(env)?.job ?? OTHER_JOBS).filter((name) => env[name]);
  const names = known.length > 0 || !tokenName ? known : [tokenName];
  return Object.fromEntries(names.map((name) => [name, env[name] ?? '']));
}

/** The CI system that this process runs in. */
export function detectCiSystem(env: Environment): CiSystem | undefined {
  return SYSTEMS.find(({ marker }) => isOn(env[marker]));
}

/** The token in a variable that the job must have. */
export function tokenVariable(env: Environment, name: string, hint: string): string {
  return cleanToken(variable(env, name, hint), name);
}

function variable(env: Environment, name: string, hint: string): string {
  const value = env[name];
  if (value) return value;
  throw new AuthenticationError('credentials_required', `${name} is not set.`, { hint });
}

function urlVariable(env: Environment, name: string, hint: string): URL {
  const url = parseWebUrl(variable(env, name, hint));
  if (!url) throw new AuthctlError('invalid_settings', `${name} is not a URL.`, { hint });
  return url;
}
