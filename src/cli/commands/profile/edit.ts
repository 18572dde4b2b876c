import type { Command } from 'commander';
import { sameIssuer } from '../../../config/issuer-url.js';
import { checkNameIsFree, checkSecure } from '../../../config/login-profile.js';
import { certificateOf, overlay, type Overrides } from '../../../config/profile.js';
import { presetFor } from '../../../oauth/presets.js';
import { usage } from '../../../support/usage.js';
import { setupCommand } from '../../../tools/bound.js';
import type { Cli } from '../../cli.js';
import { collect, command } from '../../command.js';
import { warnOfOtherProfile } from '../../identity-view.js';
import { FLAG_NAMES, overridesOf, withProfileFlags } from '../../profile-flags.js';
import { show } from './show.js';

/** `authctl profile add` */
export function defineAdd(cli: Cli): Command {
  const examples = ['authctl profile add work --issuer https://id.example.com --client-id cli'];
  return withProfileFlags(command('add', { summary: 'Create a profile', examples }))
    .argument('<name>', 'a name for the profile')
    .action((name: string, options: object) => add(cli, name, options));
}

/** `authctl profile set` */
export function defineSet(cli: Cli): Command {
  const definition = command('set', {
    summary: "Change a profile's settings",
    details: [
      'A repeatable flag replaces the whole list. A new audience, resource or scope applies from the next token if the issuer allows that. Other changes apply from the next login.',
    ],
    examples: ['authctl profile set work --scope "openid deploy" --unset audience'],
  }).option('--unset <setting>', 'remove a setting, named like its flag; repeatable', collect);
  return withProfileFlags(definition)
    .argument('<profile>', 'the profile to change')
    .action((name: string, options: object) => set(cli, name, options));
}

/** `authctl profile use` */
export function defineUse(cli: Cli): Command {
  return command('use', {
    summary: 'Make a profile the current one, like `authctl switch`',
    examples: ['authctl profile use work'],
  })
    .argument('<profile>', 'the profile to use')
    .action(async (name: string) => {
      await cli.workspace.settings.update((settings) => settings.use(name));
      show(cli, name, `Now using profile '${name}'`);
      warnOfOtherProfile(cli, name);
    });
}

async function add(cli: Cli, name: string, options: object): Promise<void> {
  const overrides = overridesOf(options);
  const issuer = overrides.issuer ?? presetFor(overrides).issuer;
  if (!issuer) throw usage('A profile needs an issuer.', 'Pass --issuer URL.');
  const profile = overlay({ issuer }, overrides);
  checkSecure(profile);
  await checkCertificate(profile);
  await cli.workspace.settings.update((settings) => {
    checkNameIsFree(settings, name);
    settings.put(name, profile);
  });
  show(cli, name, `Added profile '${name}'. Log in with \`authctl login --profile ${name}\``);
}

async function set(cli: Cli, name: string, options: { unset?: string[] }): Promise<void> {
  const removals = (options.unset ?? []).map((flag) => [settingToUnset(flag), undefined]);
  const overrides = { ...(Object.fromEntries(removals) as object), ...overridesOf(options) };
  if (Object.keys(overrides).length === 0) {
    throw usage('Name a setting to change.', 'See `authctl profile set --help` for the settings.');
  }
  if (overrides.certFile ?? overrides.certKeyFile)
    await checkCertificate({ ...cli.workspace.settings.read().unchecked(name), ...overrides });
  await cli.workspace.settings.update((settings) => {
    const changed = overlay({ issuer: '', ...settings.unchecked(name) }, overrides);
    settings.put(name, changed);
    if (!settings.isLocal(name)) checkSecure(changed);
  });
  show(cli, name, `Changed profile '${name}'`);
  if (!overrides.issuer) return;
  const all = cli.workspace.settings.read();
  const hasMoved = (other: string): boolean =>
    other === name || (all.isLocal(name) && all.isLocal(other));
  for (const binding of all.bindings()) {
    if (!hasMoved(binding.profile) || sameIssuer(binding.issuer, overrides.issuer)) continue;
    cli.output.warn(
      `${binding.target} gets no token of the new issuer until you run \`${setupCommand(binding)}\`.`,
    );
  }
}

function settingToUnset(flag: string): string {
  const optional = [...FLAG_NAMES].filter(([setting]) => setting !== 'issuer');
  const [setting] = optional.find(([, name]) => name === flag) ?? [];
  if (setting) return setting;
  throw usage(
    `There is no optional setting '${flag}'.`,
    `Use one of ${optional.map(([, name]) => name).join(', ')}.`,
  );
}

async function checkCertificate(settings: Overrides): Promise<void> {
  const files = certificateOf(settings);
  if (files)
    await (await import('../../../net/client-certificate.js')).readClientCertificate(files);
}
