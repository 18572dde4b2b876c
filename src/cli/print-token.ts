import { headersFor } from '../oauth/presentation.js';
import type { Wanted } from '../session/sessions.js';
import { printableJson } from '../support/text.js';
import { jsonInstant } from '../support/time.js';
import { warnIfBound } from './bound-warning.js';
import type { Cli } from './cli.js';
import { obtainToken } from './entry-point.js';

/** The flags of `authctl token`. */
export interface TokenFlags extends Wanted {
  readonly for?: string;
  /** The method of the request that a proof is for. */
  readonly method?: string;
  readonly header?: boolean;
  readonly headers?: boolean;
}

/** What `authctl token` does. It is apart from the command, so that it can run without commander. */
export async function printToken(cli: Cli, options: TokenFlags): Promise<void> {
  const { output } = cli;
  const supply = await obtainToken(cli, options);
  const { first, url } = supply;
  const { value: token, dpopKey, expiresAt: expiry } = first;
  const { accessToken, idToken = null } = cli.session.tokens;

  for (const printed of cli.flags.json && !options.headers ? [accessToken, idToken] : [token]) {
    if (printed) output.mask(printed);
  }
  const tokenType = cli.session.tokens.dpop ? 'DPoP' : 'Bearer';
  const printsHeaders = options.headers ?? (options.header && !cli.flags.json);
  const request = url && { method: options.method ?? 'GET', url };
  const proof =
    dpopKey && printsHeaders && request ? (await headersFor(first, request)).dpop : undefined;
  if (!proof) await warnIfBound(cli, supply);
  const headers = {
    Authorization: `${dpopKey ? 'DPoP' : 'Bearer'} ${token}`,
    ...(proof && { DPoP: proof }),
  };
  if (options.headers) {
    output.line(printableJson(headers));
    return;
  }
  // The first date that a process formats is slow, so only JSON pays for it.
  const expiresAt = cli.flags.json && jsonInstant(expiry);
  output.result({ accessToken, idToken, tokenType, expiresAt }, () =>
    output.lines(options.header ? Object.entries(headers).map((it) => it.join(': ')) : [token]),
  );
}
