// Keeps the connections to PostgreSQL. A caller takes whichever comes first, one that is given back
// or a new one: a pooler in session mode can keep a new one waiting for as long as ours stay open.
import pg from 'pg';
import { databaseClosed, databaseUnavailable } from './database-errors.js';
import type { PostgresLink } from './postgres-client.js';
import { connectError } from './postgres-errors.js';

const IDLE_MILLISECONDS = 10_000;

type Client = PostgresLink['client'];

interface Waiter {
  readonly resolve: (link: PostgresLink) => void;
  readonly reject: (error: Error) => void;
  readonly timer: NodeJS.Timeout | undefined;
}

interface LinkSettings {
  readonly config: pg.ClientConfig;
  readonly most: number;
  /** Milliseconds that a caller waits, or 0 for no limit. */
  readonly timeout: number;
  readonly configure: (client: Client) => Promise<PostgresLink>;
}

const NONE_CAME =
  'No connection came in time. If the server is up, it or its pooler allows fewer than limits.poolSize.';

export class PostgresLinks {
  private readonly opening = new Set<Client>();
  private readonly open = new Set<Client>();
  private readonly idle: { link: PostgresLink; timer: NodeJS.Timeout }[] = [];
  private readonly waiting: Waiter[] = [];
  private closed: (() => void) | undefined;

  constructor(private readonly settings: LinkSettings) {}

  take(): Promise<PostgresLink> {
    if (this.closed) return Promise.reject(databaseClosed());
    const idle = this.idle.pop();
    clearTimeout(idle?.timer);
    if (idle) return Promise.resolve(idle.link);
    return new Promise((resolve, reject) => {
      const giveUp = (): void =>
        this.nextWaiter()?.reject(databaseUnavailable(new Error(NONE_CAME)));
      const { timeout } = this.settings;
      this.waiting.push({
        resolve,
        reject,
        timer: timeout > 0 ? setTimeout(giveUp, timeout) : undefined,
      });
      this.grow();
    });
  }

  giveBack(link: PostgresLink, discard: boolean): void {
    const { client } = link;
    if (discard || this.closed || !this.open.has(client)) return this.drop(client);
    const waiter = this.nextWaiter();
    if (waiter) waiter.resolve(link);
    else this.idle.push({ link, timer: setTimeout(() => this.drop(client), IDLE_MILLISECONDS) });
  }

  /** Resolves once every connection has been given back. */
  close(): Promise<void> {
    return new Promise((resolve) => {
      this.closed = resolve;
      while (this.waiting.length > 0) this.nextWaiter()!.reject(databaseClosed());
      for (const client of this.opening) client.connection.stream.destroy();
      if (this.open.size === 0) resolve();
      for (const { link } of [...this.idle]) this.drop(link.client);
    });
  }

  /** All wait equally long, so the first is also the one whose time is up. */
  private nextWaiter(): Waiter | undefined {
    const waiter = this.waiting.shift();
    clearTimeout(waiter?.timer);
    return waiter;
  }

  private grow(): void {
    const { opening, open, waiting, settings } = this;
    if (opening.size < waiting.length && opening.size + open.size < settings.most) {
      void this.openOne();
    }
  }

  private async openOne(): Promise<void> {
    let client: Client | undefined;
    try {
      const made = (client = new pg.Client(this.settings.config) as Client);
      this.opening.add(made);
      // Without a listener, a lost connection would end the process.
      await made.on('error', () => this.drop(made)).connect();
      const link = await this.settings.configure(made);
      this.opening.delete(made);
      this.open.add(made);
      this.giveBack(link, false);
    } catch (error) {
      this.nextWaiter()?.reject(connectError(error));
      if (client) this.opening.delete(client);
      client?.connection.stream.destroy();
      this.grow();
    }
  }

  private drop(client: Client): void {
    const place = this.idle.findIndex(({ link }) => link.client === client);
    if (place >= 0) clearTimeout(this.idle.splice(place, 1)[0]!.timer);
    if (!this.open.delete(client)) return;
    client.end(() => this.open.size === 0 && this.closed?.());
    this.grow();
  }
}
