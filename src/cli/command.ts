import { Command, CommanderError, type Help } from 'commander';
import { usage } from '../support/usage.js';
import { HelpPage } from './help/page.js';

/** What help and the man page say of a command. */
export interface CommandText {
  /** One line, for lists. */
  readonly summary: string;
  /** Paragraphs that follow the summary. */
  readonly details?: readonly string[];
  /** Commands to copy, the most common first. Each may end in `  # a comment`. */
  readonly examples: readonly string[];
}

/** A command whose help has examples. */
export class DocumentedCommand extends Command {
  readonly examples: readonly string[];

  constructor(name: string, { summary, details = [], examples }: CommandText) {
    super(name);
    this.examples = examples;
    this.enablePositionalOptions();
    this.summary(summary).description([`${summary}.`, ...details].join('\n\n'));
  }

  /** Adds subcommands. */
  with(...commands: Command[]): this {
    for (const subcommand of commands) this.addCommand(subcommand);
    return this;
  }

  override createHelp(): Help {
    return new HelpPage(this.examples);
  }
}

/** commander's error, with the command whose arguments it could not parse. */
export class ParseError extends CommanderError {
  constructor(
    { exitCode, code, message }: CommanderError,
    readonly command: Command,
  ) {
    super(exitCode, code, message);
  }
}

/** Starts the definition of a command. */
export function command(name: string, text: CommandText): DocumentedCommand {
  return new DocumentedCommand(name, text);
}

/** The subcommand of `parent` with this name. */
export function subcommand(parent: Command, name: string | undefined): Command | undefined {
  return parent.commands.find((it) => it.name() === name);
}

/** The command that `words` lead to from `start`, if each of them names one. */
export function commandAt(start: Command, words: readonly string[]): Command | undefined {
  return words.reduce<Command | undefined>((it, word) => it && subcommand(it, word), start);
}

/** The words that lead from `authctl` to a command. */
export function wordsTo(target: Command): string[] {
  return target.parent ? [...wordsTo(target.parent), target.name()] : [];
}

/** Parses a flag that may be repeated. */
export function collect(value: string, previous: readonly string[] = []): string[] {
  return [...previous, value];
}

/** Parses a flag's text. An empty one, as from a variable that is not set, must not pass for none. */
export function notEmpty(flag: string): (text: string) => string {
  return (text) => {
    if (text.trim() !== '') return text.trim();
    throw usage(`${flag} is empty.`, 'Give it a value, or leave it out.');
  };
}
