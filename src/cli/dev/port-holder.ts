import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer, type Socket } from 'node:net';
import { ApiError } from '../../http/errors.js';
import { PROBLEM_TYPE, toProblem } from '../../http/problem.js';
import type { ServerFlags } from '../shared/flags.js';
import { listenFailure, originOf } from '../shared/server.js';

type Receiver = (socket: Socket) => void;

/** Holds the port for as long as `dev` runs, so that a connection during a reload only waits. */
export class Door {
  private readonly server = createServer({ pauseOnConnect: true }, (socket) => this.admit(socket));
  private readonly waiting: Socket[] = [];
  private receiver: Receiver | undefined;
  private fault = '';

  private readonly apology = createHttpServer((_request, response) => {
    const problem = toProblem(new ApiError(503, 'setup_failed', this.fault), 0);
    response.writeHead(503, {
      'content-type': `${PROBLEM_TYPE}; charset=utf-8`,
      'cache-control': 'no-store',
      'retry-after': '1',
      connection: 'close',
    });
    response.end(JSON.stringify(problem));
  });

  /** Connections that are being refused. A browser opens some long before it uses them. */
  private readonly refused = new Set<Socket>();

  /** Gives the origin. */
  async open(flags: ServerFlags): Promise<string> {
    await once(this.server.listen(flags.port, flags.host), 'listening').catch((error: unknown) => {
      throw listenFailure(error, flags);
    });
    return originOf(this.server, flags.host);
  }

  /** New connections wait. */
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
      this.apology.emit('connection', socket);
      socket.resume();
    });
  }

  private admit(socket: Socket): void {
    socket.on('error', () => socket.destroy());
    if (this.receiver) this.receiver(socket);
    else this.waiting.push(socket);
  }
}
