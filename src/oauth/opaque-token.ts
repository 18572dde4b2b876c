import { hasCode, type AuthctlError } from '../core/errors.js';
import { asText, membersOf } from '../support/json.js';
import { ignoreExpected } from '../support/quietly.js';
import type { ClientCredentials } from './access.js';
import {
  allHold,
  checkAudience,
  checkExpiry,
  checkIssuer,
  checkNotBefore,
  fail,
  pass,
} from './checks.js';
import { connect } from './connect.js';
import { decodeWithoutVerifying, looksLikeJwt, type Inspection } from './jwt.js';
import type { RemoteIssuer } from './remote-issuer.js';
import { fetchUserinfo } from './userinfo.js';

/** The result of asking the issuer about a token. */
interface Inquiry extends Inspection {
  /** Who answered. Absent if the issuer would say neither yes nor no. */
  readonly answeredBy?: 'introspection' | 'userinfo';
}

const UNKNOWN = 'the issuer does not know it, or it has expired or been revoked';

/** Asks the issuer about a token: by introspection where this client may, else at userinfo. */
export async function askIssuerAbout(
  token: string,
  issuer: RemoteIssuer,
  { client = {}, audience }: { client?: ClientCredentials; audience?: string },
): Promise<Inquiry> {
  const byIntrospection = (): Promise<Inquiry | undefined> =>
    introspect(token, issuer, client, audience);
  const byUserinfo = (): Promise<Inquiry | undefined> =>
    askUserinfo(token, issuer, client, audience);
  // Few issuers let a public client introspect, but only introspection tells the audience.
  const preferIntrospection = client.secret ?? client.privateKey ?? audience;
  const order = preferIntrospection ? [byIntrospection, byUserinfo] : [byUserinfo, byIntrospection];
  let failure: AuthctlError | undefined;
  for (const ask of order) {
    try {
      const inquiry = await ask();
      if (inquiry) return inquiry;
    } catch (error) {
      // A gateway may close one of the endpoints that the metadata lists, and leave the other open.
      if (!hasCode(error, 'unexpected_reply')) throw error;
      failure ??= error;
    }
  }
  if (failure) throw failure;
  const hint = (await issuer.endpoint('introspection'))
    ? 'Introspection needs a client that the issuer allows to use it: set AUTHCTL_ISSUER, AUTHCTL_CLIENT_ID and AUTHCTL_CLIENT_SECRET.'
    : 'Only the API can judge it. With the token in AUTHCTL_TOKEN and the issuer in AUTHCTL_ISSUER, `authctl api` sends it unchecked.';
  const detail = 'neither introspection nor userinfo can check it';
  return { claims: {}, checks: [fail('issuer', detail, hint)] };
}

/** Whether the issuer says that a token is good. Undefined if it does not say. */
export async function isAccepted(
  token: string,
  issuer: RemoteIssuer,
  client?: ClientCredentials,
): Promise<boolean | undefined> {
  const inquiry = await askIssuerAbout(token, issuer, { client }).catch(ignoreExpected);
  return inquiry?.answeredBy && allHold(inquiry.checks);
}

async function introspect(
  token: string,
  issuer: RemoteIssuer,
  client: ClientCredentials,
  audience: string | undefined,
): Promise<Inquiry | undefined> {
  const { clientId } = issuer.settings;
  if (!clientId || !(await issuer.endpoint('introspection'))) return undefined;
  const reply = await (await connect(issuer, client)).introspect(token).catch((error: unknown) => {
    if (hasCode(error, 'client_refused', 'bad_credentials', 'login_denied')) return undefined;
    throw error;
  });
  if (!reply || (!reply.active && isHiddenFrom(clientId, token, issuer))) return undefined;

  // Some issuers repeat the token, which must not end up among claims that are shown.
  const { active, ...rest } = reply;
  const claims = membersOf(rest, (_, value) => value !== token);
  const moment = { now: issuer.now(), skew: issuer.clockSkew };
  const checks = !active
    ? [fail('introspection', UNKNOWN)]
    : [
        /refresh/i.test(asText(claims.token_type ?? claims.token_use) ?? '')
          ? fail('introspection', 'it is a refresh token, not an access token')
          : pass('introspection', 'the issuer says it is active'),
        ...(claims.iss ? [checkIssuer(claims.iss, await issuer.issuerNames(claims))] : []),
        checkExpiry(claims.exp, moment),
        checkNotBefore(claims.nbf, moment),
        checkAudience(claims.aud, audience),
      ];
  return { claims, checks, answeredBy: 'introspection' };
}

/** Whether the issuer would call the token inactive to this client even if it were not. */
function isHiddenFrom(clientId: string, token: string, { preset }: RemoteIssuer): boolean {
  if (!preset.introspectsForAudience || !looksLikeJwt(token)) return false;
  return ![decodeWithoutVerifying(token).aud].flat().includes(clientId);
}

async function askUserinfo(
  token: string,
  issuer: RemoteIssuer,
  client: ClientCredentials,
  audience: string | undefined,
): Promise<Inquiry | undefined> {
  const answeredBy = 'userinfo';
  const claims = await fetchUserinfo(issuer, token, client);
  if (claims === 'refused') return { claims: {}, checks: [fail(answeredBy, UNKNOWN)], answeredBy };
  if (typeof claims === 'string') return undefined;
  const hint = (await issuer.endpoint('introspection'))
    ? 'Unset the audience, or give the secret of a client that may use introspection.'
    : 'Unset the audience. This issuer has no introspection that could check it.';
  const checks = [
    pass(answeredBy, 'the issuer knows whose it is'),
    audience
      ? fail('audience', 'userinfo does not tell its audience', hint)
      : checkAudience(undefined, audience),
  ];
  return { claims, checks, answeredBy };
}
