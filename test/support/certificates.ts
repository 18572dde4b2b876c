import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { runSync } from './sync.js';

/** Writes `name`.pem and `name`.key to `dir`. `extra` has more arguments for `openssl req`. */
export function createCertificate(dir, name, extra) {
  const common = 'req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256';
  const args = `${common} -subj /CN=test-${name} -keyout ${name}.key -out ${name}.pem ${extra}`;
  runSync('openssl', args.split(' '), { cwd: dir, stdio: 'pipe' });
}

/**
 * A private CA, and a certificate from it for loopback and `hosts`. It needs `openssl`.
 * Gives the CA's file, and `key` and `cert` for `https.createServer`.
 */
export function createCertificates(hosts = [], { cleanUp = onTestFinished } = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'certificates-'));
  cleanUp(() => rmSync(dir, { recursive: true, force: true }));
  const create = (name, extra) => createCertificate(dir, name, extra);
  const names = ['IP:127.0.0.1', ...['localhost', ...hosts].map((host) => `DNS:${host}`)];
  create('ca', '-addext keyUsage=keyCertSign');
  create(
    'server',
    `-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=${names.join(',')}`,
  );
  const read = (name) => readFileSync(join(dir, name), 'utf8');
  /** A client's certificate that this CA has signed through an intermediate. */
  function createClient(name) {
    create('middle', '-CA ca.pem -CAkey ca.key -addext keyUsage=keyCertSign');
    create(name, '-CA middle.pem -CAkey middle.key -addext basicConstraints=CA:FALSE');
    return { cert: read(`${name}.pem`), key: read(`${name}.key`), middle: read('middle.pem') };
  }
  const server = { caFile: join(dir, 'ca.pem'), key: read('server.key'), cert: read('server.pem') };
  // It is not listed, since callers hand all of this to `https.createServer`.
  return Object.defineProperty(server, 'createClient', { value: createClient });
}
