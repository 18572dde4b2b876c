import type { Variables } from '../config/variables.js';
import type { User } from '../methods/user.js';
import type { Sessions } from '../session/sessions.js';
import type { Workspace } from '../session/workspace.js';

/** One answer to choose. */
export interface PromptChoice<T> {
  readonly name: string;
  readonly value: T;
  readonly description?: string;
}

/** How a login talks with the user, without knowing of terminals. */
export interface Dialogue extends User {
  /** Whether someone is there to answer. Only then may the questions below be asked. */
  readonly present: boolean;
  /** Whether a browser would open in front of the user. */
  readonly hasBrowser: boolean;
  /** Whether any question has been answered yet. */
  hasAnswered(): boolean;
  /** Tells of progress. `emphasis` follows the text, and stands out. */
  note(text: string, emphasis?: string): void;
  /** `check` throws to have the question asked again. */
  text(question: string, check: (answer: string) => unknown, initial?: string): Promise<string>;
  newPassword(question: string): Promise<string>;
  select<T>(question: string, choices: readonly PromptChoice<T>[]): Promise<T>;
  confirm(question: string, initial: boolean): Promise<boolean>;
}

/** What a login works with. */
export interface LoginHost {
  readonly workspace: Workspace;
  readonly sessions: Sessions;
  readonly variables: Variables;
  readonly user: Dialogue;
}
