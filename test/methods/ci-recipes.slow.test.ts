import { existsSync, readFileSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { reply } from '../support/fake-issuer.js';
import { BIN, clockOffset, createHome, ROOT, startProgram } from '../support/home.js';
import { startHosts } from '../support/hosts.js';
import { addDex, addEntra, addKeycloak, DEX, ENTRA, KEYCLOAK } from './federation.js';

const PAGE = readFileSync(join(ROOT, 'docs/ci.md'), 'utf8');
const README = readFileSync(join(ROOT, 'README.md'), 'utf8');
const GITHUB = 'https://token.actions.githubusercontent.com';
const TOKEN_URL = 'https://ci.example.test/token';
const API = 'https://api.example.com';
const DEPLOY = '#!/bin/sh\nprintf %s "$ACCESS_TOKEN" > used\n';

/** The first example under a heading of a page. */
function example(heading, page = PAGE) {
  const [, language, text] = /```(\w+)\n(.*?)```/s.exec(page.split(`# ${heading}\n`)[1]);
  return language === 'yaml' ? parse(text) : text;
}

/** Stands in for npm, and takes only the README's install. scripts/check-install.sh runs the real one. */
const NPM = `
prefix=$(dirname "$0")/..
case "npm $*" in
  '${example('Install', README).trim()}') ;;
  "${example('Install', README).trim().replace(' git+', ' --prefix $HOME/.local git+')}") prefix=$HOME/.local ;;
  *) exit 1 ;;
esac
mkdir -p "$prefix/bin" && cp package/authctl "$prefix/bin"`;

/** A job of the CI system `iss`, whose subject each issuer has been set up to trust. */
async function startJob(iss, sub, variables) {
  const hosts = await startHosts([iss, TOKEN_URL, ENTRA, KEYCLOAK, DEX]);
  const trusted = { iss, sub, roles: ['deployer'] };
  const [asEntra] = await Promise.all(
    [addEntra, addKeycloak, addDex].map((add) => add(hosts, trusted)),
  );
  const signer = iss === ENTRA ? asEntra : await hosts.addIssuer(iss);
  const sign = (aud) => signer({ sub, aud, iat: Math.floor(Date.now() / 1000) });
  const home = createHome({ ...hosts.env, AUTHCTL_STORE: undefined, ...variables });
  if (process.platform !== 'linux') home.env.AUTHCTL_STORE = 'file';
  home.env.PATH = join(home.dir, 'bin') + delimiter + home.env.PATH;
  const install = (name, script) => home.write(`bin/${name}`, `#!/bin/sh\n${script}\n`, 0o755);
  home.write('package/authctl', `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n`, 0o755);
  install('npm', NPM);
  home.write('deploy.sh', DEPLOY, 0o755);

  const used = join(home.dir, 'used');

  function start(lines, env, shell = ['sh', '-ec']) {
    const options = { cwd: home.dir, env: { ...home.env, ...env } };
    return startProgram(shell[0], [shell[1], [lines, 'echo done'].flat(2).join('\n')], options)
      .done;
  }

  /** Runs the lines of an example, and gives the claims of the token that they used. */
  async function run(lines, env, shell) {
    const { code, stderr } = await start(lines, env, shell);
    expect(code, stderr).toBe(0);
    return decodeJwt(readFileSync(used, 'utf8').trim());
  }

  /** Expects the lines to end with the status of `can`, before they deploy. */
  async function refuses(lines, env, shell) {
    rmSync(used, { force: true });
    const { code, stderr } = await start(lines, env, shell);
    expect([code, existsSync(used)], stderr).toEqual([3, false]);
  }

  /** Like `run`. It then takes the job's role away, and expects the same lines to fail. */
  async function runGuarded(lines, env, shell) {
    const claims = await run(lines, env, shell);
    trusted.roles.pop();
    await refuses(lines, env, shell);
    return claims;
  }
  return { ...hosts, home, trusted, sign, install, run, refuses, runGuarded };
}

async function startGitHubJob() {
  const job = await startJob(GITHUB, 'repo:acme/shop:ref:refs/heads/main', {
    CI: 'true',
    GITHUB_ACTIONS: 'true',
    ACTIONS_ID_TOKEN_REQUEST_URL: `${TOKEN_URL}?api-version=2.0`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: 'request',
  });
  job.routes[TOKEN_URL] = async ({ url }) => ({
    value: await job.sign(url.searchParams.get('audience')),
  });
  return job;
}

describe.skipIf(process.platform === 'win32')('docs/ci.md works as typed', () => {
  it('for GitHub Actions, with no secret', async () => {
    const { steps } = example('CI and scripts').jobs.deploy;
    const { runGuarded } = await startGitHubJob();
    expect((await runGuarded(steps.flatMap((step) => step.run ?? []))).aud).toBe('api://orders');
  });

  describe.each(['-c', '-ec'])('under bash %s', (flags) => {
    const shell = ['bash', flags];

    it('for a client and its secret', async () => {
      const job = await startJob(GITHUB, 'unused', { CI: 'true', DEPLOY_SECRET: 'secret' });
      const sign = await job.addIssuer(KEYCLOAK, { token_endpoint: `${KEYCLOAK}/token` });
      job.routes[`${KEYCLOAK}/token`] = async ({ form }) => {
        if (form.grant_type !== 'client_credentials') return reply(400, { error: 'invalid_grant' });
        const access_token = await sign({ sub: 'bot', roles: job.trusted.roles });
        return { token_type: 'Bearer', access_token, expires_in: 300 };
      };
      expect((await job.runGuarded(example('A client and its secret'), {}, shell)).sub).toBe('bot');
    });

    it('for a token, as the README has it', async () => {
      const job = await startJob(GITHUB, 'unused', { CI: 'true' });
      const sign = await job.addIssuer('https://id.example.com');
      const env = async (roles) => ({
        DEPLOY_TOKEN: await sign({ sub: 'bot', aud: 'api', roles }),
      });
      const lines = example('Use a token in CI', README);
      expect((await job.run(lines, await env(['deployer']), shell)).sub).toBe('bot');
      await job.refuses(lines, await env([]), shell);
    });
  });

  it.each([
    ['Keycloak', { azp: 'deployer' }],
    ['Dex', { aud: ['orders', 'deployer'] }],
  ])('at %s, and renews', async (heading, claims) => {
    const { run } = await startGitHubJob();
    const lines = [example('Install', README), example(heading), 'authctl token --refresh > used'];
    expect(await run(lines)).toMatchObject(claims);
  });

  it('for GitLab CI', async () => {
    const { id_tokens, script } = example('GitLab CI').deploy;
    const job = await startJob('https://gitlab.com', 'project_path:acme/shop', { CI: 'true' });
    const AUTHCTL_ID_TOKEN = await job.sign(id_tokens.AUTHCTL_ID_TOKEN.aud);
    const { aud } = await job.runGuarded(script, { GITLAB_CI: 'true', AUTHCTL_ID_TOKEN });
    expect(aud).toBe('api://orders');
  });

  it('for Azure Pipelines, with a service connection that Entra ID issues for', async () => {
    const job = await startJob(ENTRA, '/eid1/c/pub/t/a/sc/b', {
      TF_BUILD: 'True',
      SYSTEM_OIDCREQUESTURI: TOKEN_URL,
      SYSTEM_ACCESSTOKEN: 'system',
      AZURESUBSCRIPTION_SERVICE_CONNECTION_ID: 'connection',
      AZURESUBSCRIPTION_TENANT_ID: 'TENANT_ID',
      AZURESUBSCRIPTION_CLIENT_ID: 'APP_ID',
    });
    const oidcToken = await job.sign('fb60f99c-7a34-4190-8149-302f77469936');
    job.routes[TOKEN_URL] = () => ({ oidcToken });
    const [, { script }, { inputs }] = example('Azure Pipelines').steps;
    const lines = [script, inputs.inlineScript];
    expect((await job.runGuarded(lines, {}, ['bash', '-c'])).aud).toBe('api://orders');
  });

  it('for Buildkite', async () => {
    const [{ env, commands }] = example('Buildkite').steps;
    const job = await startJob('https://agent.buildkite.com', 'id', { CI: 'true' });
    const token = await job.sign('api://AzureADTokenExchange');
    const asked = '$BUILDKITE_OIDC_TOKEN_SUBJECT_CLAIM $4';
    job.install(
      'buildkite-agent',
      `[ "${asked}" = "pipeline_id api://AzureADTokenExchange" ] && echo ${token}`,
    );
    // Buildkite turns $$ into $ when it reads the pipeline.
    const lines = commands.map((line) => line.replaceAll('$$', '$'));
    expect((await job.runGuarded(lines, { ...env, BUILDKITE: 'true' })).aud).toBe('api://orders');
  });

  it('for CircleCI', async () => {
    const lines = example('CircleCI').jobs.deploy.steps.flatMap((step) => step.run ?? []);
    const job = await startJob('https://oidc.circleci.com/org/acme', 'org/acme', { CI: 'true' });
    job.install('circleci', `[ "$5" = '{"aud":"${API}"}' ] && echo ${await job.sign(API)}`);
    const { aud } = await job.run(lines, { CIRCLECI: 'true', CIRCLE_ORGANIZATION_ID: 'acme' });
    expect(aud).toBe(API);
  });

  it('for Bitbucket Pipelines', async () => {
    const { oidc, script } = example('Bitbucket Pipelines').pipelines.default[0].step;
    const iss = 'https://api.bitbucket.org/2.0/workspaces/acme/pipelines-config/identity/oidc';
    const job = await startJob(iss, '{repository}:{step}', { CI: 'true' });
    const { aud } = await job.run(script, {
      BITBUCKET_BUILD_NUMBER: '7',
      BITBUCKET_WORKSPACE: 'acme',
      BITBUCKET_STEP_OIDC_TOKEN: await job.sign(oidc.audiences),
    });
    expect(aud).toEqual([API]);
  });

  it('for Kubernetes', async () => {
    const { containers, volumes } = example('Kubernetes').spec;
    const job = await startJob('https://cluster.example.test', 'system:serviceaccount:a:deployer');
    const { path, audience } = volumes[0].projected.sources[0].serviceAccountToken;
    const [{ command, volumeMounts }] = containers;
    const lines = command[2].replace(volumeMounts[0].mountPath, job.home.dir);
    job.home.write(path, await job.sign([audience]));
    const { azp } = await job.run(lines, {}, command);
    expect(azp).toBe('deployer');

    job.trusted.roles.pop();
    job.home.write(path, await job.sign([audience]));
    await job.refuses(lines, {}, command);
  });
});

describe('Keycloak', () => {
  const login = `login --issuer ${KEYCLOAK} --exchange`;

  it('names the setting to change when a job’s only token is used again', async () => {
    const { home, sign } = await startJob('https://gitlab.com', 'project_path:a/b', { CI: 'true' });
    Object.assign(home.env, { GITLAB_CI: 'true', AUTHCTL_ID_TOKEN: await sign(KEYCLOAK) });
    await home.ok(`${login} client-assertion`);
    expect(await home.error('token', { env: clockOffset(400) })).toMatchObject({
      exit: 4,
      hint: expect.stringContaining('re-used'),
    });
  });

  it('points to the way with no secret when the JWT grant refuses a public client', async () => {
    const { home } = await startGitHubJob();
    const { hint } = await home.error(`${login} jwt-bearer --client-id deployer`);
    expect(hint).toContain('--exchange client-assertion');
  });
});
