// Holds the eight rules of "Which token goes where" in docs/apis.md. It draws a few commands in a
// row, and judges only by what the user typed and by what reached the issuers and APIs.
//
// To try thousands of commands, it runs them in this process. So the streams, the browser and the
// start of a program are replaced. Other tests run each rule through the real binary.
import { rmSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Cli } from '../../src/cli/cli.js';
import { runCommand } from '../../src/cli/run-command.js';
import { AuthctlError, currentLogin } from '../../src/index.js';
import { withholdSecrets } from '../../src/support/child-environment.js';
import { createHome } from '../support/home.js';
import { startWorld } from './rules-world.js';

const edges = vi.hoisted(() => ({ streams: [], program: undefined }));
vi.mock('../../src/cli/version.js', () => ({ version: '0.0.0' }));
vi.mock('../../src/cli/terminal/streams.js', async (real) => ({
  ...(await real()),
  isTerminal: () => false,
  write: (fd, text) => (edges.streams[fd] += text),
}));
vi.mock('../../src/cli/terminal/browser.js', async (real) => ({
  ...(await real()),
  openBrowser: async (url) => (await fetch(url)).text(),
}));
vi.mock('../../src/support/child.js', () => ({ runAttached: (_, __, env) => edges.program(env) }));

const [SECRET, AUDIENCE, SCOPE] = ['stray-secret', 'stray-audience', 'stray-scope'];
const APIS = ['orders', 'billing', 'vendor', 'parasite'];
const oneOf = (...values) => fc.constantFrom(...values);
const sometimes = (arbitrary, odds) =>
  fc.oneof({ weight: odds, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });

/** Variables, with the names of issuers and users in place of addresses and tokens. */
const variables = fc
  .tuple(
    oneOf(
      ...Array(5).fill({}),
      { ISSUER: 'company' },
      { ISSUER: 'foreign' },
      { CLIENT_SECRET: SECRET },
      { TOKEN: 'robot' },
      { TOKEN: 'robot', ISSUER: 'company' },
      { ISSUER: 'company', CLIENT_ID: 'deployer', CLIENT_SECRET: SECRET },
      { ISSUER: 'company', CLIENT_ID: 'reader', CLIENT_SECRET: SECRET },
    ),
    fc.record({
      PROFILE: sometimes(oneOf('work', 'shop', 'old'), 4),
      AUDIENCE: sometimes(oneOf(AUDIENCE), 4),
      SCOPE: sometimes(oneOf(SCOPE), 7),
    }),
  )
  .map(([who, more]) => JSON.parse(JSON.stringify({ ...who, ...more })));

const profile = sometimes(oneOf('work', 'shop', 'old'), 3);
const target = oneOf({}, {}, { audience: 'hr' }, { scope: 'read' }, { scope: 'admin' });
const command = fc.oneof(
  fc.record({ verb: oneOf('login'), api: oneOf(...APIS), how: oneOf('URL', '--resource') }),
  fc.record({ verb: oneOf('login'), profile }),
  fc.record({ verb: oneOf('token'), profile, target }),
  fc.record({ verb: oneOf('token', 'whoami --check'), profile }),
  fc.record({ verb: oneOf('api', 'api --login', 'token --for'), api: oneOf(...APIS), profile }),
  fc.record({ verb: oneOf('api', 'fetchFor'), api: oneOf(...APIS), usurped: fc.boolean() }),
);
const exec = fc.record({ variables, profile, target: oneOf({}, {}, { audience: 'ops' }) });
const step = fc.record({
  outer: fc.oneof(fc.constant([]), fc.array(exec, { minLength: 1, maxLength: 2 })),
  variables,
  command,
});
const scenario = fc.record({
  habits: fc.record({
    opaque: fc.boolean(),
    ignoresResource: sometimes(oneOf(true), 3),
    endsEarlier: sometimes(oneOf(true), 2),
    narrows: sometimes(oneOf('as Doorkeeper', 'unannounced'), 2),
  }),
  current: oneOf('work', 'shop', 'old'),
  steps: fc.array(step, { minLength: 4, maxLength: 6 }),
});

const flagsOf = ({ profile, target }) =>
  Object.entries({ profile, ...target }).flatMap(([name, it]) => (it ? [`--${name}`, it] : []));

