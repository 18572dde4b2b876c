// From a URL to a profile, and from that to a token. `api`, `proxy`, `token --for`, `exec --for` and
// `fetchFor` all get theirs from `tokenFor`.
import {
  closestResource,
  parseRequestUrl,
  profilesCovering,
  urlBelow,
} from '../config/addresses.js';
import { variablesOfStep } from '../config/exec-context.js';
import type { Profile } from '../config/profile.js';
import { resourcesOf } from '../config/resource.js';
import {
  isNamed,
  selectionOf,
  usualName,
  type Selection,
  type Vacancy,
} from '../config/selection.js';
import type { Settings } from '../config/settings.js';
import {
  agreeWith,
  IDENTITY_KEYS,
  standInOf,
  without,
  type Variables,
} from '../config/variables.js';
import { AuthenticationError } from '../core/errors.js';
import type { Sessions, Token, Wanted } from '../session/sessions.js';
import { findOtherApis } from '../session/tokens/fit.js';
import { excerpt } from '../support/text.js';
import { isLoopback } from '../support/urls.js';
import { usage } from '../support/usage.js';

/** What may be a host, with a port or a user, and so is not taken for a path as `v1.0` is. */
const HOST = /\.[a-z][\w-]*\.?$|^[\d.]{7,}$|:\d*$|.@|^\[/i;

/** The URL that an argument means. A path belongs to the API of the `selected` profile. */
export function urlOf(address: string, selected: () => Profile): URL {
  if (/^[a-z][\w+.-]*:\/\//i.test(address)) return parseRequestUrl(address);
  if (/^[a-z]:[\\/]/i.test(address)) {
    throw usage(
      'The address is the path of a file. Git Bash turns an argument that starts with a slash into one.',
      'Leave out the first slash, or set MSYS_NO_PATHCONV=1.',
    );
  }
  const [first = ''] = address.split(/[/?]/, 1);
  if (isLoopback(first.replace(/:\d+$/, ''))) return parseRequestUrl(`http://${address}`);
  if (address === '' || HOST.test(first)) {
    throw usage(
      'The address is neither a URL nor a path.',
      'Start a URL with https://, and a path with a slash.',
    );
  }
  const { name, settings } = selected();
  if (settings.resource) return parseRequestUrl(urlBelow(settings.resource, address).href);
  throw usage(
    `Profile '${name}' has no API for a path to belong to.`,
    `Give the whole URL, name another profile with --profile, or run \`authctl profile set ${name} --resource URL\`.`,
  );
}

/**
 * The profile that is named, else the identity in the variables, else the profile whose resource
 * covers `url`. Being current is not enough.
 */
export function selectFor(
  all: Settings,
  given: Variables,
  url: URL,
  flag?: string,
): Selection | Vacancy {
  const variables = variablesOfStep(all, given, flag);
  const usual = usualName(all, variables);
  const named = flag ?? variables.profile;
  const [name, ...rivals] = named === undefined ? profilesCovering(all, url, usual) : [named];
  const saved = name === undefined ? undefined : all.usable(name);
  // An API whose profile has another issuer is known to be no place for the variables' token.
  const isElsewhere =
    saved && isOnServerOf(saved, url) && !agreeWith(variables, { issuer: saved.issuer });
  const bare = withoutIdentity(variables);

  if (named !== undefined) {
    const chosenBy = flag === undefined ? 'variable' : 'flag';
    if (!all.has(named) && !variables.issuer) return { name: named, chosenBy, variables: bare };
    return selectionOf(
      all,
      flag && isElsewhere ? passOver(variables, url) : variables,
      named,
      chosenBy,
    );
  }
  if (isElsewhere && name && rivals.length === 0)
    return selectionOf(all, passOver(variables, url), name, 'address');
  const standIn = isElsewhere ? undefined : standInOf(variables);
  if (standIn && variables.issuer) return selectionOf(all, variables, name ?? usual, 'address');
  if (standIn && name !== usual) {
    throw notFor(
      standIn,
      url,
      'To send it there, name its issuer with AUTHCTL_ISSUER or --profile. Otherwise unset it.',
    );
  }
  if (rivals.length > 0) {
    throw usage(
      `Several profiles are for ${url.origin}: ${[name, ...rivals].join(', ')}.`,
      'Choose one with --profile.',
    );
  }
  if (name === undefined) return { chosenBy: 'address', variables: bare };
  const { token, tokenFile } = standIn ? variables : bare;
  return selectionOf(all, { ...bare, token, tokenFile }, name, 'address');
}

/** These describe the profile in use, and would aim another one's token elsewhere. A step's own scope stays. */
function withoutIdentity(variables: Variables): Variables {
  const scope = variables.own?.includes('scope') ? variables.scope : undefined;
  return { ...without(variables, IDENTITY_KEYS), scope };
}

/** Sets aside variables that are for another issuer than that of `url`, unless a step has set them itself. */
function passOver(variables: Variables, url: URL): Variables {
  const passedOver = standInOf(variables);
  const { own, secret } = variables;
  if (passedOver && own && (secret ?? (own.includes('token') || own.includes('tokenFile'))))
    throw notFor(
      passedOver,
      url,
      'The profile of that API has another issuer. To use it, unset the variable.',
    );
  return { ...withoutIdentity(variables), passedOver };
}

function notFor(variable: string, { origin }: URL, hint: string): AuthenticationError {
  return new AuthenticationError('not_logged_in', `${variable} is set, but not for ${origin}.`, {
    hint,
  });
}

/**
 * The way to the tokens for `url`, whose origin a program has named for the profile in use. A server
 * on which the profile has an API gets what `api` would send, and any other the login's own token.
 */
export function loaderFor(
  sessions: Sessions,
  all: Settings,
  selected: Selection,
  url: URL,
): (wanted: Wanted) => Promise<Token> {
  if (!isOnServerOf(selected.settings, url)) return (wanted) => sessions.token(selected, wanted);
  const { name, variables } = selected;
  const isChosen = isNamed(selected) || standInOf(variables) !== undefined;
  const selection = isChosen
    ? selected
    : selectionOf(all, withoutIdentity(variables), name, 'address');
  const naming = `use \`currentLogin({ profile: '${name}' })\``;
  return (wanted) => tokenFor(sessions, selection, url, wanted, naming);
}

function isOnServerOf(settings: Profile['settings'], url: URL): boolean {
  return resourcesOf(settings).some((it) => new URL(it).origin === url.origin);
}

/** The token to send to `url`. If that is known to be for another API, this throws, and offers `naming`. */
export async function tokenFor(
  sessions: Sessions,
  selection: Selection,
  url: URL,
  wanted: Wanted,
  naming = `add --profile ${selection.name}`,
): Promise<Token> {
  if (wanted.idToken ?? wanted.audience ?? wanted.resource)
    return sessions.token(selection, wanted);
  const resource = otherResource(selection, url);
  const mayBeUnchecked = selection.variables.issuer !== undefined;
  const token = await sessions.token(selection, { ...wanted, resource, mayBeUnchecked });
  // A target that is named has been checked against its token already.
  if (resource ?? isVouchedFor(selection)) return token;
  const others = findOtherApis(token.session, url, selection.settings);
  if (others.length === 0) return token;
  const { name } = selection;
  const message = `The token is for ${excerpt(others.join(', '))}, so it was not sent to ${url.origin}.`;
  throw new AuthenticationError('credentials_required', message, {
    hint: `If that is the same API, ${naming}. If not, log in again with \`authctl login --profile ${name}\`, or run \`authctl profile remove ${name}\`.`,
  });
}

/** The profile's own token is for its first API. Any other server gets one that is made for it. */
function otherResource({ settings }: Profile, url: URL): string | undefined {
  const resources = resourcesOf(settings);
  const sameServer = resources.find((it) => new URL(it).origin === url.origin);
  const resource = closestResource(resources, url) ?? sameServer ?? url.origin;
  return resources.length === 0 || resource === settings.resource ? undefined : resource;
}

/** Whether the user has said whose token to send: by naming the profile, or the variables' issuer. */
function isVouchedFor(selection: Selection): boolean {
  const { variables } = selection;
  return (
    isNamed(selection) || (standInOf(variables) !== undefined && variables.issuer !== undefined)
  );
}
