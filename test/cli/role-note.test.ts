import { decodeJwt } from 'jose';
import { describe, expect, it } from 'vitest';
import { argumentsOf, createHome } from '../support/home.js';

const NOTE = /"admin ops" is taken as one role\..* --role 'admin,ops'\n/;
const withRole = (command, role = 'admin ops') => [...argumentsOf(command), '--role', role];

describe('a role with a space', () => {
  it('is signed as it is, with a note about quotes', async () => {
    const { stdout, stderr } = await createHome().run(withRole('dev token'));
    expect(decodeJwt(stdout.trim()).roles).toEqual(['admin ops']);
    expect(stderr).toMatch(NOTE);
  });

  it('is given to a user as it is, with the note', async () => {
    const home = createHome();
    await home.ok('dev user add alice --no-password');
    for (const command of ['dev user set alice', 'dev user add bob --no-password'])
      expect((await home.run(withRole(command))).stderr).toMatch(NOTE);
    const users = await home.json('dev user list');
    expect(users.map(({ roles }) => roles)).toEqual([['admin ops'], ['admin ops']]);
  });

  it('gets the note at a login, and for a client', async () => {
    const home = createHome();
    for (const command of ['login --as alice', 'dev client add worker', 'dev client set worker']) {
      const result = await home.run(withRole(command));
      expect(result).toMatchObject({ code: 0, stderr: expect.stringMatching(NOTE) });
    }
  });

  it('gets the note from can only when it refuses', async () => {
    const home = createHome();
    await home.ok(withRole('login --as alice', 'admin,ops,Domain Users'));
    const refused = await home.run(withRole('can'));
    expect(refused).toMatchObject({ code: 3, stderr: expect.stringMatching(NOTE) });
    expect(await home.run(withRole('can', 'Domain Users'))).toMatchObject({ code: 0, stderr: '' });
  });

  it.each(['ROLE_admin,ROLE_ops', 'ROLE_admin ROLE_ops'])(
    'has its like in `can %s`',
    async (both) => {
      const home = createHome();
      await home.ok(withRole('login --as alice', 'admin,ops'));
      expect((await home.error(['can', both])).hint).toContain('taken as one name');
      await home.ok('can ROLE_admin ROLE_ops');
    },
  );

  it('gets no note with --json, or if the space only follows a comma', async () => {
    const home = createHome();
    for (const args of [withRole('dev token --json'), withRole('dev token', 'admin, ops')])
      expect(await home.run(args)).toMatchObject({ code: 0, stderr: '' });
  });
});
