// What people type from habit, mostly learnt from gh, az, aws, gcloud, kubectl, kubelogin, docker
// and vault. Each value lists such words, with commas between them. Its key is what authctl has.

/** Words that other tools put before a command, as in `gh auth login`. They are skipped. */
export const PREFIXES = 'auth, sso, sts, oidc, oidc-login, application-default, print';

/** Whole commands. These are tried first, and the longest phrase wins. */
export const COMMANDS = {
  'authctl login':
    'signin, sign-in, logon, log-in, authenticate, init, configure sso, configure, connect',
  'authctl help logout':
    'signout, sign-out, logoff, log-out, revoke, clean, clear, token revoke, account clear',
  'authctl whoami':
    'me, who, id, info, identity, userinfo, describe, get-caller-identity, account show, token lookup, token capabilities',
  'authctl status': 'list, ls, sessions, accounts, account list, token list',
  'authctl switch':
    'use, select, activate, account set, config set account, use-context, config use-context',
  'authctl token':
    'get-token, access-token, get-access-token, print-access-token, account get-access-token, configure export-credentials, get-login-password, token get, token print, token show',
  'authctl token --id-token': 'id-token, print-identity-token',
  'authctl token --refresh': 'refresh, renew, token refresh, token renew',
  'authctl token | authctl verify':
    'decode, inspect, introspect, validate, jwt, token decode, token inspect, token verify',
  'authctl profile list':
    'profiles, contexts, config list, config get-contexts, configure list-profiles',
  'authctl profile show': 'config current-context, configure list, configure get',
  'authctl help profile set': 'configure set, config set-context, config unset',
  'authctl help setup git': 'setup-git, git-credential, git',
  'authctl help setup docker': 'configure-docker, docker',
  'authctl help setup kubectl': 'update-kubeconfig, get-credentials, kubeconfig, kubectl',
  'authctl help login': 'activate-service-account',
  'authctl help exec': 'run, env',
  'authctl help api': 'rest, curl, request, fetch',
  'authctl help can': 'can-i',
  'authctl help dev token': 'token create, mint',
  'authctl dev serve': 'server, start, mock',
  'authctl doctor': 'check, diagnose, debug, troubleshoot',
  'authctl log': 'logs, audit, history',
  'authctl --version': 'version',
};

/** Single words, wherever authctl has a command with the key's name. */
export const SYNONYMS = {
  profile: 'profiles, config, configurations, context, account',
  user: 'users',
  client: 'clients',
  keys: 'key, jwks',
  list: 'ls',
  add: 'create, new, register',
  set: 'update, edit, modify, change',
  show: 'get, view, describe, inspect, info, current',
  use: 'switch, select, activate, default',
  rename: 'mv, move, rename-context',
  remove: 'rm, del, delete, delete-context',
  serve: 'server, start, run, up',
  kubectl: 'kube, k8s, kubernetes',
};

/** Flags. The first key that the command has is offered. A value in a key is an example. */
export const FLAGS = {
  '--method browser': '--web, -w, --browser, --launch-browser, --sso',
  '--method device':
    '--device, --device-code, --use-device-code, --device-flow, --device-auth, --headless, --grant-type',
  '--method client': '--service-principal, --client-credentials',
  '--method ci': '--federated-token',
  '--no-browser': '--no-launch-browser, --skip-open-browser, --no-open',
  '--username alice': '--user, -u, --email, --account',
  '--issuer https://id.example.com':
    '--hostname, --host, --server, --url, --address, --tenant, --authority, --issuer-url, --oidc-issuer-url',
  '--client-id cli': '--client, --app-id, --oidc-client-id',
  '--scope email': '--scopes, -s, --oidc-extra-scope',
  '--audience orders': '--aud, --audiences',
  '--role admin': '--roles',
  '--ca-file ca.pem': '--cacert, --ca-cert, --ca-bundle, --certificate-authority',
  '--private-key-file key.pem': '--key-file, --private-key, --certificate',
  '--secret-stdin': '--secret, --client-secret',
  '--redirect-uri http://127.0.0.1:8400/callback':
    '--redirect-url, --redirect-port, --oidc-redirect-url, --listen-address',
  '--param prompt=login': '--oidc-auth-request-extra-params',
  '--store file': '--insecure-storage, --token-cache-storage',
  '--refresh': '--force-refresh, --renew, --force',
  '--port 9400': '-p',
  '--limit 50': '--tail, --lines',
  '--profile work':
    '--user, -u, --account, --hostname, --context, --configuration, --subscription, --sso-session',
  '--json': '--output, -o, --format',
  '--version': '-v',
  '--debug': '--verbose, -v, --verbosity, --log-http',
  '--no-input': '--non-interactive, --no-prompt',
};

/** Why a secret is refused as an argument. */
const NO_SECRETS = 'No argument takes a secret, since other users could see it.';

/** Flags that authctl has nothing like. They get the first hint whose unquoted flags the command has. */
export const ADVICE = {
  [`${NO_SECRETS} Pipe it to --password-stdin.`]: '--password, --pass, --password-file, -p',
  [`${NO_SECRETS} Pipe it to --with-token.`]: '--token, --access-token',
  [`${NO_SECRETS} Pipe the token in, or use --token-file.`]: '--token, --access-token',
  [`${NO_SECRETS} To use it in place of a login, set AUTHCTL_TOKEN.`]: '--token, --access-token',
  [`${NO_SECRETS} Use --client-secret-file, or set AUTHCTL_CLIENT_SECRET.`]:
    '--client-secret, --oidc-client-secret, --secret',
  [`${NO_SECRETS} \`authctl help login\` shows how to log in with one.`]:
    '--password, --pass, --client-secret',
  'authctl always checks certificates. To trust your own, set SSL_CERT_FILE, or log in with `--ca-file`.':
    '--insecure, -k, --insecure-skip-tls-verify, --no-verify-ssl, --tls-skip-verify',
  'Did you mean --profile?': '-p',
  'A profile keeps that setting. `authctl help profile set` shows how to take it away.':
    '--no-dpop',
  'Only `authctl token` prints the token.': '--show-token, --token-only',
  '`authctl token | authctl verify` shows what the token says.': '--decode',
};

/** The keys of `table` whose list has `word`. */
export function meaningsOf(word: string, table: Readonly<Record<string, string>>): string[] {
  return Object.entries(table).flatMap(([key, list]) =>
    list.split(', ').includes(word) ? key : [],
  );
}
