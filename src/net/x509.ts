import { X509Certificate } from 'node:crypto';
import { quietly } from '../support/quietly.js';

/** The forms that a private key in DER can have. */
export const KEY_FORMS = ['pkcs8', 'pkcs1', 'sec1'] as const;

/** The certificate in PEM or DER, if that holds one. */
export function parseCertificate(source: string | Buffer): X509Certificate | undefined {
  return quietly(() => new X509Certificate(source));
}
