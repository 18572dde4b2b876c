import { Option, type Command } from 'commander';
import { tlsForApi } from '../../api/api-tls.js';
import { ACCEPTED_CODINGS, decoded } from '../../api/content-coding.js';
import { callApi, explainFailure, hasBody, type ApiReply } from '../../api/request.js';
import { AuthctlError } from '../../core/errors.js';
import { Connections } from '../../net/connections.js';
import type { Field } from '../../support/fields.js';
import { redactError } from '../../support/redact.js';
import { parseDuration } from '../../support/time.js';
import { tokensAt } from '../api-access.js';
import { refusal } from '../api-refusal.js';
import type { Cli } from '../cli.js';
import { collect, command } from '../command.js';
import { Download } from '../download.js';
import { readPayload, textPayload } from '../request-body.js';
import { addField, fieldsAsJson, parseHeader, parseMethod, withFields } from '../request-input.js';
import { targetOf, withTargetFlags } from '../target-flags.js';
import { looksBinary, showBody } from '../terminal/body-view.js';
import { isChildOfPowerShell } from '../terminal/powershell.js';
import { sizeOf, withProgress } from '../terminal/progress.js';
import { hasLostReader, isFile, isTerminal, STDERR, STDOUT, write } from '../terminal/streams.js';

const USUAL_WAIT = '5m';

interface Options {
  readonly login?: boolean;
  readonly method?: string;
  readonly header?: Record<string, string>;
  readonly data?: readonly string[];
  readonly field?: readonly Field[];
  readonly output?: string;
  readonly idToken?: boolean;
  readonly include?: boolean;
}

/** `authctl api` */
export function define(cli: Cli): Command {
  const api = command('api', {
    summary: 'Call an API with the right token',
    details: [
      'The token comes from the profile that you name, or else from the one whose resource covers the URL. With neither, authctl offers to log in to that API.',
      'The body of the reply goes to standard output, and a terminal shows JSON indented. The exit status is 0 for an HTTP status below 400, 4 for 401 or a redirect to a sign-in page, 3 for 403, 6 for 500 and above, and 1 for any other.',
    ],
    examples: [
      'authctl api https://api.example.com/orders',
      'authctl api /orders -f item=tea -f count:=2',
      "authctl api /orders | jq '.[].id'",
      'authctl api -X PUT -d @report.pdf /reports/7',
      'authctl api /reports/7 -o report.pdf',
    ],
  })
    .argument('<url>', "a URL, or a path below the profile's resource")
    .option(
      '-X, --method <method>',
      'the HTTP method (default: GET, or POST with a body)',
      parseMethod,
    )
    .option('-H, --header <header>', "one more header, as 'Name: value'; repeatable", parseHeader)
    .addOption(
      new Option(
        '-f, --field <field>',
        'a field of a JSON body, as NAME=TEXT or NAME:=JSON; with -X GET, of the query; repeatable',
      )
        .argParser(addField)
        .conflicts('data'),
    )
    .option(
      '-d, --data <data>',
      'the body: text, @FILE, or @- for standard input; several are joined with &',
      collect,
    )
    .option('-o, --output <file>', 'save the body in a file, whole or not at all')
    .option('-i, --include', 'print the status and headers before the body')
    .option('--id-token', 'send the ID token, as identity-aware gateways want')
    .option(
      '--login',
      'log in if needed, even with no terminal, and ask for scopes that a 403 names',
    );
  return withTargetFlags(api).action((address: string, options: Options) =>
    run(cli, address, options),
  );
}

