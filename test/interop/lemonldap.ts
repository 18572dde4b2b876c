import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { generateKeyPair } from 'node:crypto';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { freePort, whenUp } from '../support/server.js';

const TEMPLATES = '/usr/share/lemonldap-ng/portal/templates';
export const LEMONLDAP_PROGRAMS = ['plackup', TEMPLATES];

/** A user of LemonLDAP::NG's demonstration directory. */
export const DOCTOR = { username: 'dwho', password: 'dwho' };
export const CLIENT = { id: 'cli', secret: 'planted+secret/with=signs' };

const OPTIONS = {
  ClientID: CLIENT.id,
  ClientSecret: CLIENT.secret,
  AllowPasswordGrant: 1,
  AllowClientCredentialsGrant: 1,
  RefreshToken: 1,
  IDTokenSignAlg: 'RS256',
  UserInfoSignAlg: 'RS256',
  IDTokenExpiration: 3600,
  AccessTokenExpiration: 3600,
};

async function configuration(dir, issuer) {
  const { privateKey, publicKey } = await promisify(generateKeyPair)('rsa', {
    modulusLength: 2048,
  });
  const storage = { Directory: join(dir, 'sessions'), LockDirectory: join(dir, 'sessions') };
  const options = Object.entries(OPTIONS).map(([name, it]) => [`oidcRPMetaDataOptions${name}`, it]);
  return {
    cfgNum: 1,
    cfgDate: 1,
    locationRules: {},
    // The usual captcha needs ImageMagick, so a plugin that does nothing takes its place.
    captcha: '::Main::Plugin',
    captcha_register_enabled: 0,
    captcha_mail_enabled: 0,
    portal: `${issuer}/`,
    domain: '127.0.0.1',
    key: 'planted-portal-key',
    authentication: 'Demo',
    userDB: 'Same',
    demoExportedVars: { cn: 'cn', mail: 'mail', uid: 'uid' },
    whatToTrace: 'uid',
    globalStorage: 'Apache::Session::File',
    globalStorageOptions: storage,
    persistentStorage: 'Apache::Session::File',
    persistentStorageOptions: storage,
    localSessionStorage: '',
    issuerDBOpenIDConnectActivation: 1,
    oidcServiceIgnoreScopeForClaims: 1,
    oidcServicePrivateKeySig: privateKey.export({ type: 'pkcs1', format: 'pem' }),
    oidcServicePublicKeySig: publicKey.export({ type: 'spki', format: 'pem' }),
    oidcRPMetaDataOptions: { cli: Object.fromEntries(options) },
    oidcRPMetaDataExportedVars: {
      cli: { email: 'mail', name: 'cn', groups: 'groups;string;always' },
    },
  };
}

/** A real LemonLDAP::NG on loopback, with signed userinfo and a key that has no id. */
export async function startLemonLdap() {
  const [dir, port] = [mkdtempSync(join(tmpdir(), 'authctl-lemonldap-')), await freePort()];
  const issuer = `http://127.0.0.1:${port}`;
  const ini = join(dir, 'lemonldap-ng.ini');
  mkdirSync(join(dir, 'sessions'));
  writeFileSync(
    ini,
    `[all]\nlogger = Lemonldap::NG::Common::Logger::Std\nlogLevel = error\n` +
      `[configuration]\ntype = File\ndirName = ${dir}\n` +
      `[portal]\nstaticPrefix = /static\ntemplateDir = ${TEMPLATES}\nlanguages = en\n`,
  );
  let stop = async () => {};
  onTestFinished(async () => (await stop(), rmSync(dir, { recursive: true })));

  /** Starts the server again with a new signing key. Its sessions stay. */
  async function replaceKey() {
    await stop();
    writeFileSync(join(dir, 'lmConf-1.json'), JSON.stringify(await configuration(dir, issuer)));
    const app = 'use Lemonldap::NG::Portal::Main; Lemonldap::NG::Portal::Main->run({})';
    const server = spawn('plackup', ['-E', 'production', '-l', `127.0.0.1:${port}`, '-e', app], {
      env: { PATH: process.env.PATH, LLNG_DEFAULTCONFFILE: ini },
      stdio: 'ignore',
    });
    const ended = new Promise((resolve) => server.on('exit', resolve));
    stop = () => (server.kill(), ended);
    await whenUp(`${issuer}/oauth2/jwks`);
  }
  await replaceKey();
  return { issuer, replaceKey };
}
