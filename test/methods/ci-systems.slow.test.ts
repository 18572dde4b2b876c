import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { runnerLog } from '../support/actions-runner.js';
import { reply } from '../support/fake-issuer.js';
import { createHome } from '../support/home.js';
import { startHosts } from '../support/hosts.js';

const AUDIENCE = 'https://api.example.test/?a=b&c';
const ORG = '0ca3ddd9-0000-4635-a98c-5866526961b6';

/** A job whose CI system issues tokens as `issuer`. Nothing about the store or issuer is set. */
async function startJob(issuer, ...urls) {
  const hosts = await startHosts([issuer, ...urls]);
  const home = createHome({ ...hosts.env, CI: 'true' });
  const sign = await hosts.addIssuer(issuer);
  return {
    ...hosts,
    home,
    sign: (aud) => sign({ sub: 'the-job', aud }),
    set: (variables) => Object.assign(home.env, variables),
    /** Puts a program on PATH that prints the file `token`. Gives its last arguments. */
    install(name) {
      home.write(`bin/${name}`, '#!/bin/sh\nprintf "%s\\n" "$@" > args\ncat token\n', 0o755);
      home.env.PATH = join(home.dir, 'bin') + delimiter + home.env.PATH;
      return () => readFileSync(join(home.dir, 'args'), 'utf8').trim().split('\n');
    },
    async expectLogin(flags = '') {
      expect(await home.json(`login --method ci ${flags}`)).toMatchObject({
        name: 'the-job',
        issuer,
        method: 'ci',
        renewable: true,
        verifiedBy: 'signature',
      });
    },
  };
}

describe('GitHub Actions', () => {
  const endpoint = 'https://run-actions-1.actions.githubusercontent.com/7//idtoken/a';
  async function start(issuer = 'https://token.actions.githubusercontent.com') {
    const job = await startJob(issuer, endpoint);
    job.routes[endpoint] = async ({ url: { searchParams }, headers }) =>
      headers.authorization === 'Bearer planted-request' && searchParams.has('api-version')
        ? { value: await job.sign(searchParams.get('audience') ?? 'https://github.com/acme') }
        : reply(401);
    job.set({
      GITHUB_ACTIONS: 'true',
      ACTIONS_ID_TOKEN_REQUEST_URL: `${endpoint}?api-version=2.0`,
      ACTIONS_ID_TOKEN_REQUEST_TOKEN: 'planted-request',
    });
    return job;
  }

  it.each([
    ['https://github.com', 'https://token.actions.githubusercontent.com'],
    ['https://acme.ghe.com', 'https://token.actions.acme.ghe.com'],
    ['https://git.example.test', 'https://git.example.test/_services/token'],
  ])('on %s trusts %s, and fetches a new token to renew', async (GITHUB_SERVER_URL, issuer) => {
    const job = await start(issuer);
    job.set({ GITHUB_SERVER_URL });
    await job.expectLogin(`--audience ${AUDIENCE}`);
    const [first, second] = [await job.home.ok('token'), await job.home.ok('token --refresh')];
    expect(second).not.toBe(first);
    expect(decodeJwt(second).aud).toBe(AUDIENCE);
  });

  it.each([
    ['a 403', () => reply(403)],
    ['a 408', () => reply(408)],
    ['a 503', () => reply(503)],
    ['no answer', () => new Promise(() => {}), '5'],
  ])('asks again after %s', async (_, failure, AUTHCTL_TIMEOUT) => {
    const job = await start();
    const answers = [failure, job.routes[endpoint]];
    job.routes[endpoint] = (request) =>
      (answers.length > 1 ? answers.shift() : answers[0])(request);
    job.set({ AUTHCTL_TIMEOUT });
    await job.expectLogin();
  });

  it('names the permission to grant when the 403 stays', async () => {
    const job = await start();
    job.routes[endpoint] = () => reply(403);
    expect((await job.home.error('login --method ci')).hint).toContain('id-token: write');
    expect(job.requests.filter(({ address }) => address === endpoint)).toHaveLength(3);
  });

  it('masks a printed token on stderr, and leaves stdout to the token alone', async () => {
    const { home, expectLogin } = await start();
    await expectLogin();
    const { stdout, stderr } = await home.run('token');
    expect(stdout).toMatch(/^ey\S+\n$/);
    expect(runnerLog(stderr + stdout)).toBe('***');
    for (const flag of ['--header', '--json']) {
      expect((await home.run(`token ${flag}`)).stderr).toBe(stderr);
    }
    expect((await home.run('token', { env: { GITHUB_ACTIONS: '' } })).stderr).toBe('');
  });

  it.each(['ACTIONS_ID_TOKEN_REQUEST_URL=', 'ACTIONS_ID_TOKEN_REQUEST_TOKEN=stale'])(
    'names the permission to grant when %s',
    async (assignment) => {
      const job = await start();
      job.set(Object.fromEntries([assignment.split('=')]));
      expect(await job.home.error('login --method ci')).toMatchObject({
        exit: 4,
        hint: expect.stringContaining('id-token: write'),
      });
    },
  );
});

