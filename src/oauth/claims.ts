import type { Choice, ProfileSettings } from '../config/profile.js';
import type { GrantedAuthority } from '../core/authentication.js';
import { asText, isObject, type JsonObject } from '../support/json.js';
import { words } from '../support/text.js';

type Kind = Choice<'authority'>;

/** The settings that say where claims are. */
type ClaimSettings = Pick<
  ProfileSettings,
  'clientId' | 'audience' | 'nameClaim' | 'authorityClaims'
>;

const USUAL_CLAIMS: Record<Kind, (claims: JsonObject, settings: ClaimSettings) => unknown[]> = {
  scope: (claims) => [claims.scope ?? claims.scp],
  role: (claims, { clientId, audience }) => [
    claims.roles,
    claimAt(claims, 'realm_access.roles'),
    // Keycloak lists the user's roles in every client, and an admin of another one is no admin
    // here. The client that asked for the token (`azp`) counts only if the settings name none.
    ...((clientId ?? audience) ? [clientId, audience] : [asText(claims.azp)]).map(
      (client) => client && claimAt(claims, `resource_access.${client}.roles`),
    ),
  ],
  group: (claims) => [claims.groups, claims['cognito:groups']],
  permission: (claims) => [claims.permissions],
};

/** Where AD FS, Cognito and others put a user's name. */
const OTHER_NAME_CLAIMS = [
  'upn',
  'unique_name',
  'cognito:username',
  'username',
  'user_name',
  'nickname',
];

/** The value at a dotted path. A name with dots in it, such as a URL, is tried whole first. */
export function claimAt(value: unknown, path: string): unknown {
  if (!isObject(value)) return undefined;
  if (Object.hasOwn(value, path)) return value[path];
  for (let dot = path.lastIndexOf('.'); dot > 0; dot = path.lastIndexOf('.', dot - 1)) {
    const name = path.slice(0, dot);
    if (Object.hasOwn(value, name)) return claimAt(value[name], path.slice(dot + 1));
  }
  return undefined;
}

/** The authority for a scope, role, group or permission. `ROLE_` is never doubled. */
export function authority(kind: Kind, name: string): GrantedAuthority {
  return kind === 'role' && name.startsWith('ROLE_') ? name : `${kind.toUpperCase()}_${name}`;
}

/** The scopes among `authorities`. */
export function scopesIn(authorities: readonly GrantedAuthority[]): string[] {
  return authorities.flatMap((it) => /^SCOPE_(.*)/.exec(it)?.[1] ?? []);
}

/** The authorities in all of `sources`, sorted and distinct. */
export function authoritiesOf(
  sources: readonly JsonObject[],
  settings: ClaimSettings,
): GrantedAuthority[] {
  const found = new Set<GrantedAuthority>();
  for (const kind of Object.keys(USUAL_CLAIMS) as Kind[]) {
    const paths = settings.authorityClaims?.[kind];
    for (const claims of sources) {
      const values =
        paths?.map((path) => claimAt(claims, path)) ?? USUAL_CLAIMS[kind](claims, settings);
      for (const value of values)
        for (const name of namesIn(value, kind)) found.add(authority(kind, name));
    }
  }
  return [...found].sort();
}

function namesIn(value: unknown, kind: Kind): string[] {
  // A group such as "Domain Users" is one name; the other kinds come as space-separated lists.
  const names: unknown =
    typeof value !== 'string' ? value : kind === 'group' ? [value] : words(value);
  if (!Array.isArray(names)) return [];
  return names.filter((name): name is string => typeof name === 'string' && name.trim() !== '');
}

/** The name and subject in `claims`. `username` is what the user typed, if anything. */
export function namesOf(
  claims: JsonObject,
  settings: ClaimSettings,
  username?: string,
): { name: string; subject: string } {
  const client = asText(claims.client_id) ?? settings.clientId;
  const subject = asText(claims.sub) ?? username ?? asText(claims.username) ?? client ?? '';
  return { name: statedName(claims, settings) ?? subject, subject };
}

function statedName(claims: JsonObject, { nameClaim }: ClaimSettings): string | undefined {
  const chosen = nameClaim && claimAt(claims, nameClaim);
  return asText([chosen, claims.preferred_username, claims.email, claims.name].find(asText));
}

/** A claim that would name the user better than the subject does, if none of the usual ones is there. */
export function betterNameClaim(claims: JsonObject, settings: ClaimSettings): string | undefined {
  if (statedName(claims, settings)) return undefined;
  return OTHER_NAME_CLAIMS.find(
    (it) => asText(claims[it]) && claims[it] !== (claims.sub ?? claims.username),
  );
}

/** What a person is called whom the issuer does not name. */
export const UNNAMED = 'an unnamed user';

/** Like `namesOf`, but a person is never called by the client's id. If nothing else tells, the subject is empty. */
export function namesOfPerson(
  claims: JsonObject,
  settings: ClaimSettings,
  username?: string,
): { name: string; subject: string } {
  const { name, subject } = namesOf(claims, settings, username);
  const isClient = (text: string): boolean =>
    text !== username && [settings.clientId, claims.client_id, ''].includes(text);
  return {
    name: isClient(name) ? UNNAMED : name,
    subject: claims.sub === undefined && isClient(subject) ? '' : subject,
  };
}

/** A claim that holds a time, such as `exp`. */
export function timeClaim(value: unknown): number | undefined {
  return typeof value === 'number' && Number.isFinite(value) ? value : undefined;
}
