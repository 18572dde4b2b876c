import type { Profile } from '../config/profile.js';
import { standInOf } from '../config/variables.js';
import { labelOf } from '../methods/label.js';
import { describeBinding } from '../oauth/binding.js';
import { betterNameClaim, claimAt } from '../oauth/claims.js';
import { bindingOf } from '../session/binding.js';
import { findLeftOut } from '../session/left-out.js';
import { asText } from '../support/json.js';
import { formatDuration, jsonInstant } from '../support/time.js';
import type { Cli } from './cli.js';

/** Prints the identity in the holder, as `login` and `whoami` do. */
export async function printIdentity(cli: Cli, profile: Profile, standIn?: string): Promise<void> {
  const { identity, method, authorities, tokens, renewal, source = 'env' } = cli.session;
  const { name, subject, issuer, verifiedBy, claims } = identity;
  const renewable = renewal !== undefined;
  const expiresAt = jsonInstant(tokens.expiresAt);
  const boundTo = await bindingOf(cli.session);
  const leftOut = findLeftOut(cli.session);
  const data = {
    ...{ name, subject, issuer, profile: profile.name, method, authorities },
    ...{ expiresAt, renewable, source, verifiedBy, boundTo, leftOut: leftOut?.claims, claims },
  };
  const origins = { keychain: 'keychain', file: 'sealed file', env: standIn };
  cli.output.result(data, () => {
    cli.output.success(`Logged in as ${name}`);
    cli.output.fields([
      ['Subject', subject === name ? undefined : subject],
      ['Issuer', issuer],
      ['Profile', profile.name],
      ['Method', labelOf(method)],
      ['Authorities', authorities.join(' ') || (leftOut ? 'none known' : 'none')],
      ['Left out', leftOut && `${leftOut.claims.join(', ')} (by the issuer)`],
      ['Expires', describeExpiry(tokens.expiresAt, cli.workspace.now(), renewable)],
      ['Bound to', boundTo && describeBinding(boundTo)],
      ['Source', origins[source]],
    ]);
  });
  if (leftOut) cli.output.warn(`${leftOut.message}. ${leftOut.hint}`);
  if (source !== 'env') noteNameClaim(cli);
}

function noteNameClaim({ session: { identity, settings }, output }: Cli): void {
  const { nameClaim: chosen } = settings;
  if (chosen && !asText(claimAt(identity.claims, chosen))) {
    output.note(
      `--name-claim has no effect, because this login has no text in '${chosen}'. \`authctl whoami --json\` lists its claims.`,
    );
  }
  const better = betterNameClaim(identity.claims, settings);
  if (better) {
    output.note(
      `The claim '${better}' holds a name. To go by it, log in again with --name-claim ${better}.`,
    );
  }
}

/** Warns that a variable hides the stored session, if one does. */
export function warnOfOverride(cli: Cli): void {
  const variable = standInOf(cli.variables);
  if (variable) cli.output.warn(`${variable} is set, and commands use it in place of any login.`);
}

/** Warns that the next command will not use profile `name`, if a variable sees to that. */
export function warnOfOtherProfile({ variables, output }: Cli, name: string): void {
  const selected = variables.profile ?? name;
  if (selected !== name) output.warn(`AUTHCTL_PROFILE is set, and selects '${selected}' instead.`);
}

/** The command that logs in to the current profile `name`, even if a variable selects another. */
export function loginToCurrent({ variables }: Cli, name: string): string {
  return (variables.profile ?? name) === name ? 'authctl login' : `authctl login --profile ${name}`;
}

function describeExpiry(expiresAt: number | undefined, now: number, renewable: boolean): string {
  if (expiresAt === undefined) return 'not stated';
  const time = formatDuration(expiresAt - now);
  return `${expiresAt > now ? `in ${time}` : `${time} ago`}${renewable ? ', renews itself' : ''}`;
}
