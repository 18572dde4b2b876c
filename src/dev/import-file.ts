import { AuthctlError } from '../core/errors.js';
import type { Environment } from '../support/environment.js';
import { defined, isObject, isStringArray, type JsonObject } from '../support/json.js';
import { parseScopes } from '../support/scopes.js';
import { excerpt } from '../support/text.js';
import { parseWrittenJson } from '../support/written-json.js';
import { checkClaims } from './claim-flags.js';
import { checkClientId, checkRedirectUri, checkSecret, parseAudience } from './clients.js';
import { STATUSES, type Directory, type LocalClient, type LocalUser } from './directory.js';
import { checkUsername, foldUsername, parseRoles } from './users.js';

/** What an import file declares. Its passwords and secrets are still plain text. */
export type DirectoryFile = Directory;

const USER_FIELDS = ['name', 'password', 'passwordEnv', 'roles', 'claims', ...STATUSES];
const CLIENT_FIELDS = [
  'id',
  'secret',
  'secretEnv',
  'public',
  'redirectUris',
  'scopes',
  'roles',
  'audience',
  'claims',
];

/** Reads an import file. An error names the place, and never quotes a password or secret. */
export function parseTeam(text: string, env: Environment): DirectoryFile {
  const file = parseWrittenJson(text);
  if (isObject(file) && isObject(file.profiles) && !file.users && !file.clients) {
    throw new AuthctlError('invalid_input', 'The file holds profiles, not users and clients.', {
      hint: 'Give it to `authctl profile import`.',
    });
  }
  return checkTeam(file, env);
}

/** Checks the users and clients of an import file, or those that a test gives in the same form. */
export function checkTeam(value: unknown, env: Environment): DirectoryFile {
  const root = new Place(value, '').withFields(['users', 'clients']);
  const users = root.field('users').items();
  const clients = root.field('clients').items();
  const team = {
    users: users.map((user) => parseUser(user.withFields(USER_FIELDS), env)),
    clients: clients.map((client) => parseClient(client.withFields(CLIENT_FIELDS), env)),
  };
  checkDistinct(users, 'name', foldUsername);
  checkDistinct(clients, 'id', (id) => id);
  return team;
}

function parseUser(user: Place, env: Environment): LocalUser {
  const statuses = STATUSES.map((name) => [name, user.field(name).flag() || undefined] as const);
  return {
    username: user.field('name').text(checkUsername),
    roles: user.field('roles').list(parseRoles),
    claims: user.field('claims').object(checkClaims),
    password: secretOf(user, 'password', env, (password) => password),
    ...defined(Object.fromEntries(statuses)),
  };
}

function parseClient(client: Place, env: Environment): LocalClient {
  const id = client.field('id').text(checkClientId);
  const secret = secretOf(client, 'secret', env, checkSecret);
  if (client.field('public').flag() === (secret !== null)) {
    client.fail(
      secret ? 'A public client has no secret.' : 'It has no secret.',
      'Give it one of "secret", "secretEnv" and "public": true.',
    );
  }
  const [audience, claims] = [client.field('audience'), client.field('claims')];
  return {
    id,
    secret,
    redirectUris: client.field('redirectUris').list((uris) => uris.map(checkRedirectUri)),
    scopes: client.field('scopes').list(parseScopes),
    roles: client.field('roles').list(parseRoles),
    ...(audience.given && { audience: audience.text(parseAudience) }),
    ...(claims.given && { claims: claims.object(checkClaims) }),
  };
}

/** The field `name`, or the variable that its sibling `nameEnv` names. */
function secretOf(
  entry: Place,
  name: string,
  env: Environment,
  check: (secret: string) => string,
): string | null {
  const [direct, variable] = [entry.field(name), entry.field(`${name}Env`)];
  if (!variable.given) return direct.given ? direct.text(check) : null;
  if (direct.given) entry.fail(`It has both "${name}" and "${name}Env".`, 'Leave one out.');
  return variable.text((key) => {
    const value = env[key];
    if (typeof value === 'string') return check(value);
    // The name is left out, since it may be the secret in the wrong field.
    return variable.fail('The variable that it names is not set.', 'Set it, and import again.');
  });
}

function checkDistinct(entries: Place[], field: string, fold: (name: string) => string): void {
  const seen = new Map<string, Place>();
  for (const entry of entries) {
    const name = entry.field(field).text(fold);
    const first = seen.get(name);
    if (first) entry.field(field).fail(`It repeats that of ${first.path}.`, 'Keep one of the two.');
    seen.set(name, entry);
  }
}

class PlacedError extends AuthctlError {}

/** A value in the file, which knows where it is. Null counts as left out. */
class Place {
  constructor(
    private readonly value: unknown,
    readonly path: string,
  ) {}

  get given(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  withFields(known: readonly string[]): this {
    const hint = `Its fields are: ${known.join(', ')}.`;
    if (!isObject(this.value)) this.fail('It must be an object.', hint);
    const unknown = Object.keys(this.value).find((name) => !known.includes(name));
    if (unknown !== undefined) this.fail(`There is no field "${excerpt(unknown, 40)}".`, hint);
    return this;
  }

  field(name: string): Place {
    return new Place((this.value as JsonObject)[name], this.path ? `${this.path}.${name}` : name);
  }

  items(): Place[] {
    const items = this.value ?? [];
    if (!Array.isArray(items)) this.fail('It must be a list.', 'Write it like [{ ... }, { ... }].');
    return items.map((item, index) => new Place(item, `${this.path}[${index}]`));
  }

  flag(): boolean {
    const flag = this.value ?? false;
    if (typeof flag === 'boolean') return flag;
    return this.fail('It must be true or false.', 'Write one of those words, without quotes.');
  }

  text(check: (text: string) => string): string {
    const { value } = this;
    if (typeof value === 'string' && value !== '') return this.#checked(value, check);
    if (!this.given) this.fail('It is missing.', 'Add it.');
    const hint = value === '' ? 'Fill it in.' : 'Write it in double quotes.';
    return this.fail('It must be a string that is not empty.', hint);
  }

  list(check: (list: string[]) => string[]): string[] {
    const list = this.value ?? [];
    if (isStringArray(list)) return this.#checked(list, check);
    return this.fail('It must be a list of strings.', 'Write it like ["one", "two"].');
  }

  object(check: (object: JsonObject) => JsonObject): JsonObject {
    const object = this.value ?? {};
    if (isObject(object)) return this.#checked(object, check);
    return this.fail('It must be an object.', 'Write it like { "team": "core" }.');
  }

  fail(message: string, hint?: string): never {
    throw new PlacedError('invalid_input', `${this.path || 'The top level'}: ${message}`, { hint });
  }

  #checked<T>(value: T, check: (value: T) => T): T {
    try {
      return check(value);
    } catch (error) {
      if (!(error instanceof AuthctlError) || error instanceof PlacedError) throw error;
      const namesFlag = error.hint?.includes('--');
      return this.fail(
        excerpt(error.message),
        namesFlag ? 'Change it, or leave it out.' : error.hint,
      );
    }
  }
}
