import { mkdirSync, statSync, utimesSync } from 'node:fs';
import { dirname } from 'node:path';
import { AuthctlError } from '../core/errors.js';
import { deleteFolder } from '../support/delete.js';
import { quietly } from '../support/quietly.js';
import { systemCode } from '../support/system-error.js';
import { inaccessible, makePrivateFolder } from './files.js';
import { ownerHasEnded, recordOwner } from './lock-owner.js';
import { holding } from './lock-signals.js';

/** A holder touches its lock every second, so one this old has no running holder. */
const ABANDONED_MS = 5000;
/** A holder that is only suspended, by Ctrl-Z or a machine's sleep, keeps it for this long. */
const SUSPENDED_MS = 600_000;
/** After a sleep or a jump of the clock every lock looks old, until its holder touches it again. */
const WAKING_MS = 3000;
const LONGEST_WAIT_MS = 90_000;

type Release = () => void;

/** Runs `work` while no other process or caller holds the lock for `path`. */
export async function withLock<T>(
  path: string,
  work: () => T | Promise<T>,
  warn?: (message: string) => void,
): Promise<T> {
  makePrivateFolder(dirname(path));
  const release = holding(await acquire(path, warn));
  try {
    return await work();
  } finally {
    release();
  }
}

/** It adds up its pauses and asks no clock, because this process may be suspended too. */
async function acquire(path: string, warn?: (message: string) => void): Promise<Release> {
  const hint = `Let it finish, resume it or stop it. If none is left, delete ${path}.lock.`;
  let [waited, silentFor] = [0, 0];
  while (waited < LONGEST_WAIT_MS) {
    const release = tryLock(path, () => recordOwner(path));
    if (release) return release;
    const hasHadTime = silentFor > WAKING_MS;
    if (await isAbandoned(path, hasHadTime)) await clearAbandoned(path, hasHadTime);
    else if (hasHadTime) {
      warn?.(`Waiting for another authctl, which seems to be paused. ${hint}`);
      warn = undefined;
    }
    const pause = 20 + Math.random() * 60;
    silentFor = ageOf(path) > ABANDONED_MS ? silentFor + pause : 0;
    waited += pause;
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
  const message = `Another authctl has been holding ${path} for too long.`;
  throw new AuthctlError('store_busy', message, { hint });
}

/** Two waiters could each delete a lock that the other has just taken, so they take turns at this. */
async function clearAbandoned(path: string, hasHadTime: boolean): Promise<void> {
  const turn = `${path}.takeover`;
  if (ageOf(turn) > ABANDONED_MS) unlock(turn);
  const release = tryLock(turn);
  if (release && (await isAbandoned(path, hasHadTime))) unlock(path);
  release?.();
}

async function isAbandoned(path: string, hasHadTime: boolean): Promise<boolean> {
  const age = ageOf(path);
  if (age > SUSPENDED_MS && hasHadTime) return true;
  // The lock may change hands while its owner is looked for.
  return age > ABANDONED_MS && (await ownerHasEnded(path, age)) && ageOf(path) > ABANDONED_MS;
}

function ageOf(path: string): number {
  const touched = statSync(`${path}.lock`, { throwIfNoEntry: false })?.mtimeMs;
  return touched === undefined ? 0 : Math.abs(Date.now() - touched);
}

/**
 * A lock is a folder, since only one process can create it. The usual libraries for this install
 * signal handlers, which would change how a program that uses authctl's library ends.
 */
function tryLock(path: string, record?: () => Release): Release | undefined {
  const folder = `${path}.lock`;
  try {
    mkdirSync(folder);
  } catch (error) {
    // Windows answers EPERM while the last holder's folder is being deleted.
    const deleting = process.platform === 'win32' && systemCode(error) === 'EPERM';
    if (deleting || systemCode(error) === 'EEXIST') return undefined;
    throw inaccessible('write', dirname(path), error);
  }
  const forget = record?.();
  // A holder that was suspended for long may have lost the lock, and must leave the next one alone.
  const stamp = (): number | undefined => quietly(() => statSync(folder).mtimeMs);
  let own = stamp();
  const toucher = setInterval(() => {
    if (stamp() !== own) return;
    quietly(() => utimesSync(folder, new Date(), new Date()));
    own = stamp();
  }, 1000).unref();
  return () => {
    clearInterval(toucher);
    const isOwn = stamp() === own;
    forget?.();
    if (isOwn) unlock(path);
  };
}

function unlock(path: string): void {
  quietly(() => deleteFolder(`${path}.lock`));
}