/** Runs authctl with exactly these variables. Gives whether it succeeded. */
async function authctl(env, args) {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  try {
    if (typeof args === 'function') await args();
    else {
      const cli = new Cli({ ...env });
      withholdSecrets();
      await runCommand(cli, args);
    }
    return true;
  } catch (error) {
    if (!(error instanceof AuthctlError)) throw error;
    edges.streams[2] += `error: ${error.message}`;
    return false;
  }
}

/** A user with three profiles, and the means to run a step as that user. */
async function newUser(world, home, { habits, current }) {
  const { issuers, apis } = world;
  const { AUTHCTL_HOME, HOME, DBUS_SESSION_BUS_ADDRESS } = home.env;
  const base = {
    AUTHCTL_HOME,
    HOME,
    DBUS_SESSION_BUS_ADDRESS,
    AUTHCTL_STORE: 'file',
    DISPLAY: ':0',
  };
  rmSync(home.data, { recursive: true, force: true });
  Object.assign(world, { habits, onArrival: () => false }).ledger.clear();
  const run = async (line) => expect(await authctl(base, line.split(' ')), line).toBe(true);

  const at = `--issuer ${issuers.company.url}`;
  await run(`login --profile work ${at} --client-id work --audience payroll --scope read,write`);
  await run(
    `login --profile shop ${at} --client-id shop --resource ${apis.orders} --resource ${apis.billing}`,
  );
  // This is how version 0.2.0 saved what an API's metadata said.
  const old = { issuer: issuers.foreign.url, resource: apis.vendor, clientId: 'led-by-api' };
  const { profiles, ...rest } = home.settings();
  home.write('authctl/config.json', JSON.stringify({ ...rest, profiles: { ...profiles, old } }));
  await run('login --profile old');
  await run(`switch ${current}`);
  const robot = { user: 'robot', client: 'robot', api: AUDIENCE, scope: 'read' };
  const tokens = { robot: await issuers.company.mint(robot) };

  const envOf = (drawn) =>
    Object.fromEntries(
      Object.entries(drawn).map(([name, value]) => [
        `AUTHCTL_${name}`,
        issuers[value]?.url ?? tokens[value] ?? value,
      ]),
    );
  function argumentsOf({ verb, api, how, ...flags }) {
    const url = apis[api];
    if (verb === 'fetchFor') return () => currentLogin().fetchFor(url)(url);
    const address = !api ? [] : how === '--resource' ? [how, url] : [url];
    return [...verb.split(' '), ...address, ...flagsOf(flags)];
  }

  /** In the middle of a request, mallory logs in to every profile. The API then wants a new token. */
  async function usurp() {
    world.onArrival = () => false;
    const [env, { current }] = [{ ...process.env }, home.settings()];
    for (const issuer of Object.values(issuers)) issuer.user = 'mallory';
    for (const name of Object.keys(home.settings().profiles)) await run(`login --profile ${name}`);
    for (const issuer of Object.values(issuers)) issuer.user = 'alice';
    await run(`switch ${current}`);
    await authctl(env, () => {});
    return true;
  }

  /** Runs a command within its `exec`s, and gives all that came of the command itself. */
  async function take({ outer, variables, command }) {
    let outcome;
    async function enter([exec, ...inner], env) {
      if (exec) {
        edges.program = (handed) => enter(inner, handed).then(() => 0);
        return authctl({ ...env, ...envOf(exec.variables) }, ['exec', ...flagsOf(exec), 'step']);
      }
      const before = home.settings();
      const alive = [...world.ledger.values()].filter((it) => it.inUse && !it.ended);
      for (const issuer of Object.values(issuers)) issuer.requests.length = 0;
      world.arrivals = [];
      world.onArrival = command.usurped ? usurp : () => false;
      edges.streams = ['', '', ''];
      const own = { ...env, ...envOf(variables) };
      world.asksApi = !(command.how === '--resource' && own.AUTHCTL_ISSUER);
      const ok = await authctl(own, argumentsOf(command));
      const printed = world.ledger.get(edges.streams[1].trim());
      const url = apis[command.api];
      const handedOut = [...world.arrivals, ...(printed ? [{ url, ...printed }] : [])];
      for (const { token } of handedOut) world.ledger.get(token).inUse = true;
      outcome = {
        ok,
        env: own,
        before,
        after: home.settings(),
        alive,
        handedOut,
        said: edges.streams[2],
      };
    }
    await enter(outer, base);
    return outcome;
  }
  return { take, tokens };
}

