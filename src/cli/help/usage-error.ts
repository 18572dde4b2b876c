import type { Command, CommanderError } from 'commander';
import { AuthctlError } from '../../core/errors.js';
import { adviseOnPiping } from '../../login/options.js';
import { usage } from '../../support/usage.js';
import { DocumentedCommand, ParseError, wordsTo } from '../command.js';
import { guessCommand, guessFlag, guessSpelling, helpFor, isDestructive } from './guesses.js';

/** Turns commander's complaint into an error that repeats no secret, and says what to type. */
export function usageError(error: CommanderError, profiles: readonly string[] = []): AuthctlError {
  const complaint = error.message.replace(/^error: /, '');
  const text = withoutSecrets(complaint);
  const message = text.charAt(0).toUpperCase() + text.slice(1).replace(/\.?$/, '.');
  if (!(error instanceof ParseError)) return new AuthctlError('usage', message);

  const { command } = error;
  const fallback = `\`${helpFor(command)}\` shows ${command.commands.length > 0 ? 'the commands' : 'how to use it'}.`;
  const hint = guess(error, complaint) ?? guessProfile(error, profiles) ?? fallback;
  return usage(message, hint);
}

/** A word as a message may repeat it. Anything but a short plain word or number could be a secret. */
export function repeatable(word: string): string {
  return /^([a-z-]{0,20}|-?[\d.]{1,5})$/.test(word) ? word : '...';
}

function withoutSecrets(complaint: string): string {
  return complaint
    .replace(/(?<=^unknown command ').*(?='$)/s, repeatable)
    .replace(/(?<=^unknown option ')(--[a-z-]{0,30}|-\w|)(.*)(?='$)/s, (_, flag: string, rest) =>
      rest ? `${flag}...` : flag,
    )
    .replace(
      /(?<=^(?:option '[^']*' argument|command-argument value) ').*(?=' is invalid)/s,
      repeatable,
    );
}

function guess({ code, command }: ParseError, complaint: string): string | undefined {
  const words = [...wordsTo(command), ...command.args];
  switch (code) {
    case 'commander.unknownCommand':
      return (
        guessCommand(programOf(command), words) ?? guessSpelling(command, command.args[0] ?? '')
      );
    case 'commander.unknownOption': {
      const flag = complaint.slice(complaint.indexOf("'") + 1, -1);
      const withToken = command.name() === 'login' && flag.startsWith('--with-token=');
      return adviseOnPiping({ withToken }) ?? guessFlag(command, flag);
    }
    case 'commander.excessArguments':
      return command.name() === 'verify'
        ? guessFlag(command, '--token')
        : (adviseOnPiping(command.opts()) ?? guessCommand(programOf(command), words));
    case 'commander.missingArgument':
      return exampleOf(command);
    default:
      return undefined;
  }
}

/** Where a word that the command has no place for is the name of a profile. */
function guessProfile(
  { code, command }: ParseError,
  profiles: readonly string[],
): string | undefined {
  const name = command.args.find((word) => profiles.includes(word));
  if (!name || !/excessArguments|unknownCommand/.test(code)) return undefined;
  const isGroup = command.commands.length > 0;
  if (isGroup && command.args.length === 1) return `Did you mean \`authctl switch ${name}\`?`;
  // In `profile login work`, the word that has no place is not the name.
  if (isGroup && command.args[0] !== name) return undefined;
  const advice = `To use the profile '${name}', put --profile before its name`;
  const hasFlags = Object.keys(command.opts()).some(
    (it) => command.getOptionValueSource(it) === 'cli',
  );
  return command.args.length === 1 && !hasFlags
    ? `${advice}: \`${['authctl', ...wordsTo(command), '--profile', name].join(' ')}\`.`
    : `${advice}.`;
}

function exampleOf(command: Command): string | undefined {
  const examples = command instanceof DocumentedCommand ? command.examples : [];
  const [example] = examples.find((it) => !isDestructive(it))?.split(/ {2,}# /) ?? [];
  return example && `For example: \`${example}\``;
}

function programOf(command: Command): Command {
  return command.parent ? programOf(command.parent) : command;
}
