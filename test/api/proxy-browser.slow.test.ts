import { expect, it, vi } from 'vitest';
import { sharedBrowser } from '../support/browser.js';
import { describeWith } from '../support/programs.js';
import { serve } from '../support/server.js';
import { answers, loggedIn, startAuthctlProxy } from './support.js';

/** Another app on this machine. It sets a cookie, and its page is the query's `html`. */
const startApp = () =>
  serve((request, response) => {
    const html = new URL(request.url, 'http://app').searchParams.get('html');
    response.writeHead(200, { 'content-type': 'text/html', 'set-cookie': 'app=secret' }).end(html);
  });

describeWith(['chromium'], 'the proxy in Chromium', () => {
  const newPage = sharedBrowser();

  it('refuses what a page has the browser load ahead, and serves an address that is typed', async () => {
    const { home, api } = await loggedIn();
    const proxy = await startAuthctlProxy(home, api.url);
    const app = (await startApp()).replace('127.0.0.1', 'localhost');
    const rules = {
      prefetch: [{ urls: [`${proxy.url}/a`] }],
      prerender: [{ urls: [`${proxy.url}/b`] }],
    };
    const html = `<meta name="referrer" content="no-referrer">
      <script type="speculationrules">${JSON.stringify(rules)}</script>`;
    const page = await newPage();
    await page.goto(`${app}/?${new URLSearchParams({ html })}`);
    const refusals = () => proxy.output.stderr.match(/warning:/g)?.length ?? 0;
    await vi.waitFor(() => expect(refusals() + api.seen.length).toBeGreaterThan(1), 60_000);
    expect(api.seen).toEqual([]);

    expect((await page.goto(`${proxy.url}/a`)).status()).toBe(200);
    expect((await page.reload()).status()).toBe(200);
  });

  it.each(['origin', 'no-referrer'])(
    'serves a page that loads a module and posts, with the policy %s',
    async (policy) => {
      const { home, api } = await loggedIn();
      const html = `<script type="module" src="/app.js"></script>
      <form method="post" action="/form"><button>Send</button></form><output></output>`;
      const script = `const reply = await fetch('/orders', { method: 'POST', body: 'tea' });
      document.querySelector('output').textContent = (await reply.json()).body;`;
      api.routes['/'] = answers(
        200,
        { 'content-type': 'text/html', 'referrer-policy': policy },
        html,
      );
      api.routes['/app.js'] = answers(200, { 'content-type': 'text/javascript' }, script);
      const [proxy, page] = [await startAuthctlProxy(home, api.url), await newPage()];
      await page.goto(proxy.url);
      await page.getByText('tea').waitFor();
      await page.click('button');
      await page.getByText('"url":"/form"').waitFor();
      expect(proxy.output.stderr).not.toContain('warning');
    },
  );

  it('gives the API its own cookies, and nothing of another app', async () => {
    const { home, api } = await loggedIn();
    const app = await startApp();
    const proxy = await startAuthctlProxy(home, `${api.url} --allow-origin ${app}`);
    api.routes['/start'] = (_, response) => response.setHeader('set-cookie', 'own=1; Path=/').end();
    const page = await newPage();
    await page.goto(app);
    await page.goto(`${proxy.url}/start`);
    await page.goto(app);
    await page.evaluate(async (url) => {
      await fetch(`${url}/fetch`, { credentials: 'include' });
      await new Promise((resolve) => (new WebSocket(`${url}/socket`).onclose = resolve));
    }, proxy.url);

    const seen = api.seen.filter(({ url }) => url !== '/favicon.ico');
    expect(seen.map(({ url, headers }) => [url, headers.cookie, headers.referer])).toEqual([
      ['/start', undefined, undefined],
      ['/fetch', 'own=1', undefined],
      ['/socket', 'own=1', undefined],
    ]);
  });
});
