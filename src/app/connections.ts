import type { Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';

const SWEEP_MS = 50;

/**
 * Lets `close` wait for requests only, and no longer than `graceMs`. Node would also wait for a
 * connection that a browser opened ahead and never used, and for one that was busy when closing
 * began and has gone idle since.
 */
export function closeConnectionsInTime(app: FastifyInstance, graceMs: number): void {
  const { server } = app;
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  const sweep = (deadline: number): void => {
    const isLate = performance.now() >= deadline;
    if (isLate && sockets.size > 0) {
      app.log.warn({ connections: sockets.size }, 'requests cut off at limits.shutdownTimeout');
    }
    for (const socket of sockets) if (isLate || socket.bytesRead === 0) socket.destroy();
    // An HTTP/2 server has no such method.
    server.closeIdleConnections?.();
    // Another `preClose` hook may keep the server listening for a while.
    if (sockets.size > 0 || server.listening) setTimeout(sweep, SWEEP_MS, deadline).unref();
  };
  app.addHook('preClose', (done) => {
    setTimeout(sweep, SWEEP_MS, performance.now() + graceMs).unref();
    done();
  });
}
