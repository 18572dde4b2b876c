import { keepLatest } from '../../support/limits.js';
import type { Persona } from '../persona.js';
import { foldUsername } from '../users.js';

const MOST_GUESTS = 20;

/** Who the sign-in page offers at an issuer that has no users. */
const SAMPLES: readonly Persona[] = [
  { username: 'alice', roles: ['admin'] },
  { username: 'bob', roles: [] },
];

/** The users that people have made up on an open issuer's page. They last for the run. */
export class Guests {
  readonly #known = new Map<string, Persona>();

  /** A sample's roles are only for its button. Otherwise a click would change what a test gets. */
  remember(persona: Persona): void {
    if (SAMPLES.includes(persona)) return;
    keepLatest(this.#known, MOST_GUESTS, foldUsername(persona.username), persona);
  }

  /** Who a name stands for: as it was last made up, or else with nothing added. */
  named(username: string): Persona {
    return this.#known.get(foldUsername(username)) ?? { username };
  }

  /** The latest first. */
  list(withSamples = false): Persona[] {
    const samples = withSamples ? SAMPLES.filter((it) => !this.#known.has(it.username)) : [];
    return [...[...this.#known.values()].reverse(), ...samples];
  }

  forget(): void {
    this.#known.clear();
  }
}