/** The rules. Each returns true if the step has really put it to the test. */
const RULES = {
  '1 and 2: variables reach an issuer that an API named only with AUTHCTL_ISSUER'(it) {
    const { world, env, tokens, vouchedFor } = it;
    const strays = [SECRET, AUDIENCE, SCOPE, tokens.robot];
    let tested = false;
    for (const issuer of Object.values(world.issuers)) {
      if (env.AUTHCTL_ISSUER === issuer.url || vouchedFor.has(issuer.url)) continue;
      for (const { url, form, headers } of issuer.requests) {
        const text = JSON.stringify([url.search, form, headers.authorization]);
        const isStrangers = issuer === world.issuers.foreign || text.includes('led-by-api');
        if (!isStrangers) continue;
        // A session goes on with the secret and the scopes that its login was allowed.
        const isOfSession = form.grant_type === 'refresh_token' || url.pathname === '/revoke';
        const forbidden = isOfSession ? [AUDIENCE] : strays;
        expect(forbidden.filter((stray) => text.includes(stray))).toEqual([]);
        tested ||= Object.values(env).some((value) => strays.includes(value));
      }
    }
    return tested;
  },

  '3: only a flag gives a saved profile another API'({ before, after, command, env }) {
    const apisOf = ({ resource, moreResources, audience }) => [resource, moreResources, audience];
    for (const [name, saved] of Object.entries(before.profiles))
      expect(apisOf(after.profiles[name]), name).toEqual(apisOf(saved));
    return command.how && (env.AUTHCTL_PROFILE ?? env.AUTHCTL_ISSUER);
  },

  '4: a URL gets the token of a profile that is named, or that is for it'(it) {
    const { handedOut, after, named, env, command } = it;
    // A program that calls `fetchFor` has named the origin for its login.
    if (command.verb === 'fetchFor' || !command.api) return false;
    for (const { url, client, issuer, user } of handedOut) {
      const covering = Object.values(after.profiles).filter(({ resource, moreResources = [] }) =>
        [resource, ...moreResources].includes(url),
      );
      const isFromVariables = !['alice', 'mallory'].includes(user);
      const reasons = isFromVariables
        ? [named, covering.some((it) => it.issuer === issuer), !covering[0] && env.AUTHCTL_ISSUER]
        : [
            after.profiles[named]?.clientId === client,
            covering.some((it) => it.clientId === client),
          ];
      expect(reasons.some(Boolean), `${user}'s token of ${client}`).toBe(true);
    }
    return !named && it.outer.length > 0;
  },

  "5: within exec, a step's own credentials and target come first"(it) {
    const { outer, variables, handedOut, world, env, command } = it;
    if (outer.length === 0) return false;
    // A step that sets the very value that it inherits cannot be told from one that sets nothing.
    const isOwn = (name) => variables[name] && !outer.some((exec) => exec.variables[name]);
    const inheritsIssuer = outer.some((exec) => exec.variables.ISSUER === variables.ISSUER);
    const user = isOwn('TOKEN') ? 'robot' : !variables.TOKEN && variables.CLIENT_ID;
    for (const token of command.api ? [] : handedOut) {
      if (user) expect(token.user).toBe(user);
      if (variables.ISSUER && (user || !inheritsIssuer))
        expect(token.issuer).toBe(env.AUTHCTL_ISSUER);
      const audience = command.target?.audience ?? (isOwn('AUDIENCE') && AUDIENCE);
      if (audience) expect(token.api).toBe(audience);
    }
    const shown = world.issuers.foreign.requests.map(({ headers }) => headers.authorization);
    for (const { token, user, issuer } of world.ledger.values()) {
      const isLent = user !== 'robot' && issuer === world.issuers.company.url;
      if (isLent) expect(shown).not.toContain(`Bearer ${token}`);
    }
    return handedOut.length > 0 && user;
  },

  '6: a run keeps its user'({ handedOut, command }) {
    expect(new Set(handedOut.map(({ user }) => user)).size).toBeLessThan(2);
    return command.usurped && handedOut.length > 0;
  },

  '7: no token is handed out that is known not to fit'(it) {
    const { handedOut, command, named, world, after, env } = it;
    const { audience, scope } = command.target ?? {};
    for (const { url, api, scopes, ended, isJwt, client, user } of handedOut) {
      expect(ended).toBeUndefined();
      if (audience) expect(api).toBe(audience);
      if (scope) expect(scopes).toContain(scope);
      const own = Object.values(after.profiles).find(({ clientId }) => clientId === client);
      const isCovered = url && [own?.resource, ...(own?.moreResources ?? [])].includes(url);
      const isVouchedFor = named || user === 'robot' || env.AUTHCTL_ISSUER;
      const isKnown = isJwt || !world.habits.ignoresResource;
      if (isCovered && !isVouchedFor && isKnown && api.startsWith('http')) expect(api).toBe(url);
      if (isCovered && !isVouchedFor && client.startsWith('led-by-api'))
        expect(api).not.toBe(AUDIENCE);
    }
    return handedOut.length > 0 && (audience ?? scope);
  },

  '8: one token never costs another, or a scope, in silence'(it) {
    const { alive, said, saidSoFar, command, world } = it;
    const lost = alive.filter(({ ended }) => ended);
    const isAskedFor = command.verb === 'token' && Object.keys(command.target ?? {}).length > 0;
    if (isAskedFor && lost.length > 0) expect(said).toMatch(/ends the earlier tokens/);
    const narrowed = [...world.ledger.values()].filter(({ grant }) => grant?.narrowedTo);
    if (narrowed.some(({ client }) => client === 'work')) {
      expect(world.habits.narrows).toBe('unannounced');
      expect(saidSoFar).toContain('lacks the scope');
    }
    return isAskedFor && lost.length > 0;
  },

  'and what is plainly allowed works'({ ok, outer, variables, command, world }) {
    const isPlain = outer.length === 0 && Object.keys(variables).length === 0;
    const { verb, api, profile, usurped, target = {} } = command;
    const isKnown = api !== 'parasite' && !world.habits.ignoresResource;
    const isUsual =
      verb === 'api' ? isKnown && !profile && !usurped : verb === 'token' && !target.scope;
    if (isPlain && isUsual) expect(ok).toBe(true);
    return isPlain && isUsual;
  },
};

