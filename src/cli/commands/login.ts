import { Option, type Command } from 'commander';
import { METHODS } from '../../methods/index.js';
import type { Cli } from '../cli.js';
import { collect, command } from '../command.js';
import { printIdentity, warnOfOtherProfile, warnOfOverride } from '../identity-view.js';
import { logIn } from '../../login/log-in.js';
import type { LoginOptions } from '../../login/options.js';
import { overridesOf, withProfileFlags } from '../profile-flags.js';
import { noteSpacedRole } from '../role-note.js';
import { standsForPipe } from '../terminal/secret-input.js';
import { loginHost } from '../terminal/user.js';

/** `authctl login` */
export function define(cli: Cli): Command {
  const login = command('login', {
    summary: 'Log in, and keep the session',
    details: [
      'An issuer is the server that logs you in, such as Keycloak, Entra ID or Okta. Given the address of an API, authctl asks the API for its issuer. On a terminal it asks you for whatever is missing.',
      'It opens the browser on a desktop. Over SSH it shows a code to enter on another device.',
      'After the login, its settings are saved as a profile, and that profile becomes current. A failed login changes nothing. No flag takes a secret as its value.',
    ],
    examples: [
      'authctl login',
      'authctl login https://id.example.com --client-id cli',
      'authctl login https://api.example.com',
      'authctl login --as alice --role admin',
      'authctl login --issuer https://id.example.com --with-token < token.txt',
    ],
  });
  for (const { flags, description, repeatable } of METHODS.flatMap((it) => it.flags ?? [])) {
    if (repeatable) login.option(flags, description, collect);
    else login.option(flags, description);
  }
  login
    .option('--no-browser', 'only print the address to open')
    .optionsGroup('Advanced options:')
    .option('--client-secret-file <file>', "read a confidential client's secret from a file")
    .addOption(
      new Option(
        '--private-key-file <file>',
        'prove the client with this PEM or JWK key',
      ).conflicts('clientSecretFile'),
    )
    .option('--no-remember', 'keep nothing that renews the session');
  return withProfileFlags(login)
    .argument('[url]', 'the address of an issuer or an API, or the name of a profile')
    .action(async (address: string | undefined, flags: LoginOptions & { browser: boolean }) => {
      const isBare = Object.keys(flags).every(
        (key) => login.getOptionValueSource(key) === 'default' || key === 'debug' || key === 'json',
      );
      // A secret or a file's name may look like a host, and must not be looked up as one.
      const isBareWord = address !== undefined && !address.includes('://') && !flags.tokenFile;
      const { profile, session } = await logIn(loginHost(cli, flags.browser), {
        ...flags,
        address,
        mayBeSecret: isBareWord && (await standsForPipe(address)),
        profile: cli.flags.profile,
        settings: overridesOf(flags),
        isBare: isBare && address === undefined,
      });
      cli.session = session;
      await printIdentity(cli, profile);
      noteSpacedRole(cli, flags.role);
      warnOfOverride(cli);
      warnOfOtherProfile(cli, profile.name);
    });
}
