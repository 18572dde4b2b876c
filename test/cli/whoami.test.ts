import { describe, expect, it } from 'vitest';
import { reply } from '../support/fake-issuer.js';
import { aliceLoggedIn } from '../support/flows.js';

describe('groups that the issuer has left out', () => {
  const overage = { _claim_names: { groups: 'src1' } };

  it.each([overage, { hasgroups: true }])('are not denied, given %j', async (claims) => {
    const { home } = await aliceLoggedIn({ claims, flags: '--preset entra' });
    expect(await home.json('whoami')).toMatchObject({ leftOut: ['groups'] });
    expect((await home.run('whoami')).stderr).toContain('left the groups of alice out');
    expect(await home.error('can GROUP_ops --role admin')).toEqual({
      exit: 3,
      code: 'missing_authority',
      message:
        'alice lacks ROLE_admin. The issuer left the groups of alice out of the token, so authctl cannot tell about GROUP_ops.',
      hint: expect.stringContaining('Groups assigned to the application'),
    });
    expect((await home.error('can --role admin')).message).toBe('alice lacks ROLE_admin.');
  });

  it('leave roles in doubt where the profile reads roles from them', async () => {
    const { home } = await aliceLoggedIn({
      claims: overage,
      flags: '--authority-claim role=groups',
    });
    expect((await home.error('can --role admin')).message).toContain(
      'cannot tell about ROLE_admin',
    );
  });

  it('are not mentioned if the groups came after all', async () => {
    const { home } = await aliceLoggedIn({ claims: { ...overage, groups: ['dev'] } });
    expect(await home.json('whoami')).not.toHaveProperty('leftOut');
  });
});

describe('a user who is named only in upn', () => {
  it('keeps the subject as a name, and is shown the flag that changes it', async () => {
    const { home, issuer } = await aliceLoggedIn({ claims: { upn: 'al@corp.test' } });
    expect((await home.json('whoami')).name).toBe('alice');
    expect((await home.run('whoami')).stderr).toContain('--name-claim upn');
    expect((await issuer.login(home, { flags: '--name-claim upn' })).name).toBe('al@corp.test');
    expect((await home.run('whoami')).stderr).not.toContain('--name-claim');
  });
});

describe('AUTHCTL_AUDIENCE', () => {
  it.each(['whoami', 'token'])('makes %s warn only if the token lacks it', async (command) => {
    const { home, issuer } = await aliceLoggedIn();
    issuer.routes['/token'] = () => reply(400, { error: 'invalid_target' });
    const run = (AUTHCTL_AUDIENCE) => home.run(command, { env: { AUTHCTL_AUDIENCE } });
    expect(await run('api')).toMatchObject({
      code: 0,
      stderr: expect.not.stringContaining('warning'),
    });
    expect((await run('other')).stderr).toContain('warning');
  });
});
