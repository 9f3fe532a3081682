import { setTimeout as sleep } from 'node:timers/promises';
import { shownName } from '../../document/source-locations.js';
import { highlighted, paint } from '../shared/terminal.js';
import type { ChildConfig, ChildReport } from './messages.js';
import type { PortHolder } from './port-holder.js';
import { ServerProcess } from './server-process.js';
import { SourceWatcher } from './source-watcher.js';
import { TypeRefresher } from './type-refresher.js';

const POLL_MS = 100;
const RETRY_MS = 2000;

/** Keeps a server running on the project's latest files, or else shows why it cannot. */
export class Supervisor {
  private readonly watcher = new SourceWatcher();
  private readonly types: TypeRefresher;
  private server: ServerProcess | undefined;
  private retryAt = Infinity;
  /** What was last printed, so that it is not repeated. */
  private readonly shown = { banner: '', warnings: '', fault: '' };

  constructor(
    private readonly portHolder: PortHolder,
    private readonly config: ChildConfig,
  ) {
    this.types = new TypeRefresher(config.overrides.document);
  }

  async runUntil(stopped: Promise<void>): Promise<void> {
    let isStopped = false;
    void stopped.then(() => (isStopped = true));
    const edited = new Set<string>();
    await this.restart();
    while (!isStopped) {
      const changes = this.watcher.changes();
      for (const file of changes) edited.add(file);
      // An editor or a checkout may write several times; reload once they have finished.
      if (changes.length > 0) {
        this.portHolder.hold();
      } else if (edited.size > 0) {
        this.announce([...edited]);
        edited.clear();
        await this.restart();
      } else if (performance.now() > this.retryAt) {
        await this.restart();
      }
      await sleep(POLL_MS);
    }
    await Promise.all([this.server?.stop(), this.types.stop()]);
  }

  private announce(files: readonly string[]): void {
    const others = files.length > 1 ? ` and ${files.length - 1} more` : '';
    console.error(paint('dim', `${shownName(files[0]!)}${others} changed.`, process.stderr));
    this.shown.fault = '';
    this.types.markStale();
  }

  private async restart(): Promise<void> {
    this.retryAt = Infinity;
    this.portHolder.hold();
    await this.server?.stop();
    this.server = new ServerProcess(this.config, (report) => this.onReport(report));
  }

  private onReport(report: ChildReport): void {
    if (report.kind === 'uses') return void this.watcher.add(report.files);
    if (report.kind === 'ready') {
      this.serve(report.banner, report.warnings);
    } else {
      void this.server!.stop();
      this.showFault(report.text);
      if (report.transient) this.retryAt = performance.now() + RETRY_MS;
    }
    this.types.refresh({ quietly: report.kind === 'failed' });
  }

  private serve(banner: string, warnings: string): void {
    const { shown } = this;
    this.portHolder.passTo(this.server!.receive);
    if (warnings && warnings !== shown.warnings) {
      console.error(`${highlighted(warnings, process.stderr)}\n`);
    }
    console.log(banner === shown.banner ? paint('green', 'Reloaded.', process.stdout) : banner);
    Object.assign(shown, { banner, warnings, fault: '' });
  }

  private showFault(text: string): void {
    this.portHolder.refuse(text);
    if (text === this.shown.fault) return;
    this.shown.fault = text;
    console.error(highlighted(text, process.stderr));
    console.error(`${this.config.origin}/ answers 503 until this is fixed.`);
  }
}
