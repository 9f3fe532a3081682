import { buildApp } from '../app.js';
import type { Options } from '../app/options.js';
import { loadProject } from '../app/project.js';
import { createScratchDatabase } from '../store/drivers/scratch.js';
import { once } from '../util/values.js';
import { TestClient } from './client.js';
import { Recorder } from './recorder.js';

/** An app's options, except those that would reach data outside the test. */
export interface TestOptions extends Omit<Options, 'database' | 'redis'> {
  /**
   * The project to load, as `specset serve` would. By default the current one, unless a document is
   * given.
   */
  readonly folder?: string;
  /** A `postgres://` URL. The client gets a schema of its own there, in place of a SQLite file. */
  readonly postgres?: string | undefined;
  /** SQL statements to run before the app starts, such as those that make unmanaged tables. */
  readonly sql?: readonly string[];
  /** `false` gives a handler's unexpected error as the 500 that a client would get. */
  readonly rethrow?: boolean;
}

/**
 * Starts an app with an empty database of its own, and gives a client that calls it with no socket.
 *
 * @example
 * await using api = await createTestClient();
 * const { body } = await api.call('books.create', { body: { title: 'Emma' } });
 */
export async function createTestClient(options: TestOptions = {}): Promise<TestClient> {
  const { folder, postgres, sql = [], rethrow = true, ...given } = options;
  const isWhole = folder === undefined && (given.document ?? given.mounts) !== undefined;
  const project: Options = isWhole ? given : await loadProject(folder ?? '.', given);
  const validates = given.validateResponses ?? true;
  const recorder = new Recorder();
  const database = await createScratchDatabase(postgres, sql);
  try {
    const app = await buildApp(
      {
        ...project,
        database: database.url,
        redis: false,
        logger: given.logger ?? false,
        validateResponses: validates,
        observe(ctx) {
          recorder.onRequest(ctx);
          return project.observe?.(ctx);
        },
      },
      { onQuery: (statement) => recorder.onQuery(statement) },
    );
    const close = once(() => app.close().finally(database.drop));
    return new TestClient({ app, recorder, rethrow, validates, close }, {});
  } catch (error) {
    await database.drop();
    throw error;
  }
}
