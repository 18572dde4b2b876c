/** Who owns an access token. This is written into its `jti`, so the token need not be stored. */
interface TokenOwner {
  /** The login at the server that the token ends with. */
  readonly grantId?: string;
  /** Its user, if it was signed without the server. */
  readonly username?: string;
  /** Whether a client got it for itself. */
  readonly client?: boolean;
  /** Without a grant: the id of a login or another token, whose revocation ends this one too. */
  readonly endsWith?: string;
}

/** A new `jti`: `GRANT.ID`, `ID~USERNAME`, `ID~` for a client, or just `ID`. `~ENDS_WITH` may follow a name. */
export function newTokenId({ grantId, username = '', client, endsWith }: TokenOwner): string {
  const id = crypto.randomUUID();
  if (grantId) return `${grantId}.${id}`;
  if (!username && !client) return id;
  const parts = endsWith ? [username, endsWith] : [username];
  return [id, ...parts.map((it) => Buffer.from(it).toString('base64url'))].join('~');
}

/** What `newTokenId` was told. */
export function ownerOf(jti: string): TokenOwner {
  const [, grantId] = /^(.+)\./.exec(jti) ?? [];
  const [, ...parts] = jti.split('~');
  const [username, endsWith] = parts.map((it) => Buffer.from(it, 'base64url').toString());
  if (username === undefined) return { grantId };
  return username ? { username, endsWith } : { client: true, endsWith };
}
