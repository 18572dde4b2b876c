import { isRefusal, type AuthenticationError } from '../core/errors.js';
import { parseClaims } from '../dev/claim-flags.js';
import type { LocalIssuer } from '../dev/local-issuer.js';
import type { Persona } from '../dev/persona.js';
import { checkUsername, parseRoles } from '../dev/users.js';
import { onlyDpopKey, type ClientCredentials } from '../oauth/access.js';
import type { Session } from '../session/session.js';
import { words } from '../support/text.js';
import { LoginRequest, type Method } from './method.js';
import type { User } from './user.js';

/** The options of `login --as`. */
export interface AsOptions {
  readonly as?: string;
  readonly role?: readonly string[];
  readonly claim?: readonly string[];
}

/** A request for local tokens without a password: `login --as`, or the renewal of a local login. */
export class PersonaRequest extends LoginRequest<Persona> {
  constructor(
    persona: Persona,
    readonly kind = 'as',
  ) {
    super(persona);
  }

  endsSession(error: AuthenticationError): boolean {
    return isRefusal(error);
  }
}

/** Any local identity. A password would protect nothing, since the OS user owns the signing key. */
export const as: Method<AsOptions> = {
  name: 'as',
  title: 'Just pick a name, with no password',
  signsIn: false,
  needs: 'nothing',
  ownsToken: () => true,
  only: 'local',
  flags: [
    { flags: '--as <name>', description: 'become a local development identity, with no password' },
    { flags: '--role <role>', description: 'with --as: a role; repeatable', repeatable: true },
    {
      flags: '--claim <key=value>',
      description: 'with --as: a claim, or key:=JSON; repeatable',
      repeatable: true,
    },
  ],
  selectedBy: (options) => (options.as === undefined ? undefined : '--as'),
  async request(user, { as: name, role = [], claim = [] }) {
    const username = name ?? (await user.ask('Name to log in as', 'Pass --as.', checkUsername));
    return new PersonaRequest({
      username: checkUsername(username),
      roles: parseRoles(name === undefined ? await askRoles(user) : role),
      claims: parseClaims(claim),
    });
  },
  renew(session) {
    const persona = sessionPersona(session);
    return persona && new PersonaRequest(persona, session.method);
  },
};

/** Asks for the roles of a local identity. */
export async function askRoles(user: User): Promise<string[]> {
  const question = 'Roles, if any (such as: admin ops)';
  return words((await user.ask(question, 'Pass --role.', () => undefined)).replaceAll(',', ' '));
}

/** A session of the built-in issuer. It is renewed by signing again, which needs no server. */
export async function localSession(
  issuer: LocalIssuer,
  persona: Persona,
  method: string,
  client: ClientCredentials = {},
): Promise<Session> {
  const registered = issuer.users.find(persona.username) !== undefined;
  const { login = crypto.randomUUID() } = persona;
  const renewal = { type: 'local', persona: { ...persona, registered, login } };
  const { settings } = issuer;
  const dpop = settings.dpop ? await import('../oauth/dpop.js') : undefined;
  const dpopKey = dpop && (client.dpopKey ?? (await dpop.createDpopKey()));
  const terms = {
    audience: settings.audience ?? settings.resource,
    jkt: dpopKey && (await dpop.thumbprintOf(dpopKey)),
  };
  const access = await issuer.signIn({ ...persona, login }, terms);
  return { ...access, method, settings, client: onlyDpopKey({ dpopKey }), renewal };
}

/** Who a session of the built-in issuer is for. */
export function sessionPersona({ renewal }: Session): Persona | undefined {
  return (renewal as { persona?: Persona } | undefined)?.persona;
}
