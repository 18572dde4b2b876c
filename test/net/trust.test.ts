import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { delimiter, dirname, join } from 'node:path';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { readCaFile } from '../../src/net/ca-file.js';
import { HttpClient } from '../../src/net/http-client.js';
import { createCertificates } from '../support/certificates.js';
import { createHome } from '../support/home.js';
import { serve } from '../support/server.js';
import { runSync } from '../support/sync.js';

/** Files that stand in for the system's, which a test must not change. */
const systemFiles = vi.hoisted(() => new Map());
vi.mock('node:fs', async (original) => {
  const fs = await original();
  const redirected =
    (name) =>
    (path, ...rest) =>
      fs[name](systemFiles.get(path) ?? path, ...rest);
  return { ...fs, statSync: redirected('statSync'), readFileSync: redirected('readFileSync') };
});

const { caFile, ...tls } = createCertificates([], { cleanUp: afterAll });
const PEM = readFileSync(caFile, 'utf8');
const DER = new X509Certificate(PEM).raw;
const openssl = (args) => runSync('openssl', args.split(' '), { cwd: dirname(caFile) });

/** The status of a request to a server of the private CA, or the error. */
async function reach(env, ownFile) {
  const origin = await serve(createServer(tls, (_, response) => response.end()));
  const http = new HttpClient({ env, now: () => 0, caFile: ownFile });
  return http.send({ url: new URL(origin.replace('http', 'https')) }).then(
    ({ status }) => status,
    (error) => error,
  );
}

describe('a company CA is trusted with no flag', () => {
  it('from any folder in SSL_CERT_DIR', async () => {
    const home = createHome();
    home.write('certs/notes.txt', 'not a certificate');
    home.write('certs/below/more.txt', '');
    const folder = dirname(home.write('certs/company.crt', PEM));
    expect(await reach({ SSL_CERT_DIR: [join(home.dir, 'no'), folder].join(delimiter) })).toBe(200);
  });

  it
    .runIf(process.platform === 'linux')
    .each(['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt'])(
    'from the system’s %s',
    async (path) => {
      expect((await reach({})).code).toBe('tls_failure');
      systemFiles.set(path, caFile);
      expect(await reach({}).finally(() => systemFiles.clear())).toBe(200);
    },
  );

  it('beside a variable that names no file, which a failure then mentions', async () => {
    const env = { SSL_CERT_FILE: join(dirname(caFile), 'gone.pem') };
    expect(await reach(env, caFile)).toBe(200);
    expect((await reach(env)).hint).toMatch(/SSL_CERT_FILE was passed over.*no such file/);
  });
});

describe('a CA file', () => {
  const read = (content) => readCaFile(createHome().write('ca', content));

  it.each([
    ['as DER', DER],
    [
      'in UTF-16 with Windows line ends',
      Buffer.from(`\ufeff${PEM}`.replaceAll('\n', '\r\n'), 'utf16le'),
    ],
    ['under a heading in a code page', Buffer.from(`# Zertifikat für alle\n${PEM}`, 'latin1')],
    ['indented', PEM.replace(/^/gm, '    ')],
    ['on one line', PEM.replaceAll('\n', ' ')],
    ['as a JSON string', JSON.stringify(PEM)],
    ['as base64 with no header', DER.toString('base64')],
    ['as base64 of the PEM, as in a kubeconfig', btoa(PEM)],
    ['after a key', tls.key + PEM],
  ])('is read when saved %s', async (_, content) => {
    expect(await read(content)).toEqual([PEM]);
  });

  it.each([
    ['crl2pkcs7 -nocrl -certfile ca.pem', /PKCS #7/],
    ['crl2pkcs7 -nocrl -certfile ca.pem -outform der', /PKCS #7/],
    ['pkcs12 -export -nokeys -in ca.pem -passout pass:', /PKCS #12/],
  ])('from `openssl %s` is named, with a command that converts it', async (args, format) => {
    const home = createHome();
    const { message, hint } = await readCaFile(home.write('FILE', openssl(args))).catch((it) => it);
    expect(message).toMatch(format);
    const password = args.startsWith('pkcs12') ? ' -passin pass:' : '';
    const command = (hint.split('openssl ')[1] + password).split(' ');
    runSync('openssl', command, { cwd: home.dir });
    expect(await readCaFile(join(home.dir, 'ca.pem'))).toEqual([PEM]);
  });

  it.each([
    ['a Java keystore', Buffer.from('feedfeed00000002', 'hex')],
    ['a key, not a certificate', tls.key],
    ['no PEM certificate', PEM.slice(0, 200)],
    ['no PEM certificate', ''],
  ])('is refused as %s', async (cause, content) => {
    await expect(read(content)).rejects.toThrow(cause);
  });
});
