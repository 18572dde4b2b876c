import type { Supply } from '../api/hand-over.js';
import { describeBinding } from '../oauth/binding.js';
import { bindingOf } from '../session/binding.js';
import type { Cli } from './cli.js';

/** Says so if a token is handed to a program that cannot use it on its own. */
export async function warnIfBound(
  { output }: Cli,
  { first: { value, dpopKey, session }, selection }: Supply,
): Promise<void> {
  const binding = value === session.tokens.accessToken && (await bindingOf(session));
  if (!binding) return;
  if (binding === 'dpop' && !dpopKey) {
    output.warn(
      'The token is bound to a key (DPoP) that authctl does not have, so it is of no use here.',
    );
    return;
  }
  const needed = binding === 'dpop' ? 'a proof that only authctl can make' : 'that certificate';
  const named = session.source === 'env' ? '' : ` --profile ${selection.name}`;
  output.warn(
    `The token is bound to ${describeBinding(binding)}, so each request also needs ${needed}. \`authctl proxy URL${named}\` adds that for any program.`,
  );
}
