import { isDeepStrictEqual } from 'node:util';
import type { ImportReport } from '../config/team-file.js';
import type { PasswordEncoder } from '../core/user-details.js';
import { hashSecret, secretMatches } from './clients.js';
import type { Directory, LocalClient, LocalUser } from './directory.js';
import type { DirectoryFile } from './import-file.js';
import type { LocalIssuer } from './local-issuer.js';
import { encoderOf } from './password-provider.js';
import { checkSubjects, foldUsername } from './users.js';

/** What an import did. */
type DirectoryReport = Record<keyof Directory, ImportReport>;

/** Told how many of an import's passwords have been hashed, after each one. */
export type Progress = (done: number, total: number) => void;

/** Makes the users and clients of `team` what it says, in one write. Others are left alone. */
export async function importDirectory(
  issuer: LocalIssuer,
  team: DirectoryFile,
  progress?: Progress,
): Promise<DirectoryReport> {
  // Passwords are slow to hash, so that is done before the lock is taken.
  const users = await hashPasswords(issuer, team.users, progress);
  const report = { users: noChanges(), clients: noChanges() };
  await issuer.directory.update((directory) => ({
    users: checkSubjects(
      merge(directory.users, users, userKey, (user, old) => {
        const next = { ...user, password: user.password ?? old?.password ?? null };
        report.users[outcome(next, old)].push(user.username);
        return next;
      }),
    ),
    clients: merge(
      directory.clients,
      team.clients,
      ({ id }) => id,
      (client, old) => {
        const next = { ...client, secret: secretHash(client, old) };
        report.clients[outcome(next, old)].push(client.id);
        return next;
      },
    ),
  }));
  return report;
}

/** One at a time, since each hash takes 128 MiB while it is made. */
async function hashPasswords(
  issuer: LocalIssuer,
  users: readonly LocalUser[],
  progress?: Progress,
): Promise<LocalUser[]> {
  const known = byKey(issuer.users.list(), userKey);
  const total = users.filter(({ password }) => password !== null).length;
  const hashed: LocalUser[] = [];
  let done = 0;
  for (const user of users) {
    const old = known.get(userKey(user))?.password;
    const password = user.password && (await hash(encoderOf(issuer), user.password, old));
    hashed.push({ ...user, password });
    if (password) progress?.(++done, total);
  }
  return hashed;
}

/** A hash that still matches is kept, so that importing again changes nothing. */
async function hash(
  encoder: PasswordEncoder,
  password: string,
  old?: string | null,
): Promise<string> {
  return old && (await encoder.matches(password, old)) ? old : encoder.encode(password);
}

function secretHash({ secret }: LocalClient, old: LocalClient | undefined): string | null {
  if (secret === null) return null;
  return old?.secret && secretMatches(secret, old.secret) ? old.secret : hashSecret(secret);
}

function merge<T>(
  existing: readonly T[],
  declared: readonly T[],
  keyOf: (entry: T) => string,
  settle: (entry: T, old: T | undefined) => T,
): T[] {
  const entries = byKey(existing, keyOf);
  for (const entry of declared) entries.set(keyOf(entry), settle(entry, entries.get(keyOf(entry))));
  return [...entries.values()];
}

function outcome<T>(next: T, old: T | undefined): keyof ImportReport {
  return old === undefined ? 'added' : isDeepStrictEqual(next, old) ? 'unchanged' : 'changed';
}

function byKey<T>(entries: readonly T[], keyOf: (entry: T) => string): Map<string, T> {
  return new Map(entries.map((entry) => [keyOf(entry), entry]));
}

function userKey({ username }: LocalUser): string {
  return foldUsername(username);
}

function noChanges(): ImportReport {
  return { added: [], changed: [], unchanged: [] };
}
