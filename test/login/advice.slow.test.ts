import { expect, it } from 'vitest';
import { newMachine } from '../api/support.js';

/** An API whose metadata calls it by a name that only the user can vouch for. */
async function doubtfulApi() {
  const machine = await newMachine();
  machine.api.metadata = { resource: 'api://orders' };
  return machine;
}

const commandIn = ({ hint }) => /`authctl (login .*)`/.exec(hint)[1];

it('keeps --with-token and --no-remember in a command that then succeeds', async () => {
  const { home, api, issuer } = await doubtfulApi();
  const input = await issuer.sign({ sub: 'carol', aud: 'api://orders' });
  const line = commandIn(
    await home.error(`login ${api.url} --with-token --no-remember`, { input }),
  );
  expect(line).toContain('--with-token --no-remember');
  expect(await home.json(line, { input })).toMatchObject({ name: 'carol' });
});

it('keeps --no-browser', async () => {
  const { home, api } = await doubtfulApi();
  expect(commandIn(await home.error(`login ${api.url} --no-browser`))).toContain('--no-browser');
});

it.each(['--token-file', '--client-secret-file', '--private-key-file'])(
  'keeps the file of %s, but not a secret in its place',
  async (flag) => {
    const { home, api } = await doubtfulApi();
    home.write('held', '');
    const commandFor = async (value) =>
      commandIn(await home.error(`login ${api.url} ${flag} ${value}`));
    expect(await commandFor('held')).toContain(`${flag} held`);
    expect(await commandFor('S3cret')).toContain(`${flag} FILE`);
  },
);

it('does not blame an ID token for a given token that is refused', async () => {
  const { home, api, issuer } = await newMachine();
  api.metadata = { scopes_supported: ['openid', 'read'] };
  const input = await issuer.sign({ aud: api.url, exp: 1 });
  const error = await home.error(`login ${api.url} --with-token`, { input });
  expect(error.code).toBe('invalid_token');
  expect(error.hint).not.toContain('ID token');
});

it('keeps --no-remember in the command for a hosted document', async () => {
  const { home, api, issuer } = await newMachine();
  issuer.metadata.registration_endpoint = undefined;
  issuer.metadata.client_id_metadata_document_supported = true;
  const line = commandIn(await home.error(`login ${api.url} --no-remember`));
  expect(line).toContain('--no-remember');
  await home.ok(line.replace(':8400', ''));
});