async function run(cli: Cli, address: string, options: Options): Promise<void> {
  const { data, field: fields, header = {}, output: file = '-', login, idToken } = options;
  const waitSeconds = parseDuration(cli.env.AUTHCTL_TIMEOUT ?? USUAL_WAIT);
  const download = ['-', '/dev/stdout'].includes(file) ? undefined : new Download(file);
  const method = options.method ?? ((data ?? fields) ? 'POST' : 'GET');
  const query = /^(GET|HEAD)$/.test(method) ? fields : undefined;
  const json = query ? undefined : fields && textPayload(fieldsAsJson(fields));
  const payload = data ? await readPayload(data, header['content-type']) : json;
  const target = targetOf(options);
  const access = await tokensAt(cli, address, { target, login, idToken, method });
  const { session } = await access.start();
  const tls = tlsForApi(access.selection.settings, session, access.url, target.resource);
  const connections = new Connections(cli.env, tls);
  // A user who names a coding wants its bytes, and a range of a compressed body cannot be undone.
  const keepsCoding = 'accept-encoding' in header || 'range' in header;
  const coding = keepsCoding ? undefined : { 'accept-encoding': ACCEPTED_CODINGS };
  const request = {
    url: query ? withFields(access.url, query) : access.url,
    method,
    headers: { ...coding, ...payload?.headers, ...header },
    body: payload?.body,
  };

  const otherToken = idToken
    ? 'an access token, so leave out --id-token'
    : 'the ID token (--id-token), or a token for its own --audience';
  const route = { connections, waitSeconds, trace: cli.workspace.trace, otherToken };
  const reply = await callApi(request, access, route);
  try {
    if (options.include) cli.output.lines(headOf(reply));
    // A file gets only what was asked for. A refusal or a 304 leaves it alone.
    if (download && reply.status < 300 && method !== 'HEAD')
      await save(cli, reply, keepsCoding, download);
    else if (hasBody(method, reply)) await print(cli, reply, keepsCoding);
  } catch (error) {
    // The status says more than a fault in the body that came with it.
    if (reply.status >= 400) throw refusal(reply, access);
    if (!(error instanceof AuthctlError))
      throw redactError(explainFailure(error, reply.url, connections), reply.secrets);
    if (!hasLostReader(error)) throw error;
  }
  // These redirects named no address that can be followed. Uploads use 308 to ask for more.
  const leadsNowhere = download
    ? reply.status >= 300 && reply.status !== 304
    : [301, 302, 307].includes(reply.status);
  if (reply.status >= 400 || leadsNowhere) throw refusal(reply, access);
}

function headOf({ status, body: { statusMessage = '', headersDistinct } }: ApiReply): string[] {
  const fields = Object.entries(headersDistinct).flatMap(([name, values = []]) =>
    values.map((value) => `${name}: ${Buffer.from(value, 'latin1').toString()}`),
  );
  return [`HTTP/1.1 ${status} ${statusMessage}`.trim(), ...fields, ''];
}

/** A file or pipe gets the body's own bytes. */
async function print(cli: Cli, reply: ApiReply, keepsCoding: boolean): Promise<void> {
  const type = reply.headers['content-type'];
  if (isTerminal(STDOUT)) return showBody(decoded(reply), type, cli.output);
  const decoder = cli.env.PSModulePath && !cli.flags.json && !isFile(STDOUT) && new TextDecoder();
  let isBinary = false;
  for await (const chunk of bytesOf(reply, keepsCoding)) {
    write(STDOUT, chunk);
    if (decoder) isBinary ||= looksBinary(decoder.decode(chunk, { stream: true }), type);
  }
  if (isBinary && isChildOfPowerShell())
    cli.output.note('The body is binary, and PowerShell may damage it. Save it with -o FILE.');
}

async function save(cli: Cli, reply: ApiReply, keepsCoding: boolean, to: Download): Promise<void> {
  const { 'content-length': length, 'content-encoding': coding } = reply.headers;
  const total = coding && !keepsCoding ? undefined : Number(length);
  const size = await to.save(withProgress(bytesOf(reply, keepsCoding), total));
  if (isTerminal(STDERR)) cli.output.note(`Saved ${sizeOf(size)} in ${to.path}.`);
}

function bytesOf(reply: ApiReply, keepsCoding: boolean): AsyncIterable<Buffer> {
  return keepsCoding ? reply.body : decoded(reply);
}
