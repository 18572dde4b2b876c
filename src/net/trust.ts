import { readdirSync, readFileSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import * as tls from 'node:tls';
import { messageOf } from '../core/errors.js';
import type { Environment } from '../support/environment.js';
import { LIMITS } from '../support/limits.js';
import { quietly } from '../support/quietly.js';
import { anchoredAt } from './anchors.js';
import { readCaFile } from './ca-file.js';

/** The CAs that authctl trusts. */
export interface Trust {
  /** The options of a TLS context that trusts them. */
  readonly anchors: tls.SecureContextOptions;
  /** What to tell a user whose server is signed by none of them. */
  readonly advice: string;
}

/** The variables in which OpenSSL, curl and Node look for a file of CAs. */
const FILE_VARIABLES = ['SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'NODE_EXTRA_CA_CERTS'];

/** Where each family of Linux and BSD keeps the CAs that the system trusts. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const SYSTEM_FOLDER = '/etc/ssl/certs';
/** OpenSSL trusts only those files of a folder that are named by a hash of their subject. */
const HASHED_NAME = /^[0-9a-f]{8}\.\d+$/;
const CERTIFICATE = /-----BEGIN [\w ]*CERTIFICATE-----[^-]+-----END [\w ]+-----/g;

/** Node has this from 22.15 on. Nothing else can read the stores of macOS and Windows. */
const { getCACertificates } = tls as { getCACertificates?: (type: string) => string[] };
const HAS_NATIVE_STORE = process.platform === 'darwin' || process.platform === 'win32';

/**
 * Gathers the CAs of Node, the system, the variables and `caFile`. A variable whose file cannot be
 * used stops nothing, since it is often left over from another tool. The advice names it.
 */
export async function loadTrust(
  env: Environment,
  caFile: string | undefined,
  more: readonly string[] = [],
): Promise<Trust> {
  const own = caFile ? await readCaFile(caFile) : [];
  const named: string[][] = [];
  const problems: string[] = [];
  for (const name of FILE_VARIABLES) {
    try {
      if (env[name]) named.push(await readCaFile(env[name]));
    } catch (error) {
      problems.push(`${name} was passed over: ${messageOf(error)}`);
    }
  }
  const folders = env.SSL_CERT_DIR?.split(delimiter) ?? [];
  const nodes = getCACertificates?.('default') ?? tls.rootCertificates;
  const chosen = distinctIn([...own, ...more, ...named.flat(), ...folders.flatMap(filesIn)]);
  // A variable often names a whole bundle. Node's own are known to be roots, and need no look.
  const knownRoots = distinctIn(chosen.size > 0 ? tls.rootCertificates : []);
  const listed = distinctIn([...nodes, ...systemStore()]);
  for (const [key, pem] of chosen) {
    if (knownRoots.has(key)) {
      listed.set(key, pem);
      chosen.delete(key);
    } else listed.delete(key);
  }
  return {
    anchors: anchoredAt([...chosen.values()], [...listed.values()]),
    advice: [...problems, adviceOnCompanyCa()].join(' '),
  };
}

/** Most CAs come from several sources, and it takes much longer to parse one than to compare it. */
function distinctIn(texts: readonly string[]): Map<string, string> {
  const certificates = new Set(texts.flatMap((text) => text.match(CERTIFICATE) ?? []));
  return new Map([...certificates].map((pem) => [pem.replaceAll('\n', ''), pem]));
}

function adviceOnCompanyCa(): string {
  const usual =
    "If a company CA signed it, name the CA's certificate in SSL_CERT_FILE, or give it to `login` or `profile set` with --ca-file.";
  return HAS_NATIVE_STORE && !getCACertificates
    ? `${usual} On Node 22.15 or later, the CAs that this system trusts work too.`
    : usual;
}

function systemStore(): string[] {
  if (HAS_NATIVE_STORE) return getCACertificates?.('system') ?? [];
  const hashed = namesIn(SYSTEM_FOLDER).filter((name) => HASHED_NAME.test(name));
  return [...SYSTEM_BUNDLES, ...hashed.map((name) => `${SYSTEM_FOLDER}/${name}`)].map(textIfAny);
}

function filesIn(folder: string): string[] {
  return namesIn(folder).map((name) => textIfAny(join(folder, name)));
}

function namesIn(folder: string): string[] {
  return quietly(() => readdirSync(folder)) ?? [];
}

function textIfAny(path: string): string {
  const stats = quietly(() => statSync(path));
  if (!stats?.isFile() || stats.size > LIMITS.fileBytes) return '';
  return quietly(() => readFileSync(path, 'utf8')) ?? '';
}
