import { dirname } from 'node:path';
import { CHOICES } from '../config/profile.js';
import { selectProfile, type Selection } from '../config/selection.js';
import { standInOf, type Variables } from '../config/variables.js';
import { AuthctlError, hasCode } from '../core/errors.js';
import { LocalIssuer } from '../dev/local-issuer.js';
import { proxyFor } from '../net/proxy.js';
import { allHold, fail, pass, skewHint, skip, type Check } from '../oauth/checks.js';
import { ENDPOINT_FIELDS } from '../oauth/discovery.js';
import type { RemoteIssuer } from '../oauth/remote-issuer.js';
import { issuerOf } from '../session/issuer.js';
import { Sessions } from '../session/sessions.js';
import type { Workspace } from '../session/workspace.js';
import { checkPermitted } from '../store/files.js';
import { probe } from '../store/keychain.js';
import { PublicCache } from '../store/public-cache.js';
import { formatDuration } from '../support/time.js';
import { checkTools } from '../tools/checks.js';
import { fileIsAgreed } from '../login/store.js';

/** Tests everything that a login depends on. It changes no settings, but may renew the session. */
export async function diagnose(
  workspace: Workspace,
  { variables, profile, version }: { variables: Variables; profile?: string; version: string },
): Promise<Check[]> {
  let selection: Selection | undefined;
  const settings = await test('settings', () => {
    const { name, settings } = (selection = selectProfile(
      workspace.settings.read(),
      variables,
      profile,
    ));
    workspace.warnOfUnknownSettings(name, settings);
    return pass('settings', `profile '${name}', issuer ${settings.issuer}`);
  });
  if (!selection) return [settings];
  return [
    settings,
    ...(await testLogin(workspace, selection)),
    ...(await checkTools(workspace, variables, version)),
  ];
}

async function testLogin(workspace: Workspace, selection: Selection): Promise<Check[]> {
  // The cache is empty, so that the issuer is really asked.
  const { remote, trusted } = issuerOf(workspace, selection, {
    cache: new PublicCache(workspace.now),
  });
  const files = await test('files', () => testFiles(workspace));
  const store = await test('store', () => testStore(workspace, selection));
  const issuer = await (trusted instanceof LocalIssuer
    ? testLocalIssuer(trusted)
    : testIssuer(workspace, remote));
  // A session that fails for one of those reasons would only hide the cause.
  const session = allHold(issuer)
    ? await test('session', () => testSession(workspace, selection))
    : skip('session', 'not tested, because of the failure below');
  return [files, store, session, ...issuer];
}

/** Runs one test. An error is its failure, with that error's next step. */
async function test(name: string, run: () => Check | Promise<Check>): Promise<Check> {
  try {
    return await run();
  } catch (error) {
    if (!(error instanceof AuthctlError)) throw error;
    return fail(name, error.message, error.hint);
  }
}

function testFiles({ paths }: Workspace): Check {
  [dirname(paths.settings), paths.sessions, paths.auditLog].forEach(checkPermitted);
  return pass('files', `settings in ${paths.settings}, data in ${dirname(paths.sessions)}`);
}

async function testStore(workspace: Workspace, profile: Selection): Promise<Check> {
  const { store = 'auto' } = profile.settings;
  if (store === 'file') return pass('store', 'sessions go in an encrypted file, as you have set');
  if (standInOf(profile.variables))
    return skip('store', 'not used, since environment variables take the place of a login');
  try {
    await probe(workspace.keychain);
    return pass('store', 'the keychain is there and unlocked');
  } catch (error) {
    if (store !== 'auto' || !hasCode(error, 'keychain_absent') || !fileIsAgreed(workspace, profile))
      throw error;
    return pass('store', 'sessions go in an encrypted file, since there is no keychain');
  }
}

/** Tests the credential that other commands would use, as `whoami --check` does. */
async function testSession(workspace: Workspace, selection: Selection): Promise<Check> {
  const sessions = new Sessions(workspace);
  const variable = standInOf(selection.variables);
  let who = '';
  try {
    const session = await sessions.current(selection, { minTtl: 0 });
    who = `logged in as ${session.identity.name}${variable ? `, through ${variable}` : ''}`;
    await sessions.confirm(selection, session);
    return pass('session', who);
  } catch (error) {
    if (hasCode(error, 'cannot_check'))
      return pass('session', `${who}; the issuer offers no way to ask whether that still holds`);
    // Nobody has to be logged in yet, but an empty variable was meant to hold a credential.
    const { issuer, empty = [] } = selection.variables;
    const lacksCredential = issuer && empty.some((key) => key !== 'profile');
    if (!hasCode(error, 'not_logged_in') || lacksCredential) throw error;
    return { ...skip('session', error.message), hint: error.hint };
  }
}

async function testLocalIssuer({ users, keys }: LocalIssuer): Promise<Check[]> {
  return [
    await test('users', () => pass('users', `${users.list().length} in the local issuer`)),
    await test('keys', () =>
      pass('keys', `${keys.publicKeySet().keys.length} in the local issuer, for signing tokens`)),
  ];
}

async function testIssuer({ env }: Workspace, issuer: RemoteIssuer): Promise<Check[]> {
  const proxy = await test('proxy', async () => {
    const url = new URL(issuer.settings.issuer);
    const route = proxyFor(url, env);
    if (!route) return skip('proxy', `none is used for ${url.host}`);
    await issuer.http.send({ url }).catch((error: unknown) => {
      // Any other failure lies beyond the proxy, and discovery will name it.
      if (hasCode(error, 'proxy_failure', 'issuer_timeout', 'invalid_input', 'invalid_settings'))
        throw error;
    });
    return pass('proxy', `${route.host} connects to ${url.host}`);
  });
  if (proxy.status === 'fail') return [proxy, ...untested('discovery', 'keys', 'clock')];
  const discovery = await test('discovery', () => testDiscovery(issuer));
  if (discovery.status === 'fail') return [proxy, discovery, ...untested('keys', 'clock')];
  return [proxy, discovery, await test('keys', () => testKeys(issuer)), testClock(issuer)];
}

function untested(...names: string[]): Check[] {
  return names.map((name) => skip(name, 'not tested, because of the failure above'));
}

async function testDiscovery(issuer: RemoteIssuer): Promise<Check> {
  const metadata = await issuer.metadata();
  // Such an issuer's endpoints are built in, so no request has shown yet that it can be reached.
  if (issuer.preset.undiscoverable)
    await issuer.http.send({ url: await issuer.requireEndpoint('token') });
  const names = CHOICES.endpoint.filter((name) => metadata[ENDPOINT_FIELDS[name]]);
  return pass('discovery', `${metadata.issuer}, with endpoints: ${names.join(', ') || 'none'}`);
}

async function testKeys(issuer: RemoteIssuer): Promise<Check> {
  if (!(await issuer.endpoint('jwks')))
    return skip('keys', 'the issuer publishes no keys for checking its tokens');
  const { keys } = await issuer.keySet(undefined);
  return keys.length > 0
    ? pass('keys', `${keys.length} published, for checking the issuer's tokens`)
    : fail(
        'keys',
        "the issuer's list of keys is empty, so its tokens cannot be checked",
        "Ask the issuer's administrator to add an RSA or EC signing key.",
      );
}

function testClock({ clockSkew }: RemoteIssuer): Check {
  if (clockSkew === undefined) return skip('clock', 'the issuer did not tell its time');
  const detail = `this clock and the issuer's are ${formatDuration(clockSkew)} apart`;
  const hint = skewHint(clockSkew);
  return hint ? fail('clock', detail, hint) : pass('clock', detail);
}
