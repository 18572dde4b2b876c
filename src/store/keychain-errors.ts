// keytar passes on only the system's own message, in the user's language. The patterns here know
// English. For any other message, the hint lists every way out that the system has.
import { AuthctlError, messageOf } from '../core/errors.js';

const NO_SERVICE =
  /autolaunch|dbus-launch|machine-id|not provided by any|ServiceUnknown|could not connect|transport|address element|message bus/i;
const NO_COLLECTION =
  /does not exist at path|no such (interface|object)|keychain could not be found|no keychain is available/i;
const LOCKED = /locked|interaction is not allowed|dismissed|cancell?ed/i;
/** What macOS says after Deny, Cancel or a wrong password in its dialog. */
const DENIED_ON_MACOS = /user canceled|passphrase you entered|authorization was (denied|cancel)/i;

const DENIED = 'Access to the keychain was denied.';
const USE_FILE = 'log in with `--store file`';

/** The error for what keytar has said of a failed call. */
export function keychainError(said: string, kind: 'read' | 'write'): AuthctlError {
  const reason = readable(said);
  if (process.platform === 'win32') {
    // Windows has no locked state. It fails a read only where the logon has no credential store.
    return kind === 'read' && !/denied/i.test(reason)
      ? noKeychain(`this logon has no credential store${reason && ` (${reason})`}`)
      : refused(reason, 'Delete entries that you do not need from the Credential Manager');
  }
  const onMac = process.platform === 'darwin';
  const unlock = onMac ? 'Unlock it with `security unlock-keychain`' : 'Unlock it';
  if (onMac && DENIED_ON_MACOS.test(reason)) {
    return new AuthctlError('keychain_refused', DENIED, {
      hint: `Try again and choose Always Allow, or ${USE_FILE}.`,
    });
  }
  if (LOCKED.test(reason)) {
    return new AuthctlError('keychain_locked', 'The keychain is locked.', {
      hint: `${unlock} and try again, or ${USE_FILE}.`,
    });
  }
  if (NO_SERVICE.test(reason)) return noKeychain('no Secret Service answers on D-Bus');
  if (NO_COLLECTION.test(reason)) return noKeychain('it has no default collection');
  return refused(reason, `${unlock} and allow authctl to use it`);
}

/** Whether the user said no in a dialog, so that asking again would be rude. */
export function wasDenied(error: unknown): boolean {
  return messageOf(error) === DENIED;
}

/** The error for a machine or logon without a keychain. */
export function noKeychain(
  reason: string,
  remedy = 'Run this where your keychain is available',
): AuthctlError {
  return new AuthctlError('keychain_absent', `No keychain can be reached: ${reason}.`, {
    hint: `${remedy}, or ${USE_FILE}.`,
  });
}

/** The error for a call that is past its deadline. */
export function keychainTimeout(seconds: number): AuthctlError {
  return new AuthctlError('keychain_timeout', `The keychain did not answer in ${seconds} s.`, {
    hint: `Try again and answer its dialog, restart the keychain service, or ${USE_FILE}.`,
  });
}

function refused(reason: string, remedy: string): AuthctlError {
  const message = `The keychain refused access${reason && `: ${reason}`}.`;
  return new AuthctlError('keychain_refused', message, { hint: `${remedy}, or ${USE_FILE}.` });
}

/**
 * One line without its full stop. Windows' text arrives in a legacy code page, so all but ASCII is
 * lost on the way. A message that has lost more than its accents is left out.
 */
function readable(said: string): string {
  const text = said.replace(/\s+/g, ' ').replace(/[\s.]+$/, '');
  const lost = text.split('\ufffd').length - 1;
  return lost > text.length / 5 ? '' : text.replaceAll('\ufffd', '?');
}
