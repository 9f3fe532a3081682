import { fork, type ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import type { Assignment, Outcome, Report } from './messages.js';

const STOP_GRACE_MS = 2000;

/** One run of the project's code, in a process of its own, so that nothing outlives a reload. */
export class ServerProcess {
  private readonly child: ChildProcess;
  private readonly exited: Promise<unknown>;
  private isStopping = false;

  constructor(assignment: Assignment, onReport: (report: Report) => void) {
    this.child = fork(new URL('./child.js', import.meta.url), {
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    this.child.on('message', (report: Report) => !this.isStopping && onReport(report));
    this.exited = new Promise((resolve) => {
      const end = (cause: string): void => {
        const text = `error: The server stopped (${cause}); its last output is in the terminal.`;
        if (!this.isStopping) onReport({ kind: 'failed', text } satisfies Outcome);
        resolve(undefined);
      };
      this.child.on('exit', (code, signal) => end(signal ?? `exit code ${code}`));
      this.child.on('error', (error) => end(error.message));
    });
    // As a message, because the database URL may hold a password.
    this.child.send(assignment);
  }

  readonly receive = (socket: Socket): void => {
    this.child.send('connection', socket, (error) => error && socket.destroy());
  };

  async stop(): Promise<void> {
    this.isStopping = true;
    this.child.kill('SIGTERM');
    const deadline = setTimeout(() => this.child.kill('SIGKILL'), STOP_GRACE_MS);
    await this.exited;
    clearTimeout(deadline);
  }
}
