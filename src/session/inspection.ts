import { checkSecure } from '../config/login-profile.js';
import { sameIssuer } from '../config/issuer-url.js';
import { overlay, type Overrides, type Profile } from '../config/profile.js';
import { profilesAt, selectProfile } from '../config/selection.js';
import type { Settings } from '../config/settings.js';
import { clientIn, namesIssuer, type Variables } from '../config/variables.js';
import { bearerProviders } from '../methods/bearer-providers.js';
import type { ClientCredentials } from '../oauth/access.js';
import type { Inspection } from '../oauth/jwt.js';
import { defined } from '../support/json.js';
import { issuerOf } from './issuer.js';
import type { Workspace } from './workspace.js';

/** Judges tokens for `authctl verify`, and stores nothing. */
export class Inspector {
  readonly profile: Profile;
  readonly #client: ClientCredentials | undefined;

  /** It uses the selected profile, unless `flags` name another issuer. */
  constructor(
    private readonly workspace: Workspace,
    variables: Variables,
    flags: Overrides,
    name?: string,
  ) {
    const all = workspace.settings.read();
    const { issuer } = flags;
    // The client in the variables belongs to their issuer, and must not go to another.
    const apply = !issuer || namesIssuer(variables, issuer);
    const selected = apply || name ? selectProfile(all, variables, name) : undefined;
    const base =
      selected && sameIssuer(issuer ?? selected.settings.issuer, selected.settings.issuer)
        ? selected
        : profileAt(all, issuer ?? '');
    const settings = overlay(base.settings, {
      ...defined({ audience: variables.audience }),
      ...flags,
    });
    if (!base.local) checkSecure(settings);
    this.profile = { ...base, settings };
    this.#client = apply ? clientIn(variables) : undefined;
  }

  inspect(token: string): Promise<Inspection> {
    const { trusted } = issuerOf(this.workspace, this.profile);
    const [jwt, opaque] = bearerProviders(trusted, this.#client);
    return (jwt.takes(token) ? jwt : opaque).inspect(token);
  }
}

function profileAt(all: Settings, issuer: string): Profile {
  const [name] = profilesAt(all, { issuer });
  return name === undefined
    ? { name: 'new', settings: { issuer }, local: false }
    : { name, settings: all.get(name), local: all.isLocal(name) };
}
