import { AuthctlError } from '../core/errors.js';
import { issuerOfSession } from './issuer.js';
import type { Revocation } from './revocation.js';
import type { Session } from './session.js';
import type { Workspace } from './workspace.js';

/** What a logout did. */
export interface Logout {
  /** Whose session it was, if it could be read. */
  readonly name?: string;
  readonly revocation: Revocation;
}

/**
 * Revokes a profile's session, then deletes it whatever the issuer said. Without `force`, a session
 * that might yet be opened, as after unlocking the keychain, is left alone.
 */
export async function logOut(
  workspace: Workspace,
  name: string,
  force: boolean,
): Promise<Logout | undefined> {
  const all = workspace.settings.read();
  const profile = { name, local: all.isLocal(name), settings: all.usable(name) };
  let ended: Session | undefined;
  const outcomes = await workspace
    .repository(name)
    .clear(async (open): Promise<Logout | undefined> => {
      try {
        ended = await open();
      } catch (error) {
        return giveUp(error, force);
      }
      if (!ended) return undefined;
      const revocation = await issuerOfSession(workspace, ended, profile).revoke(ended);
      return { name: ended.identity.name, revocation };
    });
  if (ended) {
    workspace.auditLog
      .publisherFor(name)
      .publish({ type: 'logout', kind: ended.method, name: ended.identity.name });
  }
  const [own, other] = outcomes.reverse();
  if (other)
    workspace.warn(`An interrupted login had left a second session. ${other.revocation.detail}`);
  return own;
}

function giveUp(error: unknown, force: boolean): Logout {
  if (!(error instanceof AuthctlError)) throw error;
  if (force || error.code === 'store_damaged') {
    return { revocation: { status: 'failed', detail: `Nothing was revoked. ${error.message}` } };
  }
  if (!error.code.startsWith('keychain_')) throw error;
  const hint = 'Try again once it is available, or add --force to give up the session unrevoked.';
  throw new AuthctlError(error.code, error.message, { hint });
}
