import type { Command } from 'commander';
import { checkNameIsFree } from '../../../config/login-profile.js';
import { checkProfileName, LOCAL } from '../../../config/profile.js';
import { usage } from '../../../support/usage.js';
import { followRename, forgetProfile } from '../../../tools/profiles.js';
import type { Cli } from '../../cli.js';
import { command } from '../../command.js';

/** `authctl profile rename` */
export function defineRename(cli: Cli): Command {
  return command('rename', {
    summary: 'Give a profile another name',
    details: ['It stays logged in, and git, docker and kubectl go on using it.'],
    examples: ['authctl profile rename id.example.com work'],
  })
    .argument('<profile>', 'the profile to rename')
    .argument('<name>', 'its new name')
    .action((from: string, to: string) => rename(cli, from, to));
}

/** `authctl profile remove` */
export function defineRemove(cli: Cli): Command {
  return command('remove', {
    summary: 'Log out of a profile and remove it',
    examples: ['authctl profile remove work'],
  })
    .argument('<profile>', 'the profile to remove')
    .option('--force', 'also if its session cannot be opened')
    .action((name: string, { force }: { force?: boolean }) => remove(cli, name, force));
}

async function rename(cli: Cli, from: string, to: string): Promise<void> {
  const { workspace, output, variables } = cli;
  if (checkProfileName(from) === LOCAL) {
    throw usage(
      'The local profile cannot be renamed.',
      'It is the built-in issuer. `authctl status` lists the others.',
    );
  }
  // A rename that was cut off after saving the settings is finished by running it again.
  const before = workspace.settings.read();
  const isSaved = !before.has(from) && before.has(to) && before.sessionKey(to) !== to;
  if (!isSaved && from !== to) {
    await workspace.settings.update((settings) => {
      if (settings.clashWith(to) !== from) checkNameIsFree(settings, to);
      settings.rename(from, to);
    });
  }
  const { done, warnings } = await followRename(workspace, from, to);
  // This throws unless the old name was really there, or something was left to do.
  if (from === to || (isSaved && done.length === 0 && before.sessionKey(to) !== from))
    before.unchecked(from);
  output.result({ name: to, renamedFrom: from }, () => {
    output.success(`Renamed profile '${from}' to '${to}'`);
    for (const line of done) output.say(line, 2);
  });
  for (const warning of warnings) output.warn(warning);
  if (variables.profile === from)
    output.warn(`AUTHCTL_PROFILE still names '${from}'. Set it to '${to}'.`);
}

async function remove(
  { workspace, sessions, output }: Cli,
  name: string,
  force?: boolean,
): Promise<void> {
  if (name === LOCAL) {
    throw usage(
      'The local profile cannot be removed.',
      'To end its session, run `authctl logout --profile local`.',
    );
  }
  // This throws if there is no such profile.
  workspace.settings.read().unchecked(name);
  const logout = await sessions.logOut(name, force);
  const { done, warnings } = await forgetProfile(workspace, name);
  await workspace.settings.update((settings) => settings.remove(name));
  if (logout?.revocation.status === 'failed') output.warn(logout.revocation.detail);
  output.result({ name, removed: true }, () => {
    output.success(`Removed profile '${name}'`);
    for (const line of done) output.say(line, 2);
  });
  for (const warning of warnings) output.warn(warning);
}
