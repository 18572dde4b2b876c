import type { ErrorOut } from 'oidc-provider';
import { asText } from '../../../support/json.js';
import { excerpt } from '../../../support/text.js';
import { BUILT_IN_CLIENT, isClientId, isRedirectUri } from '../../clients.js';
import type { LocalIssuer } from '../../local-issuer.js';
import { handledBy, type Context } from '../routes.js';
import {
  anyClient,
  findClient,
  mayReturnTo,
  roamsLoopback,
  type ServedClient,
} from '../served-clients.js';
import { alert, html, showPage } from './layout.js';

const MOST_LISTED = 10;

/** What was asked for, what is allowed, and how to mend the difference. */
interface Explanation {
  readonly problem: string;
  readonly facts?: readonly (readonly [label: string, values: readonly (string | undefined)[]])[];
  readonly advice: string;
  readonly command?: string;
}

/** Shows an OAuth error that cannot be sent back to the application. */
export function errorPage(ctx: Context, issuer: LocalIssuer, out: ErrorOut): void {
  const { problem, facts = [], advice, command } = explain(ctx, issuer, out);
  const rows = facts.flatMap(([label, values]) => {
    const given = values.filter((it) => it !== undefined);
    const items = given
      .slice(0, MOST_LISTED)
      .map((it) => html`<dd><code>${excerpt(it)}</code></dd>`);
    const more =
      given.length > MOST_LISTED && html`<dd>and ${String(given.length - MOST_LISTED)} more</dd>`;
    return given.length > 0
      ? html`<dt>${label}</dt>
          ${items}${more}`
      : [];
  });
  // Otherwise a line could break between the dashes of a flag and its name.
  const words = command?.split(/(?<= )/).map((word) => html`<span>${word}</span>`);
  const content = html`${alert(problem)}
    <dl>
      ${rows}
      <dt>Error</dt>
      <dd><code>${out.error}</code></dd>
    </dl>
    <p>${advice}</p>
    ${words && html`<pre><code>${words}</code></pre>`}`;
  showPage(ctx, 'That did not work', content);
}

function explain(
  ctx: Context,
  issuer: LocalIssuer,
  { error, error_description: description = error }: ErrorOut,
): Explanation {
  if (error === 'server_error') {
    return { problem: 'The issuer failed.', advice: "The issuer's log has the cause." };
  }
  if (error === 'not_found') {
    const [problem = '', ...advice] = description.split(/(?<=\.) /);
    return { problem, advice: advice.join(' ') };
  }
  const id = handledBy(ctx)?.client?.clientId ?? asText(ctx.query.client_id);
  const client = id === undefined ? undefined : findClient(issuer, id);
  const [returnTo, afterSignOut] = [ctx.query.redirect_uri, ctx.query.post_logout_redirect_uri].map(
    asText,
  );
  if (error === 'invalid_client' && id && !client) return unknownClient(issuer, id, returnTo);
  if (error === 'invalid_redirect_uri' && client && returnTo)
    return refusedAddress(issuer, client, returnTo, 'sign-in');
  if (description.startsWith('post_logout_redirect_uri') && client && afterSignOut) {
    return refusedAddress(issuer, client, afterSignOut, 'sign-out');
  }
  return {
    problem: excerpt(description),
    facts: [
      ['Client', [id]],
      ['Asked to return to', [returnTo ?? afterSignOut]],
    ],
    advice: 'Go back to the application and start again.',
  };
}

function unknownClient(issuer: LocalIssuer, id: string, uri: string | undefined): Explanation {
  const mayAdd = issuer.folder !== undefined && isClientId(id) && uri;
  const command = mayAdd ? commandFor(`add ${id} --public`, uri) : undefined;
  const ifOpen = anyClient(id);
  const ways = [
    ifOpen &&
      (!uri || mayReturnTo(ifOpen, uri)) &&
      'Restarted with --open, the issuer takes this client.',
    command
      ? 'To register it, run this, leaving out --public if it has a secret:'
      : 'The application can use a registered client.',
  ];
  return {
    problem: 'This client is not registered.',
    facts: [
      ['Client', [id]],
      ['Asked to return to', [uri]],
      ['Registered clients', issuer.clients.list().map((it) => it.id)],
    ],
    advice: ways.filter(Boolean).join(' '),
    command,
  };
}

function refusedAddress(
  issuer: LocalIssuer,
  client: ServedClient,
  uri: string,
  after: 'sign-in' | 'sign-out',
): Explanation {
  const registered = roamsLoopback(client) ? [] : client.redirectUris;
  const loopback = roamsLoopback(client) || after === 'sign-out' ? ['any address on loopback'] : [];
  const ofUris =
    after === 'sign-in'
      ? registered
      : registered.map((it) => (/^https?:/.test(it) ? `${new URL(it).origin}/...` : it));
  const allowed = [...new Set([...ofUris, ...loopback])];
  return {
    problem: `This client may not return to that address after ${after}.`,
    facts: [
      ['Client', [client.id]],
      ['Asked to return to', [uri]],
      ['Allowed', allowed.length > 0 ? allowed : ['no address yet']],
    ],
    ...remedy(issuer, client, uri),
  };
}

function remedy(
  { folder }: LocalIssuer,
  { id, kind }: ServedClient,
  uri: string,
): Pick<Explanation, 'advice' | 'command'> {
  if (!isRedirectUri(uri)) {
    return {
      advice:
        'No client can have that address. Change it in the application: it must be a whole address, with no user, wildcard or fragment.',
    };
  }
  if (kind === 'dynamic')
    return {
      advice: 'The application registered itself. Have it register again, with this address.',
    };
  if (folder === undefined) {
    return {
      advice:
        'This issuer is temporary. Start it with a client that has this address among its "redirectUris".',
    };
  }
  if (kind === 'registered')
    return { advice: 'If the address is right, allow it:', command: commandFor(`set ${id}`, uri) };
  const keepsId = id !== BUILT_IN_CLIENT.id && isClientId(id);
  return {
    advice: `If the address is right, register a client for it${keepsId ? '' : ' and give the application that id'}. Leave out --public if it has a secret:`,
    command: commandFor(`add ${keepsId ? id : 'my-app'} --public`, uri),
  };
}

/** Any web page can choose the address, so it gets into a command only if no shell would act on it. */
function commandFor(action: string, uri: string): string | undefined {
  if (!isRedirectUri(uri)) return undefined;
  const word = /^[\w.:/-]{1,300}$/.test(uri)
    ? uri
    : /^[\w.:/?=+~@,[\]-]{1,300}$/.test(uri)
      ? `"${uri}"`
      : 'ADDRESS';
  return `authctl dev client ${action} --redirect-uri ${word}`;
}
