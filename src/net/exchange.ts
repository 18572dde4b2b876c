import {
  request,
  type Agent,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  type OutgoingMessage,
} from 'node:http';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { LIMITS } from '../support/limits.js';

const NOTHING = Buffer.alloc(0);

/** One request on the wire. */
interface Outgoing {
  readonly url: URL;
  /** Sent as it is, in place of the path and query of `url`. */
  readonly path?: string;
  readonly method?: string;
  /** With lower-case names. */
  readonly headers: OutgoingHttpHeaders;
  readonly body?: Buffer | Readable;
}

/** A reply whose body is still to be read. */
export interface Incoming {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: IncomingMessage;
  /** The connection, if the server has agreed to an `upgrade`. */
  readonly socket?: Socket;
  /** Lets go of the body, and of what is left of the request. */
  readonly discard: () => void;
}

/** A request that is under way. */
export interface Underway {
  readonly reply: Promise<Incoming>;
  /** Ends it at any stage. A reply that has not begun fails with `reason`. */
  readonly abort: (reason?: Error) => void;
}

/** Starts a request. All that authctl itself sends leaves through here. */
export function startExchange(agent: Agent, outgoing: Outgoing): Underway {
  const { url, path = url.pathname + url.search, method, body } = outgoing;
  let abort: Underway['abort'] = () => undefined;
  const reply = new Promise<Incoming>((resolve, reject) => {
    const { protocol, host, port } = destinationOf(url);
    const headers = framed(outgoing);
    const maxHeaderSize = LIMITS.headerBytes;
    const sent = request({ protocol, host, port, agent, method, path, headers, maxHeaderSize });
    // Node reports nothing until a request has its connection, so this cannot wait for it to.
    abort = (reason = connectionCut()) => {
      reject(reason);
      sent.destroy();
    };
    let isAnswered = false;
    const answer = (message: IncomingMessage, socket?: Socket): void => {
      isAnswered = true;
      const discard = (): void => {
        if (!socket && message.complete && sent.writableFinished) message.resume();
        else (socket ?? sent).destroy();
      };
      const { statusCode: status = 0, headers } = message;
      resolve({ status, headers, body: message, socket, discard });
    };
    sent.on('response', answer).on('error', reject);
    sent.on('close', () => isAnswered || reject(connectionCut()));
    if (headers.upgrade) {
      sent.on('upgrade', (message, socket, rest) => {
        if (rest.length > 0) socket.unshift(rest);
        answer(message, socket.setTimeout(0));
      });
    }
    // Given the body, `end` would note its length before the headers, and so undo `withLengthLast`.
    if (Buffer.isBuffer(body)) sent.write(body);
    if (!body || Buffer.isBuffer(body)) sent.end();
    else body.on('error', abort).pipe(withHeadSent(sent));
  });
  return { reply, abort };
}

/** The parts of `url` that a connection needs. Its user and password are left out. */
export function destinationOf(url: URL): Record<'protocol' | 'host' | 'port', string> {
  const { protocol, hostname, port } = url;
  return { protocol, host: hostname.startsWith('[') ? hostname.slice(1, -1) : hostname, port };
}

/** Sends a message's headers now. `flushHeaders` would garble any that is not ASCII. */
export function withHeadSent<T extends OutgoingMessage>(message: T): T {
  message.write(NOTHING);
  return message;
}

/** Moves the length to the end. Node garbles a `Content-Disposition` that comes after it. */
export function withLengthLast<T extends OutgoingHttpHeaders>(headers: T): T {
  if (headers['content-disposition'] === undefined) return headers;
  const { 'content-length': length, ...others } = headers;
  return length === undefined ? headers : ({ ...others, 'content-length': length } as T);
}

/** The headers that say where the body ends. Node would leave them out of a GET or DELETE. */
function framed({ headers, body }: Outgoing): OutgoingHttpHeaders {
  if (!body) return withLengthLast(headers);
  if (Buffer.isBuffer(body)) return withLengthLast({ ...headers, 'content-length': body.length });
  return headers['content-length'] === undefined
    ? { ...headers, 'transfer-encoding': 'chunked' }
    : withLengthLast(headers);
}

function connectionCut(): Error {
  return Object.assign(new Error('The connection was cut.'), { code: 'ECONNRESET' });
}
