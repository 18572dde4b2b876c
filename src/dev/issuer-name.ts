// The name and the port of one run, from the profile's issuer and what the run is asked for.
import { parseIssuer } from '../config/issuer-url.js';
import type { Product } from './products/product.js';
import { addressOf } from './server/address.js';

/** What a run may change of its issuer's name. */
interface Naming {
  /** In place of the profile's issuer. */
  readonly issuer?: string;
  readonly product?: Product;
  /** 0 picks a free one. */
  readonly port?: number;
  readonly https?: unknown;
}

/** The value of `--issuer`. With no scheme it is plain HTTP, as the local issuer usually is. */
export function parseServedIssuer(text: string): string {
  return parseIssuer(text.includes('://') ? text : `http://${text.trim()}`);
}

/** The issuer of a run, before its scheme and port are settled. */
export function givenName(usual: string, { issuer, product }: Naming): string {
  if (!product) return issuer ?? usual;
  const { origin, pathname } = new URL(issuer ?? usual);
  const isComplete = pathname !== '/' || product.pathOfBareIssuer !== undefined;
  return issuer !== undefined && isComplete ? issuer : origin + product.path;
}

/** That issuer once the server listens at `boundPort`. Its path stays exactly as it is written. */
export function finalName(given: string, naming: Naming, boundPort: number): string {
  const { issuer, port, https } = naming;
  if (!https && port === undefined) return given;
  const url = new URL(given);
  // A port in the name that the user gave may be one that a container maps to the server's.
  const isFixed = port === undefined || (issuer !== undefined && Number(url.port) > 0);
  const named = isFixed ? addressOf(given).port : port || boundPort;
  const isUsual = isFixed && issuer !== undefined && url.port === '';
  if (https) url.protocol = 'https:';
  if (!isUsual) url.port = String(named);
  return url.origin + given.replace(/^[^/]*\/\/[^/]*/, '');
}
