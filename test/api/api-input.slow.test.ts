import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { KEYS, openTerminal } from '../support/terminal.js';
import { loggedIn, newMachine, startApi } from './support.js';

const utf16 = (text) => Buffer.from(text, 'utf16le');

/** `send` gives the request as the API got it. */
async function setUp() {
  const { home, api } = await loggedIn();
  let body;
  api.routes['/x'] = async (request, response) => ((body = await buffer(request)), response.end());
  async function send(args, options) {
    await home.ok(['api', '/x', ...args], options);
    const { method, url, headers } = api.seen.at(-1);
    return { method, url, body, text: String(body), type: headers['content-type'], headers };
  }
  return { home, api, send };
}

describe('-f', () => {
  it('posts JSON, spelled as --claim is, and rounds no number', async () => {
    const { send } = await setUp();
    const fields = ['z=1', '2=é "x"', 'id:=12345678901234567890', 'a.b:=null', 'tag=p', 'tag=@q'];
    expect(await send(fields.flatMap((it) => ['-f', it]))).toMatchObject({
      method: 'POST',
      type: 'application/json',
      text: '{"z":"1","2":"é \\"x\\"","id":12345678901234567890,"a":{"b":null},"tag":["p","@q"]}',
    });
    expect(await send(['-X', 'DELETE', '-f', 'a='])).toMatchObject({ text: '{"a":""}' });
  });

  it('goes in the query of a GET, after what is there', async () => {
    const { home, api } = await setUp();
    await home.ok(['api', '/x?a=%20', '-X', 'GET', '-f', 'q.x=b &c', '-f', 'n:=[1.0,"[é]"]']);
    expect(api.seen).toMatchObject([
      { method: 'GET', url: '/x?a=%20&q.x=b%20%26c&n=1.0&n=%5B%C3%A9%5D' },
    ]);
  });

  it.each(['-f planted', '-f a:=planted', '-f a=planted -f a.b=1', '-f a=planted -d b'])(
    'refuses %s, without repeating the value',
    async (flags) => {
      const { home, api } = await setUp();
      const error = await home.error(`api /x ${flags}`);
      expect([error.exit, api.seen]).toEqual([2, []]);
      expect(JSON.stringify(error)).not.toContain('planted');
    },
  );
});

describe('-d', () => {
  it('joins its values as curl does', async () => {
    const { home, send } = await setUp();
    const file = home.write('part', utf16('\ufeffb=2\r\n'));
    expect(
      await send(['-d', 'a=1', '-d', `@${file}`, '-d', '@-'], { input: 'c=3\n' }),
    ).toMatchObject({ text: 'a=1&b=2&c=3', type: 'application/x-www-form-urlencoded' });
  });

  it('sends JSON as plain UTF-8, however it was saved', async () => {
    const { home, send } = await setUp();
    for (const text of ['{"a":"é😀"}\r\n', `["${'😀é'.repeat(400_000)}"]`]) {
      const marked = `\ufeff${text}`;
      for (const bytes of [
        Buffer.from(marked),
        utf16(marked),
        utf16(marked).swap16(),
        utf16(text),
      ]) {
        const { type, body, headers } = await send(['-d', `@${home.write('order.json', bytes)}`]);
        expect([type, body.equals(Buffer.from(text))]).toEqual(['application/json', true]);
        expect(headers['content-length']).toBe(String(body.length));
      }
      expect((await send(['-d', '@-'], { input: utf16(marked) })).text === text).toBe(true);
    }
  });

  it('leaves other bytes alone, and those whose type is named', async () => {
    const { send } = await setUp();
    for (const [input, ...flags] of [
      [utf16('\ufeffa,b')],
      [utf16('\ufeff[Section]\r\na=1')],
      [Buffer.from('7b0001000200ffd8', 'hex')],
      [utf16('\ufeff{}'), '-H', 'Content-Type: application/json; charset=utf-16'],
      [utf16('\ufeff[section]'), '-H', 'Content-Type: text/plain'],
    ])
      expect((await send(['-d', '@-', ...flags], { input })).body).toEqual(input);
  });

  it('converts whatever is named as JSON or a form', async () => {
    const { send } = await setUp();
    for (const [text, type] of [
      ['"é"', 'json'],
      ['a=1', 'x-www-form-urlencoded'],
    ]) {
      const flags = ['-d', '@-', '-H', `Content-Type: application/${type}`];
      expect((await send(flags, { input: utf16(`\ufeff${text}`) })).text).toBe(text);
    }
  });

  it.each(['{"a":"é"}', '{"a":1}\n{"a":"é"}\n'])(
    'refuses %j in a Windows code page',
    async (text) => {
      const { home, api } = await setUp();
      const { exit, hint } = await home.error('api /x -d @-', {
        input: Buffer.from(text, 'latin1'),
      });
      expect([exit, hint, api.seen]).toEqual([2, expect.stringContaining('UTF-8'), []]);
    },
  );
});

describe('an address', () => {
  it('may be a path with a dot or colon, or a loopback host with no scheme', async () => {
    const { home, api } = await loggedIn();
    for (const address of [
      'v1.0/me',
      '2.0',
      'jobs:run',
      '@me',
      'a[0]',
      `${new URL(api.url).host}/x`,
    ])
      await home.ok(`api ${address}`);
    expect(api.seen.map(({ url }) => url)).toEqual([
      '/v1.0/me',
      '/2.0',
      '/jobs:run',
      '/@me',
      '/a[0]',
      '/x',
    ]);
  });

  it.each([
    ['C:/Program Files/Git/orders', /Git Bash.*first slash/],
    ['intranet:8443/x', /https:/],
    ['192.0.2.1/x', /https:/],
    ['me:planted@localhost/x', /https:/],
  ])('such as %s is refused with its cause', async (address, cause) => {
    const { home, api } = await loggedIn();
    const { exit, message, hint } = await home.error(['api', address]);
    expect([exit, `${message} ${hint}`, api.seen]).toEqual([2, expect.stringMatching(cause), []]);
  });
});

describe('an API that no profile is for', () => {
  async function withWork() {
    const { home, issuer } = await newMachine();
    await issuer.login(home);
    return { home, api: await startApi() };
  }

  it('is offered the logins that exist, on a terminal', async () => {
    const { home, api } = await withWork();
    const before = home.state();
    const terminal = openTerminal(home, `api ${api.url}/x`);
    await terminal.waitFor(/token of profile 'work'/);
    terminal.type(KEYS.down + KEYS.enter);
    await terminal.waitFor(/add --profile work/);
    expect(await terminal.exit()).toBe(0);
    expect([api.seen[0].token, home.state()]).toEqual([await home.ok('token'), before]);
  });

  it.each(['', '--login'])('gets none of them unasked, with "%s"', async (flag) => {
    const { home, api } = await withWork();
    expect((await home.error(`api ${api.url}/x ${flag}`)).hint).toContain('--profile work');
    expect(api.seen.filter(({ token }) => token)).toEqual([]);
  });
});

it('sends the ID token with --id-token, and renews that after a 401', async () => {
  const { home, issuer } = await newMachine();
  const api = await startApi();
  issuer.routes['/token'] = () => issuer.grant();
  await issuer.login(home, { flags: `--resource ${api.url}` });
  const old = await home.ok('token --id-token');
  api.refuses = (token) => token === old;
  await home.ok('api /x --id-token');
  expect(api.seen.map(({ token }) => token)).toEqual([old, await home.ok('token --id-token')]);
  expect((await home.error('api /x --id-token --scope a')).exit).toBe(2);
});
