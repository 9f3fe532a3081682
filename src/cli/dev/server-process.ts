import { fork, type ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import type { ChildConfig, ChildReport, StartResult } from './messages.js';

const STOP_GRACE_MS = 2000;

/** One run of the project's code, in a process of its own, so that nothing outlives a reload. */
export class ServerProcess {
  private readonly child: ChildProcess;
  private readonly exited: Promise<unknown>;
  private isStopping = false;

  constructor(config: ChildConfig, onReport: (report: ChildReport) => void) {
    this.child = fork(new URL('./child.js', import.meta.url), {
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    this.child.on('message', (report: ChildReport) => !this.isStopping && onReport(report));
    this.exited = new Promise((resolve) => {
      const end = (cause: string): void => {
        const text = `error: The server stopped (${cause}); its last output is in the terminal.`;
        if (!this.isStopping) onReport({ kind: 'failed', text } satisfies StartResult);
        resolve(undefined);
      };
      this.child.on('exit', (code, signal) => end(signal ?? `exit code ${code}`));
      this.child.on('error', (error) => end(error.message));
    });
    // Sent over IPC and not as an argument, because the database URL may contain a password.
    this.child.send(config);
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
