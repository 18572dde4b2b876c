import type { Command } from 'commander';
import { selectName, type Selection } from '../../config/selection.js';
import type { Settings } from '../../config/settings.js';
import type { Token } from '../../session/sessions.js';
import { selectBound, wantedBy } from '../../tools/bound.js';
import { TOOLS } from '../../tools/index.js';
import type { Options, Tool, HelperWish } from '../../tools/tool.js';
import { warnIfBound } from '../bound-warning.js';
import type { Cli } from '../cli.js';
import { command } from '../command.js';
import { supplyOf } from '../entry-point.js';
import { toolCommand } from '../tool-command.js';
import { version } from '../version.js';

/** `authctl credential` */
export function define(cli: Cli): Command {
  return command('credential', {
    summary: 'Answer git, docker or kubectl with a token',
    details: ['The tools run these themselves, once `authctl setup` has configured them.'],
    examples: ['authctl credential kubectl --profile work'],
  }).with(
    ...TOOLS.map((tool) => {
      const subcommand = toolCommand(tool.name, tool.credential);
      return subcommand.action(() => answer(cli, tool, subcommand.args[0], subcommand.opts()));
    }),
  );
}

async function answer(cli: Cli, tool: Tool, action = '', options: Options): Promise<void> {
  const { env, variables, output } = cli;
  let read: Settings | undefined;
  const settings = (): Settings => (read ??= cli.workspace.settings.read());
  const helper = await tool.helper();
  const reply = await helper.answer({
    env,
    version,
    action,
    options,
    input: () => process.stdin,
    bindings: () =>
      settings()
        .bindings()
        .filter((it) => it.tool === tool.name),
    selected: () => selectName(settings(), variables, cli.flags.profile),
    token: async (binding, wish = {}) =>
      boundToken(cli, selectBound(settings(), variables, binding), wish),
  });
  output.lines(reply.lines);
  if (reply.note) output.note(`authctl: ${reply.note}`);
  if ('error' in reply) throw reply.error;
  cli.exitCode = reply.exitCode ?? 0;
}

async function boundToken(
  cli: Cli,
  selection: Selection,
  { mayPrompt = false, ...wish }: HelperWish,
): Promise<Token> {
  const supply = await supplyOf(cli, selection, wantedBy(wish, selection), mayPrompt);
  cli.session = supply.first.session;
  await warnIfBound(cli, supply);
  return supply.first;
}