// Each round has a seed of its own, and is short enough for a busy machine.
it.each([1, 2, 3])('keeps to the eight rules, whatever is left set (seed %i)', async (seed) => {
  const original = { ...process.env };
  const [world, home] = [await startWorld(), createHome()];
  onTestFinished(() => authctl(original, () => {}));
  const tested = Object.fromEntries(Object.keys(RULES).map((rule) => [rule, 0]));

  const holds = fc.asyncProperty(scenario, async (drawn) => {
    const { take, tokens } = await newUser(world, home, drawn);
    let saidSoFar = '';
    // The issuers at which the user has made a profile of their own, with AUTHCTL_ISSUER.
    const vouchedFor = new Set();
    for (const step of drawn.steps) {
      const outcome = await take(step);
      if (!outcome) continue;
      saidSoFar += outcome.said;
      if (outcome.ok && !world.asksApi) vouchedFor.add(outcome.env.AUTHCTL_ISSUER);
      // The innermost name counts, and a flag comes before a variable.
      const named = [...step.outer, { ...step.command, variables: step.variables }]
        .map((level) => level.profile ?? level.variables.PROFILE)
        .findLast(Boolean);
      for (const [rule, check] of Object.entries(RULES)) {
        try {
          if (check({ ...step, ...outcome, saidSoFar, vouchedFor, named, world, tokens }))
            tested[rule]++;
        } catch (cause) {
          throw new Error(
            `Broken: ${rule}\n${JSON.stringify(step)}\n${outcome.said}\n${cause.message}`,
            { cause },
          );
        }
      }
    }
  });
  // The step that fails is named, so there is no need to spend minutes on a smaller example.
  await fc.assert(holds, { seed, numRuns: Number(original.RULES_RUNS ?? 50), endOnFailure: true });
  expect(Object.entries(tested).filter(([, times]) => times === 0)).toEqual([]);
});
