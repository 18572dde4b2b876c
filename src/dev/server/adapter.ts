import type { Adapter, AdapterPayload } from 'oidc-provider';
import type { Clock } from '../../support/time.js';
import type { RecordStore } from '../records.js';
import { keepLatest } from '../../support/limits.js';
import { SERVER_LIMITS } from './limits.js';

const DURABLE = new Set(['Grant', 'RefreshToken', 'Session']);
const SESSION_BY_UID = 'SessionUid';

/**
 * Where oidc-provider keeps its models. What a finished login needs is in the records, and what anyone
 * can create without logging in is in bounded memory. Nothing here waits, so no second request
 * can slip in between finding a code or refresh token and spending it.
 */
export class Storage {
  readonly #pending = new Map<string, AdapterPayload>();

  constructor(
    private readonly records: RecordStore,
    private readonly now: Clock,
  ) {}

  adapterFor(kind: string): Adapter {
    const settled = <T>(work: () => T): Promise<T> => new Promise((resolve) => resolve(work()));
    return {
      find: (id) => settled(() => this.#find(kind, id)),
      findByUid: (uid) => settled(() => this.records.get(SESSION_BY_UID, uid)),
      findByUserCode: (code) => settled(() => this.#findByUserCode(code)),
      upsert: (id, payload) => settled(() => this.#save(kind, id, payload)),
      consume: (id) => settled(() => this.#consume(kind, id)),
      destroy: (id) => settled(() => this.#destroy(kind, id)),
      // The grant is destroyed as well, and every use of a token looks for its grant.
      revokeByGrantId: () => Promise.resolve(),
    };
  }

  sweep(): Promise<void> {
    for (const [key, { exp = 0 }] of this.#pending) if (exp < this.now()) this.#pending.delete(key);
    return this.records.sweep();
  }

  /** Ends the sessions, grants, codes and refresh tokens of the accounts that `picks` accepts. */
  endLogins(picks: (accountId: string) => boolean): Promise<void> {
    const isOver = ({ accountId }: AdapterPayload): boolean =>
      accountId !== undefined && picks(accountId);
    for (const [key, payload] of this.#pending) if (isOver(payload)) this.#pending.delete(key);
    return this.records.sweep(isOver);
  }

  #find(kind: string, id: string): AdapterPayload | undefined {
    const pending = this.#pending.get(`${kind}:${id}`);
    if (pending) return structuredClone(pending);
    const saved = DURABLE.has(kind) ? this.records.get(kind, id) : undefined;
    return saved && { ...saved, jti: id };
  }

  #findByUserCode(code: string): AdapterPayload | undefined {
    return structuredClone([...this.#pending.values()].find(({ userCode }) => userCode === code));
  }

  #save(kind: string, id: string, payload: AdapterPayload): void {
    this.#pending.delete(`${kind}:${id}`);
    if (DURABLE.has(kind) && payload.accountId) {
      // The id is the refresh token or the session's cookie itself.
      const { jti, ...value } = payload;
      this.records.put(kind, id, value, value.exp ?? 0);
      if (value.uid) this.records.put(SESSION_BY_UID, value.uid, value, value.exp ?? 0);
      return;
    }
    const copy = JSON.parse(JSON.stringify(payload)) as AdapterPayload;
    keepLatest(this.#pending, SERVER_LIMITS.pendingRecords, `${kind}:${id}`, copy);
  }

  #consume(kind: string, id: string): void {
    const payload = this.#find(kind, id);
    if (payload) this.#save(kind, id, { ...payload, consumed: Math.floor(this.now()) });
  }

  #destroy(kind: string, id: string): void {
    if (this.#pending.delete(`${kind}:${id}`)) return;
    const uid = this.#find(kind, id)?.uid;
    if (uid) this.records.remove(SESSION_BY_UID, uid);
    this.records.remove(kind, id);
  }
}
