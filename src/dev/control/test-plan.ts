import type { Environment } from '../../support/environment.js';
import { quietly } from '../../support/quietly.js';
import { printable } from '../../support/text.js';
import { systemClock } from '../../support/time.js';
import { usage } from '../../support/usage.js';
import { parseAudience } from '../clients.js';
import { checkTeam } from '../import-file.js';
import { parseServedIssuer } from '../issuer-name.js';
import { parseProduct } from '../products/index.js';
import type { Plan } from '../run.js';
import { parsePort } from '../server/address.js';
import { advising, optionsIn, secondsOf, textOf } from './options.js';

const OPTIONS = [
  'users',
  'clients',
  'like',
  'issuer',
  'audience',
  'ttl',
  'refreshTtl',
  'rotation',
  'https',
  'port',
  'log',
];

/** The run that the options of `startIssuer` ask for. */
export function planFor(given: unknown, env: Environment): Plan {
  const options = optionsIn(given, OPTIONS);
  const { users, clients, ttl, refreshTtl, rotation, https, port, log } = options;
  const parsed = <T>(name: string, parse: (text: string) => T): T | undefined =>
    options[name] === undefined ? undefined : parse(textOf(name, options[name]));
  if (rotation !== undefined && typeof rotation !== 'boolean')
    throw usage('rotation must be true or false.');
  const issuer = parsed('issuer', parseServedIssuer);
  const usualPort = issuer && new URL(issuer).port ? undefined : 0;
  return {
    now: systemClock,
    open: true,
    isForTests: true,
    issuer,
    product: parsed('like', parseProduct),
    audience: parsed('audience', parseAudience),
    port:
      port === undefined
        ? usualPort
        : parsePort(typeof port === 'string' ? port : JSON.stringify(port)),
    https: https === undefined ? undefined : Boolean(https),
    seconds: secondsOf('ttl', ttl),
    refreshSeconds: secondsOf('refreshTtl', refreshTtl),
    rotation,
    team: advising('Change it, or leave it out.', () => checkTeam({ users, clients }, env)),
    log: log === undefined ? undefined : loggerOf(log),
  };
}

function loggerOf(log: unknown): Plan['log'] {
  if (typeof log !== 'function')
    throw usage('log must be a function.', 'For example: log: console.log');
  // The request has been answered, and a fault in a logger must not end the test's process.
  return (line) => void quietly(() => (log as (line: string) => unknown)(printable(line)));
}
