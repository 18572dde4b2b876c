/** The most that `dev serve` takes on. docs/local-issuer.md states these. */
export const SERVER_LIMITS = {
  /** The address and the headers together. */
  headerBytes: 64 * 1024,
  /** oidc-provider has the same limit of its own. */
  bodyBytes: 56 * 1024,
  /** For a request to arrive whole. */
  requestSeconds: 10,
  connections: 1000,
  /** Sign-ins, codes and device requests under way. One more displaces the oldest. */
  pendingRecords: 2000,
  /** Sessions, grants, refresh tokens and revocations on disk. */
  storedRecords: 100_000,
  /** Passwords waiting to be checked. */
  queuedPasswords: 64,
  /** Requests that an open issuer lists for a test. One more displaces the oldest. */
  listedRequests: 1000,
  /** Failures that a test has asked for, and that are still to come. */
  plannedFailures: 100,
  delayMilliseconds: 600_000,
} as const;
