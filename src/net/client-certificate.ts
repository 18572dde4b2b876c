import { createPrivateKey, type KeyObject, type X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { AuthctlError } from '../core/errors.js';
import { readFileBytes } from '../support/input.js';
import { blocksIn, containerOf, type PemBlock } from '../support/pem.js';
import { quietly } from '../support/quietly.js';
import { shellWord } from '../support/text.js';
import { KEY_FORMS, parseCertificate } from './x509.js';

/** Where a client certificate is. Its key may be in the same file. */
export interface CertificateFiles {
  readonly certFile: string;
  readonly certKeyFile?: string;
}

interface Content {
  readonly blocks: readonly PemBlock[];
  readonly isEncrypted: boolean;
}

interface Pair {
  readonly leaf: X509Certificate;
  readonly key: KeyObject;
}

/** The certificate with its chain, and its key, as PEM. Fails with the cause if they cannot be used. */
export async function readClientCertificate({
  certFile,
  certKeyFile,
}: CertificateFiles): Promise<{ cert: string; key: string }> {
  const own = await readFile(certFile, 'certificate');
  const certificates = own.blocks.flatMap(({ der }) => parseCertificate(der) ?? []);
  if (certificates.length === 0) {
    throw own.blocks.some(keyIn)
      ? unusable(
          certFile,
          'holds a key, but no certificate',
          'Give it to --cert-key-file, and the certificate to --cert-file.',
        )
      : unusable(
          certFile,
          'holds no certificate',
          'Give a whole file that has the line "BEGIN CERTIFICATE".',
        );
  }
  const pairsIn = ({ blocks }: Content): Pair[] =>
    blocks
      .flatMap((block) => keyIn(block) ?? [])
      .flatMap((key) =>
        certificates.filter((it) => it.checkPrivateKey(key)).map((leaf) => ({ leaf, key })),
      );
  const keyFile = pairsIn(own).length > 0 ? certFile : (certKeyFile ?? certFile);
  const keys = keyFile === certFile ? own : await readFile(keyFile, 'key');
  // A file may still hold the certificate that was renewed.
  const [pair] = pairsIn(keys).sort(
    (a, b) => Date.parse(b.leaf.validTo) - Date.parse(a.leaf.validTo),
  );
  if (!pair) throw lacksKey(keys, keyFile, certFile);
  checkDates(pair.leaf, certFile);

  const others = certificates.filter((it) => !it.checkPrivateKey(pair.key));
  const key = pair.key.export({ type: 'pkcs8', format: 'pem' }).toString();
  const result = { cert: [pair.leaf, ...others].join(''), key };
  if (quietly(() => createSecureContext(result))) return result;
  throw unusable(
    certFile,
    'has a certificate or key that is too weak for TLS',
    'Get one with an EC key, or an RSA key of 2048 bits or more.',
  );
}

function lacksKey(
  { blocks, isEncrypted }: Content,
  keyFile: string,
  certFile: string,
): AuthctlError {
  if (blocks.some(keyIn)) {
    const hint =
      'Give the key that was made with this certificate. A renewed one may have a new key.';
    return unusable(
      keyFile,
      `has a key that does not belong to the certificate in ${certFile}`,
      hint,
    );
  }
  if (!isEncrypted)
    return unusable(
      keyFile,
      'holds no private key in PEM',
      "Give the certificate's key to --cert-key-file.",
    );
  const hint = `Decrypt it with \`openssl pkey -in ${shellWord(keyFile)} -out key.pem\`, and give that to --cert-key-file.`;
  return unusable(keyFile, 'has a key that is encrypted with a passphrase', hint);
}

async function readFile(path: string, what: string): Promise<Content> {
  const bytes = await readFileBytes(path, `The ${what} file ${path}`);
  const blocks = blocksIn(bytes);
  const file = shellWord(path);
  switch (blocks[0] && containerOf(blocks[0])) {
    case 'pkcs12':
      throw unusable(
        path,
        'is a PKCS #12 archive (.pfx or .p12)',
        `Convert it: openssl pkcs12 -nodes -in ${file} -out client.pem`,
      );
    case 'pkcs7':
      throw unusable(
        path,
        'is a PKCS #7 bundle (.p7b)',
        `Convert it: openssl pkcs7 -print_certs ${blocks[0]?.label ? '' : '-inform der '}-in ${file} -out cert.pem`,
      );
    case 'java':
      throw unusable(
        path,
        'is a Java keystore',
        `Convert it: keytool -importkeystore -srckeystore ${file} -destkeystore client.p12 -deststoretype pkcs12 && openssl pkcs12 -nodes -in client.p12 -out client.pem`,
      );
    default:
      return {
        blocks,
        isEncrypted: /BEGIN ENCRYPTED|Proc-Type: ?4,ENCRYPTED/.test(
          bytes.toString('latin1').replaceAll('\0', ''),
        ),
      };
  }
}

function checkDates({ validFrom, validTo }: X509Certificate, path: string): void {
  const day = (date: string): string => new Date(date).toISOString().slice(0, 10);
  if (Date.parse(validTo) < Date.now())
    throw unusable(
      path,
      `has a certificate that expired on ${day(validTo)}`,
      'Get a new one from whoever issued it.',
    );
  if (Date.parse(validFrom) > Date.now() + 60_000)
    throw unusable(
      path,
      `has a certificate that is valid only from ${day(validFrom)}`,
      "Check this machine's clock.",
    );
}

function keyIn({ der }: PemBlock): KeyObject | undefined {
  const read = (type: (typeof KEY_FORMS)[number]): KeyObject | undefined =>
    quietly(() => createPrivateKey({ key: der, format: 'der', type, passphrase: '' }));
  return KEY_FORMS.map(read).find(Boolean);
}

function unusable(path: string, problem: string, hint: string): AuthctlError {
  return new AuthctlError('invalid_settings', `${path} ${problem}.`, { hint });
}
