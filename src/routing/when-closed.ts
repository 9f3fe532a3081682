import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { perObject } from '../util/collections.js';

/** What is to run when a connection closes. One listener serves any number of requests on it. */
const waitingOn = perObject((socket: Socket) => {
  const waiting = new Set<() => void>();
  socket.once('close', () => waiting.forEach((run) => run()));
  return waiting;
});

/** Runs `run` once, when the response has been sent or never can be. */
export function whenClosed(
  { socket }: IncomingMessage,
  response: ServerResponse,
  run: () => void,
): void {
  if (response.closed) return run();
  if (response.socket !== null) return void response.once('close', run);
  // A response that is queued behind another never hears that its connection has closed.
  if (socket.destroyed) return run();
  const waiting = waitingOn(socket);
  const runOnce = (): void => void (waiting.delete(runOnce) && run());
  waiting.add(runOnce);
  response.once('close', runOnce);
}
