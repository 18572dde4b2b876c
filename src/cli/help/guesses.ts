import type { Command } from 'commander';
import { closestNames } from '../../support/spelling.js';
import { wordsTo, subcommand } from '../command.js';
import { ADVICE, COMMANDS, FLAGS, meaningsOf, PREFIXES, SYNONYMS } from './habits.js';

/** People paste a hint without reading it, so none offers one of these to run. */
const DESTRUCTIVE = /^(logout|remove|rotate|--force|--all|--unset|--remove.*)$/;

/** The most words that a phrase in COMMANDS has. */
const LONGEST_PHRASE = 3;

/**
 * The command that `words`, typed after `authctl`, stand for in other tools. The hint is made of
 * authctl's own words alone, since any of the user's could be a secret.
 */
export function guessCommand(program: Command, typed: readonly string[]): string | undefined {
  const words = typed.map((word) => word.toLowerCase());
  while (words.length > 1 && PREFIXES.split(', ').includes(words[0] ?? '')) words.shift();
  for (let length = LONGEST_PHRASE; length > 0; length--) {
    const [meant] = meaningsOf(words.slice(0, length).join(' '), COMMANDS);
    // `profiles` alone means `profile list`, but `profiles add` leads to a subcommand of its own.
    if (meant && !(length === 1 && follow(program, words)?.parent?.parent))
      return didYouMean(meant);
  }
  const found = follow(program, words) ?? followWithoutGroup(program, words);
  const wasTyped = found && wordsTo(found).every((word, index) => word === typed[index]);
  return found && !wasTyped ? didYouMean(runnable(found)) : undefined;
}

/** The subcommand of `parent` that `word` is a slip for. */
export function guessSpelling(parent: Command, word: string): string | undefined {
  const names = parent.commands.map((it) => it.name());
  const meant = subcommand(parent, closest(word, names));
  return meant && didYouMean(runnable(meant));
}

/** What to use in place of a flag that `command` does not have. */
export function guessFlag(command: Command, typed: string): string | undefined {
  const [name = ''] = typed.split('=');
  const flags = flagsOf(command);
  const fits = (hint: string): boolean =>
    (hint.replace(/`.*?`/g, '').match(/--[a-z-]+/g) ?? []).every((it) => flags.includes(it));
  // vault writes long flags with one dash, and a short flag may have its value attached.
  const spellings = name.startsWith('--') ? [name] : [`-${name}`, name.slice(0, 2)];
  for (const flag of spellings) {
    if (flags.includes(flag) && !DESTRUCTIVE.test(flag)) return `Did you mean ${flag}?`;
    const usage = meaningsOf(flag, FLAGS).find((it) => flags.includes(it.split(' ')[0] ?? ''));
    const hint = usage ? offerFlag(command, usage) : meaningsOf(flag, ADVICE).find(fits);
    if (hint) return hint;
  }
  const owner = command.commands.find((it) => flagsOf(it).includes(name));
  if (owner && !DESTRUCTIVE.test(name)) {
    return `A flag goes after its command. \`${helpFor(owner)}\` shows how.`;
  }
  const meant = closest(name, flags);
  return meant && `Did you mean ${meant}?`;
}

/** The command that prints the help of `command`. */
export function helpFor(command: Command): string {
  return ['authctl', 'help', ...wordsTo(command)].join(' ');
}

/** Whether a command line takes something away. */
export function isDestructive(line: string): boolean {
  return line.split(' ').some((word) => DESTRUCTIVE.test(word));
}

/** Walks down from `start` as far as `words`, or their synonyms, name subcommands. */
function follow(start: Command, words: readonly string[]): Command | undefined {
  let reached = start;
  for (const word of words) {
    const names = [word, ...meaningsOf(word, SYNONYMS)];
    const next = names.map((name) => subcommand(reached, name)).find((it) => it !== undefined);
    if (next) reached = next;
    // `config configurations` is two words for `profile`.
    else if (!names.includes(reached.name())) break;
  }
  return reached === start ? undefined : reached;
}

/** `serve` and `users list` lack only the `dev` before them. A loose verb such as `get` could be anything. */
function followWithoutGroup(program: Command, words: readonly string[]): Command | undefined {
  return program.commands
    .map((group) => follow(group, words))
    .find(
      (it) => it && (it.name() === words[0] || it.commands.length > 0 || wordsTo(it).length > 2),
    );
}

/** The name that `word` is a slip for, unless it might be a destructive one. */
function closest(word: string, names: readonly string[]): string | undefined {
  const candidates = closestNames(word, names);
  return candidates.some((name) => DESTRUCTIVE.test(name)) ? undefined : candidates[0];
}

function offerFlag(command: Command, usage: string): string {
  const [flag = '', value] = usage.split(' ');
  if (command.parent ? !runsAsItIs(command) : flag !== '--version') {
    return `Did you mean ${flag === '--method' ? usage : flag}?`;
  }
  const line = ['authctl', ...wordsTo(command), usage].join(' ');
  const isExample = value !== undefined && flag !== '--method';
  return isExample ? `Did you mean ${flag}? For example: \`${line}\`` : didYouMean(line);
}

/** `command` itself if that is safe and complete, else its help. */
function runnable(command: Command): string {
  return runsAsItIs(command) ? ['authctl', ...wordsTo(command)].join(' ') : helpFor(command);
}

function runsAsItIs(command: Command): boolean {
  const needsMore =
    command.commands.length > 0 || command.registeredArguments.some((it) => it.required);
  return !needsMore && !isDestructive(command.name());
}

function didYouMean(line: string): string {
  const [, topic] = /^authctl help (.+)/.exec(line) ?? [];
  return topic ? `\`${line}\` shows how to do that.` : `Did you mean \`${line}\`?`;
}

function flagsOf(command: Command): string[] {
  return command
    .createHelp()
    .visibleOptions(command)
    .flatMap(({ long }) => long ?? []);
}
