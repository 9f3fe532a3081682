import { Diagnostics, setupError, type Diagnostic } from '../../document/diagnostics.js';
import { ApiError } from '../../http/errors.js';
import { messageOf } from '../../util/values.js';
import type { Connection, DialectName, Driver } from '../driver.js';
import { ConstraintError } from '../drivers/database-errors.js';
import { inTransaction } from '../meta.js';
import type { Catalog } from '../model.js';
import { quote } from '../sql.js';
import { holdBackLinks, linkingTasks } from './copies.js';
import { warnOfLeftovers } from './leftovers.js';
import { isSameTable, writeRecord } from './record.js';
import { findRow, outsideBounds } from './row-checks.js';
import { diffSchema, type SchemaDiff } from './schema-diff.js';
import {
  runAll,
  uncached,
  type MigrationStep,
  type MigrationTask,
  type OnlineConnection,
} from './step.js';
import type { Standing } from './target.js';
import { isContention, lockBriefly, Waiting, type WaitOptions } from './waiting.js';

/** Each round but the last ends in slow work, which may find a row that a request has just broken. */
const MAX_ROUNDS = 5;

export interface StartOptions extends WaitOptions {
  readonly standing?: Exclude<Standing, 'only'> | undefined;
}

export interface MigrationPlan {
  readonly steps: readonly MigrationStep[];
  readonly warnings: readonly Diagnostic[];
}

/** All that `specset migrate --apply` does. */
export interface WholePlan extends MigrationPlan {
  /** What start-up does instead. Undefined if it would refuse. */
  readonly atStart: MigrationPlan | undefined;
}

async function checkTask(db: Connection, task: MigrationTask): Promise<MigrationStep> {
  const { description, sql, hint, needsConsent: rule = false } = task;
  const needsConsent = typeof rule === 'boolean' ? rule : await rule(db);
  const blocked = await task.check?.(db);
  const unsafe = task.unsafe?.filter(Boolean).join(', and ') || undefined;
  return { description, sql, needsConsent, hint: needsConsent ? hint : undefined, unsafe, blocked };
}

async function warnOfNarrowing(
  db: Connection,
  diff: SchemaDiff,
  diagnostics: Diagnostics,
): Promise<void> {
  for (const { before: table, after, columns, wanted } of diff.changes.tables) {
    for (const column of columns.slice(0, wanted.table.columns.length)) {
      const condition = outsideBounds(diff.ddl, column);
      const row = condition && (await findRow(db, table!, condition));
      if (!row) continue;
      diagnostics.warn('rows_outside_schema', {
        message: `Some values of ${after.name}.${column.after.name} do not fit its new schema, such as in the row with ${row}. They are kept and served as they are.`,
        fix: 'Update those rows, or widen the schema again.',
        at: wanted.schemaOf(column.after.field),
      });
    }
  }
}

async function stepsOf(db: Connection, { tasks }: SchemaDiff): Promise<MigrationStep[]> {
  const steps = [];
  for (const task of tasks) steps.push(await checkTask(db, task));
  return steps;
}

/** With the steps that start-up neither takes nor asks for. Each of those needs consent. */
async function wholeDiff(
  db: Connection,
  dialect: DialectName,
  catalog: Catalog,
): Promise<SchemaDiff> {
  const atStart = await diffSchema(db, dialect, catalog);
  const usual = new Set(atStart.tasks.map(({ description }) => description));
  const diff = await diffSchema(db, dialect, catalog, 'only');
  const tasks = diff.tasks.map((task) =>
    usual.has(task.description) ? task : { ...task, needsConsent: true },
  );
  return { ...diff, tasks: [...tasks, ...(await linkingTasks(db, catalog, diff))] };
}

async function planOf(db: Connection, diff: SchemaDiff): Promise<MigrationPlan> {
  const diagnostics = new Diagnostics();
  warnOfLeftovers(diff.changes, diff.unused, diagnostics);
  await warnOfNarrowing(db, diff, diagnostics);
  return { steps: await stepsOf(db, diff), warnings: diagnostics.warnings };
}

/** What it would take to bring the database in line with the documents. It only reads. */
export function planMigration(driver: Driver, catalog: Catalog): Promise<WholePlan> {
  return inTransaction(driver, 'snapshot', async (transaction) => {
    const db = uncached(transaction);
    const whole = await planOf(db, await wholeDiff(db, driver.dialect, catalog));
    const atStart = await planOf(db, await diffSchema(db, driver.dialect, catalog));
    const isRefused = atStart.steps.some(({ needsConsent, blocked }) => needsConsent || blocked);
    return { ...whole, atStart: isRefused ? undefined : atStart };
  });
}

function refuseUnlessAgreed(
  tasks: readonly MigrationTask[],
  steps: readonly MigrationStep[],
  agreed: MigrationPlan | undefined,
): void {
  const refusals = new Diagnostics();
  steps.forEach(({ description, needsConsent, hint, blocked }, position) => {
    const at = tasks[position]!.at;
    const isAgreed = agreed?.steps.some(
      (step) => step.needsConsent && step.description === description,
    );
    if (blocked) {
      const message = `${description}: this cannot be done, because ${blocked.reason}.`;
      refusals.error('migration_blocked', { message, fix: blocked.fix, at });
    } else if (needsConsent && !isAgreed) {
      refusals.error('migration_needed', {
        message: `${description}: this needs your consent.${hint ? ` ${hint}` : ''}`,
        fix: 'Run "specset migrate" to see the plan and its SQL, and to apply it.',
        at,
      });
    }
  });
  refusals.throwIfErrors();
}

