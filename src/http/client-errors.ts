// Responds to requests that Node's HTTP parser rejects before Fastify sees them.
import type { ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { ApiError } from './errors.js';
import type { Limits } from './limits.js';
import { PROBLEM_TYPE, toProblem } from './problem.js';

/** Milliseconds that a client gets to stop sending and read the error response. */
const LINGER = 5000;

function apiErrorFor(code: string | undefined, limits: Limits): ApiError {
  const { headersTimeout, requestTimeout, headerSize } = limits;
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT') {
    const detail = `The headers must arrive within ${headersTimeout} ms, and the whole request within ${requestTimeout} ms.`;
    return new ApiError(408, 'request_timeout', detail);
  }
  if (code === 'HPE_HEADER_OVERFLOW') {
    const detail = `The URL and the headers together are larger than ${headerSize} bytes.`;
    return new ApiError(431, 'headers_too_large', detail);
  }
  return new ApiError(400, 'parse_error', 'The request is not well-formed HTTP.');
}

/** Makes the `clientError` listener, which writes a problem response straight to the socket. */
export function clientErrorHandler(
  limits: Limits,
): (error: NodeJS.ErrnoException, socket: Duplex) => void {
  return ({ code }, socket) => {
    // The parser raises the error again for each further chunk that arrives.
    if (socket.writableEnded) return;
    const { _httpMessage: currentResponse } = socket as { _httpMessage?: ServerResponse | null };
    if (!socket.writable || currentResponse?.headersSent) return void socket.destroy();
    const problem = toProblem(apiErrorFor(code, limits), 0);
    const body = JSON.stringify(problem);
    const head = [
      `HTTP/1.1 ${problem.status} ${problem.title}`,
      `content-type: ${PROBLEM_TYPE}; charset=utf-8`,
      `content-length: ${body.length}`,
      'connection: close',
    ];
    socket.end(`${head.join('\r\n')}\r\n\r\n${body}`);
    // After a timeout, close at once, or the rest of the request could arrive and be executed.
    if (problem.status === 408) socket.destroy();
    else setTimeout(() => socket.destroy(), LINGER).unref();
  };
}
