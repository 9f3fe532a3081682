import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer, type Socket } from 'node:net';
import { ApiError } from '../../http/errors.js';
import { PROBLEM_TYPE, toProblem } from '../../http/problem.js';
import type { ServerFlags } from '../shared/flags.js';
import { listenFailure, listeningOrigin } from '../shared/server.js';

type Receiver = (socket: Socket) => void;

/** Holds the port for as long as `dev` runs, so that a connection during a reload only waits. */
export class PortHolder {
  private readonly server = createServer({ pauseOnConnect: true }, (socket) => this.accept(socket));
  private readonly waiting: Socket[] = [];
  private receiver: Receiver | undefined;
  private fault = '';

  private readonly errorServer = createHttpServer((_request, response) => {
    const problem = toProblem(new ApiError(503, 'setup_failed', this.fault), 0);
    response.writeHead(503, {
      'content-type': `${PROBLEM_TYPE}; charset=utf-8`,
      'cache-control': 'no-store',
      'retry-after': '1',
      connection: 'close',
    });
    response.end(JSON.stringify(problem));
  });

  /**
   * Connections given to `errorServer`. A browser opens some long before it uses them, so `passTo`
   * closes the unused ones.
   */
  private readonly refused = new Set<Socket>();

  /** Starts listening, and returns the origin, such as `http://127.0.0.1:3000`. */
  async open(flags: ServerFlags): Promise<string> {
    await once(this.server.listen(flags.port, flags.host), 'listening').catch((error: unknown) => {
      throw listenFailure(error, flags);
    });
    return listeningOrigin(this.server, flags.host);
  }

  /** Queues new connections until `passTo` or `refuse` is called. */
  hold(): void {
    this.receiver = undefined;
  }

  passTo(receiver: Receiver): void {
    for (const socket of this.refused) if (socket.bytesRead === 0) socket.destroy();
    this.receiver = receiver;
    for (const socket of this.waiting.splice(0)) receiver(socket);
  }

  /** Answers every request with a 503 that holds the text. */
  refuse(fault: string): void {
    this.fault = fault;
    this.passTo((socket) => {
      this.refused.add(socket.once('close', () => this.refused.delete(socket)));
      this.errorServer.emit('connection', socket);
      socket.resume();
    });
  }

  private accept(socket: Socket): void {
    socket.on('error', () => socket.destroy());
    if (this.receiver) this.receiver(socket);
    else this.waiting.push(socket);
  }
}
