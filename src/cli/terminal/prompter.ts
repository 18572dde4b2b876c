import { AuthctlError, messageOf } from '../../core/errors.js';
import type { PromptChoice } from '../../login/host.js';
import { printable } from '../../support/text.js';

type Question = { type: string; message: string } & Record<string, unknown>;

/** Asks the user, on stderr, so that `$(authctl token)` can prompt. inquirer loads on first use. */
export class Prompter {
  /** True once the user has answered a question. */
  hasAnswers = false;

  /** `check` throws to have the question asked again. */
  async text(
    message: string,
    check: (answer: string) => unknown,
    initial?: string,
  ): Promise<string> {
    const validate = (answer: string): Promise<string | true> =>
      problemWith(() => check(answer.trim()));
    const question = { type: 'input', message, validate, default: initial && printable(initial) };
    return (await this.#ask<string>(question)).trim();
  }

  /** Nothing is echoed. The terminal is in raw mode, so a paste of any length arrives whole. */
  secret(message: string): Promise<string> {
    const validate = (answer: string): string | true => answer !== '' || 'Type or paste it.';
    return this.#ask({ type: 'password', message, validate });
  }

  /** A password typed twice alike. */
  async newPassword(message: string): Promise<string> {
    let password = await this.secret(message);
    while (password !== (await this.secret('Again'))) {
      password = await this.secret(`The passwords did not match. ${message}`);
    }
    return password;
  }

  select<T>(message: string, choices: readonly PromptChoice<T>[]): Promise<T> {
    return this.#ask({ type: 'select', message, choices });
  }

  confirm(message: string, initial: boolean): Promise<boolean> {
    return this.#ask({ type: 'confirm', message, default: initial });
  }

  async #ask<T>(question: Question): Promise<T> {
    const answer = await ask<T>(question);
    this.hasAnswers = true;
    return answer;
  }
}

/** A check for `text` that wants any answer at all. */
export function required(answer: string): void {
  if (answer === '') throw new Error('This cannot be empty.');
}

/** The error for Ctrl-C. */
export function cancelled(): AuthctlError {
  return new AuthctlError('cancelled', 'Cancelled.');
}

async function ask<T>(question: Question): Promise<T> {
  const { createPromptModule } = await import('inquirer');
  const prompt = createPromptModule({ output: process.stderr });
  // At Ctrl-D the prompt never settles, and Node would exit with status 0 for want of work.
  let abandon = (): void => undefined;
  const abandoned = new Promise<never>((_, reject) => (abandon = () => reject(cancelled())));
  process.once('beforeExit', abandon);
  try {
    const asked = { ...question, name: 'answer', message: printable(question.message) };
    const answers = await Promise.race([prompt([asked as never]), abandoned]);
    return answers.answer as T;
  } catch (error) {
    throw error instanceof Error && error.name === 'ExitPromptError' ? cancelled() : error;
  } finally {
    process.off('beforeExit', abandon);
  }
}

async function problemWith(check: () => unknown): Promise<string | true> {
  try {
    await check();
    return true;
  } catch (error) {
    const hint = error instanceof AuthctlError ? error.hint : undefined;
    return printable([messageOf(error), hint].join(' '));
  }
}