describe('GitLab CI', () => {
  it('reads the variable that the job declares, and checks its audience', async () => {
    const job = await startJob('https://gitlab.example.test');
    job.set({ GITLAB_CI: 'true', CI_SERVER_URL: 'https://gitlab.example.test' });
    expect((await job.home.error('login --method ci')).hint).toContain('id_tokens');
    job.set({ AUTHCTL_ID_TOKEN: await job.sign('api'), OTHER_TOKEN: await job.sign('other') });
    expect((await job.home.error('login --method ci --audience other')).code).toBe('invalid_token');
    await job.expectLogin();
    await job.expectLogin('--ci-token-env OTHER_TOKEN');
    expect(await job.home.ok('token')).toBe(job.home.env.OTHER_TOKEN);
  });

  it('names --issuer where the instance signs under another address', async () => {
    const job = await startJob('https://keys.example.test', 'https://gitlab.example.test');
    await job.addIssuer('https://gitlab.example.test');
    job.set({ GITLAB_CI: 'true', CI_SERVER_URL: 'https://gitlab.example.test' });
    job.set({ AUTHCTL_ID_TOKEN: await job.sign('api') });
    const { message, hint } = await job.home.error('login --method ci');
    expect([message, hint].join(' ')).toMatch(/https:\/\/keys.example.test.*--issuer/);
    await job.expectLogin('--issuer https://keys.example.test');
  });
});

describe('Bitbucket Pipelines', () => {
  it('reads the step’s token', async () => {
    const job = await startJob(
      'https://api.bitbucket.org/2.0/workspaces/acme/pipelines-config/identity/oidc',
    );
    job.set({ BITBUCKET_BUILD_NUMBER: '7', BITBUCKET_WORKSPACE: 'acme' });
    expect((await job.home.error('login --method ci')).hint).toContain('oidc: true');
    job.set({ BITBUCKET_STEP_OIDC_TOKEN: await job.sign(`ari:cloud:bitbucket::workspace/${ORG}`) });
    await job.expectLogin();
  });
});

