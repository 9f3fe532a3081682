import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { HANDLERS_FOLDER } from '../../app/project.js';

const MAIN = fileURLToPath(new URL('../main.js', import.meta.url));

/** Runs `specset types` beside the server, which need not wait for it. */
export class TypeRefresher {
  private readonly stopper = new AbortController();
  private runs = Promise.resolve();
  private isStale = true;

  constructor(private readonly document: string | undefined) {}

  markStale(): void {
    this.isStale = true;
  }

  /** `quietly` is for when the same fault has just been shown. A bare mock gets no types. */
  refresh({ quietly }: { quietly: boolean }): void {
    this.runs = this.runs.then(async () => {
      if (!this.isStale || !existsSync(HANDLERS_FOLDER)) return;
      this.isStale = false;
      const complaint = await this.generate();
      if (complaint === undefined) return;
      // After a newer edit, the server's own report is about to say it.
      const isNews = complaint !== '' && !quietly && !this.isStale;
      if (isNews) console.error(`The types are not up to date:\n${complaint}`);
      this.isStale = true;
    });
  }

  stop(): Promise<void> {
    this.stopper.abort();
    return this.runs;
  }

  private generate(): Promise<string | undefined> {
    const command = [MAIN, 'types', ...(this.document ? ['--', this.document] : [])];
    return new Promise((done) => {
      execFile(process.execPath, command, { signal: this.stopper.signal }, (error, _, stderr) =>
        done(error ? stderr.trim() : undefined),
      );
    });
  }
}
