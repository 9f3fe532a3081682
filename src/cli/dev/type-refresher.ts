import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { HANDLERS_FOLDER } from '../../app/project.js';

const MAIN = fileURLToPath(new URL('../main.js', import.meta.url));

/** Runs `specset types` beside the server, which need not wait for it. */
export class TypeRefresher {
  private readonly abortController = new AbortController();
  private runs = Promise.resolve();
  private isStale = true;

  constructor(private readonly document: string | undefined) {}

  markStale(): void {
    this.isStale = true;
  }

  /**
   * `quietly` prints no error, for when the server has just shown the same one. A project with no
   * handlers folder gets no types.
   */
  refresh({ quietly }: { quietly: boolean }): void {
    this.runs = this.runs.then(async () => {
      if (!this.isStale || !existsSync(HANDLERS_FOLDER)) return;
      this.isStale = false;
      const errorText = await this.generate();
      if (errorText === undefined) return;
      // If a file has changed meanwhile, the restarted server will report the error itself.
      const shouldPrint = errorText !== '' && !quietly && !this.isStale;
      if (shouldPrint) console.error(`The types are not up to date:\n${errorText}`);
      this.isStale = true;
    });
  }

  stop(): Promise<void> {
    this.abortController.abort();
    return this.runs;
  }

  private generate(): Promise<string | undefined> {
    const command = [MAIN, 'types', ...(this.document ? ['--', this.document] : [])];
    return new Promise((done) => {
      execFile(
        process.execPath,
        command,
        { signal: this.abortController.signal },
        (error, _, stderr) => done(error ? stderr.trim() : undefined),
      );
    });
  }
}