describe('Azure Pipelines', () => {
  it('posts for the pipeline’s token, or for a service connection’s', async () => {
    const endpoint = 'https://dev.azure.com/acme/p/_apis/distributedtask/jobs/1/oidctoken';
    const job = await startJob(`https://vstoken.dev.azure.com/${ORG}`, endpoint);
    job.routes[endpoint] = async ({ url, method, headers }) => {
      if (headers.authorization !== 'Bearer planted-system') {
        const signIn = { location: 'https://login.example.test/' };
        return headers['x-tfs-fedauthredirect'] ? reply(401) : reply(302, '', signIn);
      }
      const wellFormed = method === 'POST' && url.searchParams.get('api-version') === '7.1';
      return wellFormed ? { oidcToken: await job.sign('api://AzureADTokenExchange') } : reply(400);
    };
    job.set({ TF_BUILD: 'True', SYSTEM_COLLECTIONID: ORG, SYSTEM_OIDCREQUESTURI: endpoint });
    for (const SYSTEM_ACCESSTOKEN of ['', 'stale']) {
      const { hint } = await job.home.error('login --method ci', { env: { SYSTEM_ACCESSTOKEN } });
      expect(hint).toContain('$(System.AccessToken)');
    }
    job.set({ SYSTEM_ACCESSTOKEN: 'planted-system' });
    await job.expectLogin();
    await job.home.ok('token --refresh', {
      env: { AZURESUBSCRIPTION_SERVICE_CONNECTION_ID: 'sc' },
    });
    const { url } = job.requests.findLast(({ address }) => address === endpoint);
    expect(url.searchParams.get('serviceConnectionId')).toBe('sc');
  });

  const connection = {
    TF_BUILD: 'True',
    SYSTEM_COLLECTIONID: ORG,
    SYSTEM_OIDCREQUESTURI: 'https://dev.azure.com/acme/oidctoken',
    SYSTEM_ACCESSTOKEN: 'planted-system',
    AZURESUBSCRIPTION_SERVICE_CONNECTION_ID: 'sc',
  };

  it.each([
    [`https://login.microsoftonline.com/${ORG}/v2.0`, 'fb60f99c-7a34-4190-8149-302f77469936'],
    [`https://vstoken.dev.azure.com/${ORG}`, 'api://AzureADTokenExchange'],
  ])('finds that a service connection’s token is from %s', async (issuer, audience) => {
    const job = await startJob(issuer, connection.SYSTEM_OIDCREQUESTURI);
    const oidcToken = await job.sign(audience);
    job.routes[connection.SYSTEM_OIDCREQUESTURI] = () => ({ oidcToken });
    job.set(connection);
    await job.expectLogin();
  });

  it('passes on why the job may not use a service connection', async () => {
    const job = await startJob(connection.SYSTEM_OIDCREQUESTURI);
    const value = 'There is no explicit reference to service connection sc';
    job.routes[connection.SYSTEM_OIDCREQUESTURI] = () => reply(400, { count: 55, value });
    job.set(connection);
    expect(await job.home.error('login --method ci')).toMatchObject({
      exit: 4,
      message: expect.stringContaining(value),
    });
  });
});

// Their stand-in programs are shell scripts.
describe.skipIf(process.platform === 'win32')('systems that have a program for it', () => {
  it('uses CircleCI’s, or its variable where the program is missing', async () => {
    const job = await startJob(`https://oidc.circleci.com/org/${ORG}`);
    const CIRCLE_OIDC_TOKEN_V2 = await job.sign(ORG);
    job.set({ CIRCLECI: 'true', CIRCLE_ORGANIZATION_ID: ORG, CIRCLE_OIDC_TOKEN_V2 });
    await job.home.ok('login --method ci', { env: { PATH: job.home.dir } });
    expect(await job.home.ok('token')).toBe(CIRCLE_OIDC_TOKEN_V2);

    const args = job.install('circleci');
    job.home.write('token', await job.sign(ORG));
    expect(await job.home.ok('token --refresh')).not.toBe(CIRCLE_OIDC_TOKEN_V2);
    job.home.write('token', await job.sign(AUDIENCE));
    await job.expectLogin(`--audience ${AUDIENCE}`);
    expect(args()).toEqual(['run', 'oidc', 'get', '--claims', `{"aud":"${AUDIENCE}"}`]);
  });

  it.each([[['circleci-agent']], [['circleci', 'circleci-agent']]])(
    'uses the agent of a self-hosted CircleCI runner that has %j',
    async (names) => {
      const job = await startJob(`https://oidc.circleci.com/org/${ORG}`);
      job.set({ CIRCLECI: 'true', CIRCLE_ORGANIZATION_ID: ORG });
      for (const name of names) job.install(name);
      if (names.length > 1) job.home.write('bin/circleci', '#!/bin/sh\nexit 1\n');
      job.home.write('token', await job.sign(AUDIENCE));
      await job.expectLogin(`--audience ${AUDIENCE}`);
    },
  );

  it('uses Buildkite’s, and never repeats what it printed when it fails', async () => {
    const job = await startJob('https://agent.buildkite.com');
    job.set({ BUILDKITE: 'true' });
    const args = job.install('buildkite-agent');
    job.home.write('token', `${await job.sign(AUDIENCE)}\n`);
    await job.expectLogin(`--audience ${AUDIENCE}`);
    expect(args()).toEqual(['oidc', 'request-token', '--audience', AUDIENCE]);

    job.home.write('bin/buildkite-agent', '#!/bin/sh\necho planted; echo planted >&2; exit 1\n');
    const { code, stdout, stderr } = await job.home.run('token --refresh');
    expect([code, stdout]).toEqual([4, '']);
    expect(stderr).toContain('buildkite-agent gave no token');
    expect(stderr).not.toContain('planted');
  });
});

