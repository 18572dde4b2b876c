import type { Command } from 'commander';
import { parseIssuer, sameIssuer } from '../../config/issuer-url.js';
import { AuthctlError } from '../../core/errors.js';
import { parseRoles } from '../../dev/users.js';
import { authority } from '../../oauth/claims.js';
import { findLeftOut } from '../../session/left-out.js';
import { parseScopes } from '../../support/scopes.js';
import { usage } from '../../support/usage.js';
import type { Cli } from '../cli.js';
import { collect, command } from '../command.js';
import { noteSpacedRole } from '../role-note.js';

interface Options {
  readonly role?: readonly string[];
  readonly scope?: readonly string[];
  readonly any?: boolean;
  readonly issuer?: string;
}

/** `authctl can` */
export function define(cli: Cli): Command {
  return command('can', {
    summary: 'Test whether you have a role or permission',
    details: [
      'It exits with 0 if you have all that you name, and with 3 if not. `authctl whoami` lists what you have, as authorities.',
      'Use it to stop a script early. It cannot keep anyone out, since anyone can log in to the local issuer with any role.',
    ],
    examples: [
      'authctl can --role admin && ./migrate.sh',
      'authctl can --any GROUP_ops SCOPE_deploy --issuer https://id.example.com',
    ],
  })
    .argument(
      '[authority...]',
      'a role, group, scope or permission by its full name, such as ROLE_admin',
    )
    .option('--role <role>', 'require a role; repeatable', collect)
    .option('--scope <scope>', 'require a scope; repeatable', collect)
    .option('--any', 'succeed if you have at least one of them')
    .option('--issuer <url>', 'also require that you logged in to this issuer', parseIssuer)
    .action((authorities: string[], options: Options) => run(cli, authorities, options));
}

async function run(
  cli: Cli,
  named: string[],
  { role = [], scope = [], any, issuer }: Options,
): Promise<void> {
  // Otherwise `--scope "$UNSET"` would require nothing, and pass.
  if ([...named, ...role, ...scope].some((name) => /^[\s,]*$/.test(name))) {
    throw usage(
      'The name of a role, scope or other authority is empty.',
      'If it comes from a variable, check that the variable is set.',
    );
  }
  const wanted = [
    ...named,
    ...parseRoles(role).map((name) => authority('role', name)),
    ...parseScopes(scope).map((name) => authority('scope', name)),
  ];
  if (wanted.length === 0 && !issuer) {
    throw usage(
      'Name at least one role, scope or other authority to test for.',
      'For example: `authctl can --role admin`',
    );
  }
  cli.session = await cli.sessions.current(cli.selection, { minTtl: 0 });
  const { identity, authorities } = cli.session;
  const missing = wanted.filter((it) => !authorities.includes(it));
  const enough = missing.length === 0 || (any === true && missing.length < wanted.length);
  const rightIssuer = !issuer || sameIssuer(issuer, identity.issuer);
  const allowed = enough && rightIssuer;
  const leftOut = findLeftOut(cli.session);
  const unknown = missing.filter((it) => leftOut?.mayHold(it));
  const data = { allowed, missing, leftOut: unknown.length > 0 ? leftOut?.claims : undefined };
  cli.output.result(data, () => undefined);
  if (allowed) return;

  if (!enough) noteSpacedRole(cli, role);
  const usualHint = '`authctl whoami` shows who you are, and what you have.';
  if (!rightIssuer) {
    const message = `${identity.name} is logged in to ${identity.issuer}, not ${issuer}.`;
    throw new AuthctlError('missing_authority', message, { hint: usualHint });
  }
  const lacked = missing.filter((it) => !unknown.includes(it));
  const doubt = unknown.length > 0 ? leftOut : undefined;
  const message = [
    lacked.length > 0 &&
      `${identity.name} lacks ${any && lacked.length > 1 ? 'each of ' : ''}${lacked.join(', ')}.`,
    doubt && `${doubt.message}, so authctl cannot tell about ${unknown.join(', ')}.`,
  ]
    .filter(Boolean)
    .join(' ');
  const slips = named.filter((it) => lacked.includes(it)).map((it) => guessSlip(cli, it));
  const hint = slips.find(Boolean) ?? doubt?.hint ?? usualHint;
  throw new AuthctlError('missing_authority', message, { hint });
}

/** What may have been meant by an argument that names no authority of the user's. */
function guessSlip({ session: { authorities }, workspace }: Cli, word: string): string | undefined {
  if (authorities.includes(authority('role', word))) return `Did you mean --role ${word}?`;
  if (workspace.settings.lastRead.has(word)) return `Did you mean --profile ${word}?`;
  const parts = word.split(/[\s,]+/);
  return parts.length > 1 && parts.some((it) => authorities.includes(it))
    ? 'That is taken as one name. For several, give each as an argument of its own, with no comma.'
    : undefined;
}
