import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:https';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, it, vi } from 'vitest';
import { HttpClient } from '../../src/net/http-client.js';
import { createCertificate } from '../support/certificates.js';
import { createHome } from '../support/home.js';
import { serve } from '../support/server.js';

/** Stands in for the system's list, which Node has among its own under `--use-system-ca`. */
const system = vi.hoisted(() => ({ list: [] }));
vi.mock('node:tls', async (original) => ({
  ...(await original()),
  getCACertificates: () => system.list,
}));

const dir = mkdtempSync(join(tmpdir(), 'chains-'));
afterAll(() => rmSync(dir, { recursive: true, force: true }));
const read = (name) => readFileSync(join(dir, name), 'utf8');
const pems = (names) => names.map((name) => read(`${name}.pem`));

const CA = '-addext keyUsage=keyCertSign';
const LEAF = '-addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1';
const signedBy = (name) => `-CA ${name}.pem -CAkey ${name}.key`;
for (const of of ['', 'other-']) {
  createCertificate(dir, `${of}root`, CA);
  createCertificate(dir, `${of}middle`, `${CA} ${signedBy(`${of}root`)}`);
  createCertificate(dir, `${of}leaf`, `${LEAF} ${signedBy(`${of}middle`)}`);
}

/** Asks a server that `sends` these certificates, and gives the status or the error's code. */
async function reach({ sends = ['leaf', 'middle'], listed = [], named = [], by = 'caFile' }) {
  system.list = pems(listed);
  const tls = { key: read('leaf.key'), cert: pems(sends).join('') };
  const origin = await serve(createServer(tls, (_, response) => response.end()));
  const file = named.length > 0 ? createHome().write('certs/ca', pems(named).join('')) : undefined;
  const { caFile, ...env } = { [by]: by === 'SSL_CERT_DIR' ? dirname(file) : file };
  const http = new HttpClient({ env, now: () => 0, caFile });
  return http.send({ url: new URL(origin.replace('http', 'https')) }).then(
    ({ status }) => status,
    ({ code }) => code,
  );
}

it.each([[[]], [['other-root']], [['other-middle']], [['other-leaf']]])(
  'ends no chain at a system’s certificate that is not a root, when the user names %j',
  async (named) => {
    expect(await reach({ listed: ['middle'], named })).toBe('tls_failure');
    expect(await reach({ listed: ['leaf'], named })).toBe('tls_failure');
    expect(await reach({ listed: ['root'], named })).toBe(200);
  },
);

it.each(['caFile', 'SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'NODE_EXTRA_CA_CERTS', 'SSL_CERT_DIR'])(
  'ends a chain at any certificate that %s names, also if the system lists it',
  async (by) => {
    for (const name of ['root', 'middle', 'leaf']) {
      expect(await reach({ named: [name], by }), name).toBe(200);
      expect(await reach({ named: [name], listed: [name], by }), name).toBe(200);
    }
  },
);

it.each([[[]], [['other-root', 'other-middle']]])(
  'completes a chain with the system’s intermediate, when the user names %j',
  async (named) => {
    expect(await reach({ sends: ['leaf'], listed: ['middle', 'root'], named })).toBe(200);
  },
);
