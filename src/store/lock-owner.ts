import { readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { deleteFile } from '../support/delete.js';
import { quietly } from '../support/quietly.js';
import { machineUptime } from '../support/time.js';
import { beaconIsLit, lightBeacon } from './lock-beacon.js';

// Who holds a lock is only advice, so none of this may fail, not even on a full disk.

/** Shows that this process holds the lock for `path`, until the function that it gives is called. */
export function recordOwner(path: string): () => void {
  // Older copies of authctl read the first two words.
  const note = [process.pid, incarnationOf(process.pid), machine(), pidNamespace()].join(' ');
  quietly(() => writeFileSync(`${path}.owner`, note, { mode: 0o600 }));
  const putOut = process.platform === 'linux' && quietly(() => lightBeacon(`${path}.lock`));
  return () => {
    if (putOut) quietly(putOut);
    if (noteOn(path) === note) quietly(() => deleteFile(`${path}.owner`));
  };
}

/**
 * Whether the holder of the lock for `path`, who last touched it `ageMs` ago, is known to have
 * ended. One that is suspended has not, and one that is out of sight may not have.
 */
export async function ownerHasEnded(path: string, ageMs: number): Promise<boolean> {
  const [pid, incarnation, host = machine(), namespace = pidNamespace()] = noteOn(path).split(' ');
  // That is another machine, or this one before it restarted.
  if (host !== machine()) return ageMs > (machineUptime() ?? 0) * 1000;
  const isLit = await beaconIsLit(`${path}.lock`).catch(() => undefined);
  if (isLit !== undefined) return !isLit;
  if (namespace !== pidNamespace()) return false;
  return !(Number(pid) > 0 && incarnation && incarnationOf(Number(pid)) === incarnation);
}

function noteOn(path: string): string {
  return quietly(() => readFileSync(`${path}.owner`, 'utf8')) ?? '';
}

/** All containers of a machine share this, until it restarts. */
function machine(): string {
  const bootId = quietly(() => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1'));
  return bootId?.trim() ?? process.platform;
}

function pidNamespace(): string {
  return quietly(() => readlinkSync('/proc/self/ns/pid')) ?? '';
}

/** What tells a process from a later one with its id, as far as the system says. */
function incarnationOf(pid: number): string | undefined {
  return quietly(() => {
    if (process.platform !== 'linux') return String(process.kill(pid, 0));
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const [state, startTime] = [fields[0], fields[19]];
    return state === 'Z' ? undefined : startTime;
  });
}
