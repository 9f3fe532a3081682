import type { Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';

const SWEEP_MS = 50;

/**
 * Lets `close` wait for requests only. Node would also wait for a connection that a browser opened
 * ahead and never used, and for one that was busy when closing began and has gone idle since.
 */
export function closeQuietConnections(app: FastifyInstance): void {
  const { server } = app;
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  const sweep = (): void => {
    for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
    // An HTTP/2 server has no such method.
    server.closeIdleConnections?.();
    if (sockets.size > 0) setTimeout(sweep, SWEEP_MS).unref();
  };
  app.addHook('preClose', (done) => {
    setTimeout(sweep, SWEEP_MS).unref();
    done();
  });
}
