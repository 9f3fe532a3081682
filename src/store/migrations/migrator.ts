import { Diagnostics, setupError, type Diagnostic } from '../../document/diagnostics.js';
import { messageOf } from '../../util/values.js';
import type { Connection, DialectName, Driver } from '../driver.js';
import {
  FORMAT_SETTING,
  FORMAT_VERSION,
  inTransaction,
  LAYOUT_SETTING,
  writeSetting,
} from '../meta.js';
import type { Catalog } from '../model.js';
import { holdBackLinks, linkingTasks } from './copies.js';
import { findRow, outsideBounds } from './row-checks.js';
import { diffSchema, type SchemaDiff } from './schema-diff.js';
import { runAll, type MigrationStep, type MigrationTask } from './step.js';

export interface MigrationPlan {
  readonly steps: readonly MigrationStep[];
  readonly warnings: readonly Diagnostic[];
}

/**
 * Runs `work` in a transaction, with an SQL comment before each statement. That keeps drivers from
 * caching statements whose column types are about to change.
 */
function migrating<Result>(
  driver: Driver,
  purpose: 'schema' | 'snapshot',
  work: (db: Connection) => Promise<Result>,
): Promise<Result> {
  return inTransaction(driver, purpose, (db) =>
    work({
      run: (sql, values) => db.run(`/* migration */ ${sql}`, values),
      execute: (sql, values) => db.execute(sql, values),
    }),
  );
}

async function checkTask(db: Connection, task: MigrationTask): Promise<MigrationStep> {
  const { description, sql, hint, needsConsent: rule = false } = task;
  const needsConsent = typeof rule === 'boolean' ? rule : await rule(db);
  const blocked = await task.check?.(db);
  return { description, sql, needsConsent, hint: needsConsent ? hint : undefined, blocked };
}

export function warnOfUnusedTables({ unused }: SchemaDiff, diagnostics: Diagnostics): void {
  for (const { name, holds } of unused) {
    diagnostics.warn('table_unused', {
      message: `No model uses table "${name}" any more (it held ${holds[0]}). It is left as it is.`,
      fix: `If the model was renamed, give it "x-renamed-from: ${holds[0]}". If its rows are not needed, drop the table yourself.`,
    });
  }
}

async function warnOfNarrowing(
  db: Connection,
  diff: SchemaDiff,
  diagnostics: Diagnostics,
): Promise<void> {
  for (const { before: table, after, columns, wanted } of diff.changes.tables) {
    for (const column of columns) {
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

async function planOf(
  db: Connection,
  diff: SchemaDiff,
  diagnostics: Diagnostics,
): Promise<MigrationPlan> {
  const steps = [];
  for (const task of diff.tasks) steps.push(await checkTask(db, task));
  warnOfUnusedTables(diff, diagnostics);
  await warnOfNarrowing(db, diff, diagnostics);
  return { steps, warnings: diagnostics.warnings };
}

/** With the steps that start-up neither takes nor asks for. */
async function wholeDiff(
  db: Connection,
  dialect: DialectName,
  catalog: Catalog,
): Promise<SchemaDiff> {
  const diff = await diffSchema(db, dialect, catalog);
  return { ...diff, tasks: [...diff.tasks, ...(await linkingTasks(db, catalog, diff))] };
}

/** What it would take to bring the database in line with the documents. It only reads. */
export function planMigration(driver: Driver, catalog: Catalog): Promise<MigrationPlan> {
  return migrating(driver, 'snapshot', async (db) =>
    planOf(db, await wholeDiff(db, driver.dialect, catalog), new Diagnostics()),
  );
}

function refuseUnlessAgreed(
  tasks: readonly MigrationTask[],
  plan: MigrationPlan,
  agreed: MigrationPlan | undefined,
): void {
  const refusals = new Diagnostics();
  plan.steps.forEach(({ description, needsConsent, hint, blocked }, position) => {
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

async function runTask(
  db: Connection,
  { description, sql, run, at }: MigrationTask,
): Promise<void> {
  try {
    await (run ? run(db) : runAll(db, sql));
  } catch (error) {
    const cause = (error as Error).cause ?? error;
    throw setupError('migration_failed', {
      message: `${description}: the database refused, and nothing was changed. ${messageOf(cause)}`,
      fix: 'Remove the cause, such as a view or an index of your own on the column, and try again.',
      at,
    });
  }
}

/**
 * Migrates in one transaction, and gives what was done. The plan is made again once other processes
 * are shut out, and a step that needs consent runs only if it is in the plan that was `agreed` to.
 */
export function applyMigration(
  driver: Driver,
  catalog: Catalog,
  agreed?: MigrationPlan,
  diagnostics = new Diagnostics(),
): Promise<MigrationPlan> {
  const { dialect } = driver;
  return migrating(driver, 'schema', async (db) => {
    const diff = await (agreed ? wholeDiff : diffSchema)(db, dialect, catalog);
    const plan = await planOf(db, diff, diagnostics);
    refuseUnlessAgreed(diff.tasks, plan, agreed);
    if (!agreed) await holdBackLinks(db, catalog, diff);
    for (const task of diff.tasks) await runTask(db, task);
    if (diff.layout !== undefined) {
      await writeSetting(db, dialect, FORMAT_SETTING, String(FORMAT_VERSION));
      await writeSetting(db, dialect, LAYOUT_SETTING, diff.layout);
    }
    return plan;
  });
}
