import { randomUUID } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { serve } from './server.js';

export const PASSWORD = 'planted-password-7731';

/** A signing key with its public JWK. */
export async function createKey(alg = 'ES256') {
  const { privateKey, publicKey } = await generateKeyPair(alg);
  return { alg, privateKey, jwk: { ...(await exportJWK(publicKey)), kid: randomUUID() } };
}

/** A reply for a route to return. A body that is no string is sent as JSON. */
export const reply = (status, body = '', headers = {}) => ({
  isReply: true,
  status,
  body,
  headers,
});

/**
 * A small issuer for faults that a real one will not produce on demand. Replace any of `routes`;
 * each gets `{ form, headers, url }` and the raw response, and returns JSON, a `reply`, or nothing.
 * Refresh tokens rotate, and `requests` records everything received.
 */
export async function startFakeIssuer() {
  const live = new Map();
  const issuer = {
    requests: [],
    keys: [await createKey()],
    /** Seconds that new tokens live. */
    lifetime: 3600,
    /** Added to every token. */
    claims: {},
    /** Added to the metadata. */
    metadata: {},
    /** Every token that has been handed out. */
    issued: [],
    /** The forms that reached `path`. */
    received: (path) => issuer.requests.filter((it) => it.path === path).map((it) => it.form),
    refreshes: () => issuer.received('/token').filter((it) => it.grant_type === 'refresh_token'),

    /** Has `route` answer at `path` in place of the present one, unless it gives nothing. */
    intercept(path, route) {
      const usual = issuer.routes[path];
      issuer.routes[path] = async (...args) => (await route(...args)) ?? usual(...args);
    },

    sign(claims = {}, { key = issuer.keys[0], header } = {}) {
      const iat = Math.floor(Date.now() / 1000);
      return new SignJWT({
        iss: issuer.url,
        sub: 'alice',
        iat,
        exp: iat + issuer.lifetime,
        jti: randomUUID(),
        ...issuer.claims,
        ...claims,
      })
        .setProtectedHeader({ alg: key.alg, kid: key.jwk.kid, ...header })
        .sign(key.privateKey);
    },

    /** A token endpoint's reply for `sub`. */
    async grant(sub = 'alice', idClaims = {}) {
      const tokens = {
        access_token: await issuer.sign({ sub, aud: 'api' }),
        id_token: await issuer.sign({ sub, aud: 'cli', ...idClaims }),
        refresh_token: `refresh-${randomUUID()}`,
      };
      live.set(tokens.refresh_token, sub);
      issuer.issued.push(...Object.values(tokens));
      return { ...tokens, token_type: 'Bearer', expires_in: issuer.lifetime };
    },

    /** Logs `home` in with a password, as the profile `work`. */
    login: (home, { username = 'alice', flags = '', env } = {}) =>
      home.json(`${issuer.loginCommand} --username ${username} --password-stdin ${flags}`, {
        input: PASSWORD,
        env,
      }),

    routes: {
      '/.well-known/openid-configuration': () => ({
        issuer: issuer.url,
        jwks_uri: `${issuer.url}/jwks`,
        token_endpoint: `${issuer.url}/token`,
        revocation_endpoint: `${issuer.url}/revoke`,
        device_authorization_endpoint: `${issuer.url}/device`,
        ...issuer.metadata,
      }),
      '/jwks': () => ({ keys: issuer.keys.map((key) => key.jwk) }),
      '/device': () => ({
        device_code: 'planted-device-code',
        user_code: 'WXYZ-1234',
        verification_uri: `${issuer.url}/activate`,
        expires_in: 600,
        interval: 1,
      }),
      '/revoke': ({ form }) => (live.delete(form.token), reply(200)),
      async '/token'({ form }) {
        const refused = reply(400, { error: 'invalid_grant' });
        if (form.grant_type === 'password') {
          return form.password === PASSWORD ? issuer.grant(form.username) : refused;
        }
        if (form.grant_type === 'client_credentials') {
          return {
            access_token: (await issuer.grant('cli')).access_token,
            expires_in: issuer.lifetime,
          };
        }
        if (form.grant_type !== 'refresh_token') return issuer.grant();
        const sub = live.get(form.refresh_token);
        return live.delete(form.refresh_token) ? issuer.grant(sub) : refused;
      },
    },
  };

  issuer.url = await serve(async (request, response) => {
    const url = new URL(request.url, issuer.url);
    const content = await text(request).catch(() => '');
    const fields = new URLSearchParams(content);
    const form = Object.fromEntries(fields);
    const received = { path: url.pathname, url, form, fields, content, headers: request.headers };
    issuer.requests.push(received);
    const result = await (issuer.routes[url.pathname] ?? (() => reply(404)))(received, response);
    if (result === undefined) return;
    const { status, body, headers } = result.isReply ? result : reply(200, result);
    const isText = typeof body === 'string';
    response.writeHead(status, {
      'content-type': isText ? 'text/plain' : 'application/json',
      ...headers,
    });
    response.end(isText ? body : JSON.stringify(body));
  });
  issuer.loginCommand = `login --profile work --issuer ${issuer.url} --client-id cli`;
  return issuer;
}