describe('Kubernetes', () => {
  it('reads the projected file again for each renewal, from any folder', async () => {
    const issuer = 'https://oidc.cluster.example.test';
    const job = await startJob(issuer);
    job.home.write('projected/token', await job.sign(['api']));
    await job.expectLogin(`--issuer ${issuer} --token-file projected/token --audience api`);
    const rotated = await job.sign(['api']);
    job.home.write('projected/token', rotated);
    expect(await job.home.ok('token --refresh', { cwd: job.home.data })).toBe(rotated);
  });

  it('gets the keys from the API server itself, once they are public', async () => {
    const issuer = 'https://kubernetes.example.test';
    const job = await startJob(issuer);
    const [keys, status] = [job.routes[`${issuer}/keys`], { kind: 'Status', apiVersion: 'v1' }];
    const flags = `--issuer ${issuer} --token-file ${job.home.write('token', await job.sign('api'))}`;
    job.routes[`${issuer}/keys`] = () => reply(403, status);
    expect((await job.home.error(`login --method ci ${flags}`)).hint).toContain(
      '--clusterrole=system:service-account-issuer-discovery',
    );
    job.routes[`${issuer}/keys`] = ({ headers }) =>
      headers.accept.includes('application/jwk-set+json') ? keys() : reply(406, status);
    await job.expectLogin(flags);
  });
});

it('says how to name the token where no CI system is recognised', async () => {
  const { home } = await startJob('https://id.example.test');
  expect(await home.error('login --method ci --issuer id.example.test')).toMatchObject({
    exit: 4,
    hint: expect.stringContaining('--ci-token-env'),
  });
});

it.each([
  ['GITHUB_RUN_ID', { GITHUB_ACTIONS: 'true', GITHUB_JOB: 'deploy' }],
  ['CI_JOB_ID', { GITLAB_CI: 'true' }],
  ['CIRCLE_BUILD_NUM', { CIRCLECI: 'true' }],
  ['BUILDKITE_JOB_ID', { BUILDKITE: 'true' }],
  ['BITBUCKET_STEP_UUID', { BITBUCKET_BUILD_NUMBER: '7' }],
  ['SYSTEM_JOBID', { TF_BUILD: 'True' }],
  ['BUILD_TAG', {}],
  ['JOB_TOKEN', {}],
])('ends a session with its job, which %s tells from the next', async (variable, system) => {
  const issuer = 'https://id.example.test';
  const { home, sign, expectLogin } = await startJob(issuer);
  const outside = { ...home.env };
  Object.assign(home.env, system, { [variable]: 'this-job' }, { JOB_TOKEN: await sign('api') });
  await expectLogin(`--issuer ${issuer} --ci-token-env JOB_TOKEN`);
  await home.ok('token');
  home.env[variable] = 'next-job';
  expect((await home.error('token')).message).toContain('another CI job');
  for (const name of Object.keys(home.env)) home.env[name] = outside[name];
  expect((await home.error('token')).exit).toBe(4);
  expect((await home.json('logout')).loggedOut).toBe(true);
});