function failure({ description, at }: MigrationTask, error: unknown, outcome: string): unknown {
  if (isContention(error)) return error;
  const cause = (error as Error).cause ?? error;
  const isDenied = error instanceof ApiError && error.code === 'database_denied';
  return setupError('migration_failed', {
    message: `${description}: the database refused, and ${outcome}. ${messageOf(cause)}`,
    fix: isDenied
      ? 'GRANT that right, or run "specset migrate --prepare" as the user who owns the tables.'
      : 'Remove the cause, such as a view or an index of your own on the column, and try again.',
    at,
  });
}

export async function runTasks(db: Connection, tasks: readonly MigrationTask[]): Promise<void> {
  for (const task of tasks) {
    try {
      await (task.run ? task.run(db) : runAll(db, task.sql));
    } catch (error) {
      throw failure(task, error, 'nothing was changed');
    }
  }
}

/** The existing tables that the tasks alter, and those that their new foreign keys point to. */
function tablesAtStake({ changes }: SchemaDiff): { altered: string[]; all: string[] } {
  const changed = changes.tables.filter(
    ({ before, after }) => !before || !isSameTable(before, after),
  );
  const altered = changed.flatMap(({ before }) => before?.name ?? []);
  const targets = changed.flatMap(({ after }) =>
    after.columns.flatMap(({ references }) => references?.table ?? []),
  );
  return { altered, all: [...altered, ...targets] };
}

/** Takes, in the transaction of `db`, every step but the slow ones that can run beside requests. */
async function runQuickTasks(db: Connection, diff: SchemaDiff, waiting: Waiting): Promise<void> {
  const { dialect } = diff.ddl;
  const tasks = diff.tasks.filter(({ online }) => !online);
  if (dialect === 'postgres' && tasks.length > 0) {
    const { altered, all } = tablesAtStake(diff);
    waiting.tables = all;
    await lockBriefly(db, altered);
  }
  await runTasks(db, tasks);
  if (diff.record) await writeRecord(db, dialect, diff.record);
}

/** The transaction only keeps other migrations out. Were it to read, an index would wait for it. */
async function runOnlineTasks(
  driver: Driver,
  tasks: readonly MigrationTask[],
  waiting: Waiting,
): Promise<void> {
  const [[schema]] = (await driver.run('SELECT current_schema()')) as [[string]];
  const db: OnlineConnection = {
    ...uncached(driver),
    qualify: (name) => `${quote(schema)}.${quote(name)}`,
    runLong: (sql) => waiting.runWatched(sql),
  };
  const turn = await waiting.forTurn(driver.begin('schema'));
  try {
    for (const task of tasks) {
      try {
        await task.online!(db);
      } catch (error) {
        // The next round names the row.
        if (error instanceof ConstraintError && error.kind !== 'value') return;
        throw failure(task, error, 'the steps before it stay');
      }
    }
  } finally {
    await turn.rollback();
  }
}

/**
 * Migrates, and gives the last difference that it worked from. The plan is made again once other
 * processes are shut out, and a step that needs consent runs only if it is in the `agreed` plan.
 */
export async function migrate(
  driver: Driver,
  catalog: Catalog,
  agreed: MigrationPlan | undefined,
  diagnostics: Diagnostics,
  options: StartOptions,
): Promise<SchemaDiff> {
  const waiting = new Waiting(driver, options);
  const turns = { begin: () => waiting.forTurn(driver.begin('schema')) };
  const round = (): Promise<[SchemaDiff, Diagnostics]> =>
    inTransaction(turns, 'schema', async (transaction) => {
      const [db, found] = [uncached(transaction), new Diagnostics()];
      const diff = agreed
        ? await wholeDiff(db, driver.dialect, catalog)
        : await diffSchema(db, driver.dialect, catalog, options.standing);
      refuseUnlessAgreed(diff.tasks, await stepsOf(db, diff), agreed);
      await warnOfNarrowing(db, diff, found);
      if (!agreed) await holdBackLinks(db, catalog, diff);
      await runQuickTasks(db, diff, waiting);
      return [diff, found];
    });

  for (let rounds = 1; ; rounds++) {
    const [diff, found] = await waiting.retrying(round);
    diagnostics.all.push(...found.all);
    const slow = diff.tasks.filter(({ online }) => online);
    if (!slow[0]) return diff;
    if (rounds === MAX_ROUNDS) {
      throw failure(slow[0], 'Rows that break it keep being written.', 'the steps before it stay');
    }
    await waiting.retrying(() => runOnlineTasks(driver, slow, waiting));
  }
}

/** Carries out a plan of `planMigration`. */
export async function applyMigration(
  driver: Driver,
  catalog: Catalog,
  agreed: MigrationPlan,
  options: WaitOptions = {},
): Promise<void> {
  await migrate(driver, catalog, agreed, new Diagnostics(), options);
}
