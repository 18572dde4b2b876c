import { Option, type Command } from 'commander';
import { parseResource } from '../config/resource.js';
import type { Target } from '../config/target.js';
import { parseScopes } from '../support/scopes.js';
import { notEmpty } from './command.js';

/** Gives `command` the flags that ask for another API's token. */
export function withTargetFlags<T extends Command>(command: T): T {
  const options = [
    new Option('--audience <audience>', 'a token for the API with this name').argParser(
      notEmpty('--audience'),
    ),
    new Option('--resource <url>', 'a token for the API at this address').argParser(parseResource),
    new Option('--scope <scope>', 'a token with this scope; repeatable').argParser(addScopes),
  ];
  for (const option of options) command.addOption(option.conflicts('idToken'));
  return command;
}

/** Gives `command` the flag that chooses the profile and the target by a URL. */
export function withForFlag<T extends Command>(command: T): T {
  return command.option('--for <url>', 'the token that `authctl api` would send to this URL');
}

/** The target among a command's parsed options. */
export function targetOf(options: object): Target {
  const { audience, resource, scope } = options as Target & { scope?: string[] };
  return { audience, resource, scopes: scope };
}

function addScopes(text: string, previous: string[] | undefined): string[] {
  const scopes = notEmpty('--scope')(parseScopes([text]).join(' '));
  return parseScopes([...(previous ?? []), scopes]);
}
