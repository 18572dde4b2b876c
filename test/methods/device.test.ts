import { readFileSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { AuthenticationServiceError } from '../../src/core/errors.js';
import { oauthError } from '../../src/oauth/oauth-errors.js';
import { poll } from '../../src/methods/device.js';
import { reply, startFakeIssuer } from '../support/fake-issuer.js';
import { createHome } from '../support/home.js';
import { KEYS, openTerminal } from '../support/terminal.js';

describe('polling', () => {
  const [pending, slowDown] = ['authorization_pending', 'slow_down'].map((it) => oauthError(it));
  const outage = new AuthenticationServiceError('issuer_failing', 'down');

  /** Polls through `errors`, then a grant. Gives the outcome and the pauses made. */
  async function pollThrough(errors, { interval = 5, expiresInSeconds = 900 } = {}) {
    const pauses = [];
    const ask = async () =>
      pauses.length > errors.length ? 'granted' : Promise.reject(errors[pauses.length - 1]);
    const outcome = await poll(ask, {
      interval,
      expiresInSeconds,
      pause: async (it) => pauses.push(it),
    }).catch((error) => error.code);
    return [outcome, pauses];
  }

  it('adds five seconds for each slow_down, or what the issuer asks, and keeps them', async () => {
    const asking = Object.assign(oauthError('slow_down'), { interval: 40 });
    expect(await pollThrough([pending, slowDown, pending, slowDown, asking])).toEqual([
      'granted',
      [5, 5, 10, 10, 15, 40],
    ]);
  });

  it('backs off through a short outage, and gives up on a long one', async () => {
    expect(await pollThrough([outage, outage, pending])).toEqual(['granted', [5, 10, 20, 20]]);
    expect((await pollThrough(Array(9).fill(outage)))[0]).toBe('issuer_failing');
  });

  it('stops when the code expires, and never spins', async () => {
    expect(await pollThrough(Array(9).fill(pending), { interval: 0, expiresInSeconds: 3 })).toEqual(
      ['login_expired', [1, 1, 1]],
    );
  });

  it.each([
    ['access_denied', 'login_denied'],
    ['expired_token', 'login_expired'],
    ['invalid_grant', 'bad_credentials'],
  ])('ends at %s with %s', async (reason, code) => {
    expect(await pollThrough([oauthError(reason)])).toEqual([code, [5]]);
  });
});

describe.skipIf(process.platform === 'win32')('login --method device', () => {
  async function setUp() {
    const [home, issuer] = [createHome({ AUTHCTL_STORE: 'file' }), await startFakeIssuer()];
    const opened = home.write('opened', '');
    home.env.BROWSER = home.write(
      'browser',
      `#!/bin/sh\necho noise\necho "$1" >> ${opened}\n`,
      0o755,
    );
    return {
      home,
      issuer,
      command: `${issuer.loginCommand} --method device`,
      opened: () => readFileSync(opened, 'utf8'),
    };
  }

  it('shows the address and code on stderr, and opens the browser without its noise', async () => {
    const { home, issuer, command, opened } = await setUp();
    const { stdout, stderr } = await home.run(`${command} --json`);
    expect(stderr).toContain(`open ${issuer.url}/activate\nand enter the code WXYZ-1234\n`);
    expect(JSON.parse(stdout).method).toBe('device');
    await vi.waitFor(() => expect(opened()).toBe(`${issuer.url}/activate\n`), 60_000);
  });

  it('opens nothing with --no-browser, nor an address that is not on the web', async () => {
    const { home, issuer, command, opened } = await setUp();
    await home.ok(`${command} --no-browser`);
    const device = issuer.routes['/device']();
    issuer.routes['/device'] = () => ({ ...device, verification_uri: 'file:///etc/passwd' });
    await home.ok(command);
    expect(opened()).toBe('');
  });

  it('counts down on a terminal, and leaves nothing behind at Ctrl-C', async () => {
    const { home, issuer, command } = await setUp();
    issuer.routes['/token'] = () => reply(400, { error: 'authorization_pending' });
    const terminal = openTerminal(home, command);
    await terminal.waitFor(/WXYZ-1234[^]*9m 5\ds left/);
    terminal.type(KEYS.ctrlC);
    expect(await terminal.exit()).toBe(130);
    expect(home.files()).toEqual({});
  });
});
