import { standInOf, type Variables } from '../config/variables.js';
import { AuthctlError } from '../core/errors.js';
import { fail, pass, skip, type Check } from '../oauth/checks.js';
import type { Workspace } from '../session/workspace.js';
import { removeCommand, selectBound } from './bound.js';
import { TOOLS } from './index.js';
import { OTHER_VERSION } from './own-command.js';
import { hostOf } from './set-up.js';
import type { Bound, Configuration } from './tool.js';

/** Tries what `authctl setup` wrote, for every binding of every profile. It asks for no token. */
export async function checkTools(
  workspace: Workspace,
  variables: Variables,
  version: string,
): Promise<Check[]> {
  const checks: Check[] = [];
  for (const tool of TOOLS) {
    const host = hostOf(workspace, tool, version);
    const configuration = await tool.configuration(host);
    try {
      for (const binding of configuration.held?.list() ?? host.bindings())
        checks.push(await checkBinding(workspace, variables, configuration, binding));
    } catch (error) {
      if (!(error instanceof AuthctlError)) throw error;
      // A tool's file that cannot be read may well have nothing to do with authctl.
      const status = configuration.held ? skip : fail;
      checks.push({ ...status(tool.name, error.message), hint: error.hint });
    }
  }
  return checks;
}

/** A warning for each binding whose tool starts another version, which may refuse our settings. */
export async function otherVersionWarnings(
  workspace: Workspace,
  variables: Variables,
  version: string,
): Promise<string[]> {
  return (await checkTools(workspace, variables, version))
    .filter(({ detail }) => detail.includes(OTHER_VERSION))
    .map(
      ({ name, detail, hint = '' }) =>
        `${name} may get no more tokens for ${detail}. An older copy refuses the settings as they are now. ${hint}`,
    );
}

async function checkBinding(
  workspace: Workspace,
  variables: Variables,
  configuration: Configuration,
  binding: Bound,
): Promise<Check> {
  const { tool, target, profile } = binding;
  const settings = workspace.settings.read();
  try {
    const selection = selectBound(settings, variables, binding);
    await configuration.check(binding);
    const hasLogin =
      standInOf(selection.variables) ?? workspace.repository(profile).store.location();
    const lack = hasLogin ? '' : `, which still needs \`authctl login --profile ${profile}\``;
    return pass(tool, `${target} uses profile '${profile}'${lack}`);
  } catch (error) {
    if (!(error instanceof AuthctlError)) throw error;
    if (!settings.has(profile) && !standInOf(variables)) {
      const hint = `Create that profile, or run \`${removeCommand(binding)}\`.`;
      return fail(tool, `${target}: there is no profile '${profile}'`, hint);
    }
    return fail(tool, `${target}: ${error.message}`, error.hint);
  }
}
