import type { Diagnostics } from '../../document/diagnostics.js';
import { mapSequentially } from '../../util/sequential.js';
import { getOwn, isRecord, type Fields } from '../../util/values.js';
import { codecOf } from '../codecs.js';
import type { Connection, DialectName } from '../driver.js';
import { armsOf, genericRelationsOf, targetsMeantBy, targetsOf } from '../generic-relations.js';
import { readSetting, writeSetting } from '../meta.js';
import type { Catalog, ColumnField, Field, KeyRelation, StoredField } from '../model.js';
import { placeholder, quote } from '../sql.js';
import { InvalidValueError } from '../values/invalid-value-error.js';
import { findRow } from './row-checks.js';
import type { SchemaDiff } from './schema-diff.js';
import type { MigrationTask } from './step.js';

// Turns the JSON copies that a generic relation holds into links to the rows that they describe.

const BATCH_SIZE = 1000;

/** While `specset_meta` has this setting, the relation stores copies and makes no links. */
const settingOf = ({ model, column }: ColumnField): string => `copies ${model.table}.${column}`;

const holdsCopy = (field: ColumnField): string =>
  [
    `${quote(field.column)} IS NOT NULL`,
    ...armsOf(field).map(({ column }) => `${quote(column)} IS NULL`),
  ].join(' AND ');

/** The one row that has the copy's key or, where the copy has none, all of its plain values but the tag. */
async function rowOfCopy(
  db: Connection,
  dialect: DialectName,
  field: ColumnField,
  copy: Fields,
): Promise<{ arm: KeyRelation; key: unknown } | undefined> {
  const found = [];
  const meant = targetsMeantBy(targetsOf(field, field.schema), copy);
  for (const arm of new Set(meant.map((each) => each.arm))) {
    const { key, stored, table } = arm.target;
    const given = stored.filter(
      (each): each is ColumnField =>
        each.kind === 'column' &&
        !['json', 'file', 'password'].includes(each.type) &&
        !each.hashid &&
        each.name !== meant[0]!.tag?.name &&
        (getOwn(copy, each.name) ?? null) !== null,
    );
    const columns = given.includes(key!) ? [key!] : given;
    const tests = columns.map(({ type, column }, index) => {
      return `${codecOf(type, dialect).comparable(quote(column))} = ${placeholder(dialect, index + 1)}`;
    });
    const operands = operandsOf(columns, copy, dialect);
    if (!operands?.length) continue;
    const sql = `SELECT ${quote(key!.column)} FROM ${quote(table)} WHERE ${tests.join(' AND ')} LIMIT 2`;
    found.push(...(await db.run(sql, operands)).map(([value]) => ({ arm, key: value })));
  }
  return found.length === 1 ? found[0] : undefined;
}

/** Undefined where a column could not hold the copy's value. */
function operandsOf(
  columns: readonly ColumnField[],
  copy: Fields,
  dialect: DialectName,
): unknown[] | undefined {
  try {
    return columns.map(({ type, name }) => {
      const { encode, operand } = codecOf(type, dialect);
      return operand(encode(copy[name]));
    });
  } catch (error) {
    if (error instanceof InvalidValueError) return undefined;
    throw error;
  }
}

async function linkCopies(db: Connection, dialect: DialectName, field: ColumnField): Promise<void> {
  const [table, key, column] = [field.model.table, field.model.key!.column, field.column].map(
    quote,
  );
  const [first, second] = [placeholder(dialect, 1), placeholder(dialect, 2)];
  for (let after: unknown[] = []; ;) {
    const rows = await db.run(
      `SELECT ${key}, ${column} FROM ${table} WHERE ${holdsCopy(field)} ${after.length > 0 ? `AND ${key} > ${first}` : ''} ORDER BY ${key} LIMIT ${BATCH_SIZE}`,
      after,
    );
    for (const [own, stored] of rows) {
      const copy = codecOf('json', dialect).decode(stored);
      const link = isRecord(copy) && (await rowOfCopy(db, dialect, field, copy));
      if (!link) continue;
      await db.run(
        `UPDATE ${table} SET ${quote(link.arm.column)} = ${first}, ${column} = NULL WHERE ${key} = ${second}`,
        [link.key, own],
      );
    }
    if (rows.length < BATCH_SIZE) break;
    after = [rows.at(-1)![0]];
  }
  await db.run(`DELETE FROM specset_meta WHERE name = ${first}`, [settingOf(field)]);
}

/** The generic relations that hold copies, and are only now getting their arms. */
async function newlyGeneric(
  db: Connection,
  catalog: Catalog,
  { changes }: SchemaDiff,
): Promise<ColumnField[]> {
  const found = [];
  for (const field of [...catalog.values()].flatMap(genericRelationsOf)) {
    const change = changes.tables.find(({ after }) => after.name === field.model.table);
    const before = ({ column }: StoredField): string | undefined =>
      change?.columns.find(({ after }) => after.name === column)?.before?.name;
    const column = before(field);
    if (column === undefined || armsOf(field).some(before)) continue;
    if (await findRow(db, change!.before!, `${quote(column)} IS NOT NULL`)) found.push(field);
  }
  return found;
}

/** The steps that only `specset migrate` takes. They run once the tables have changed. */
export async function linkingTasks(
  db: Connection,
  catalog: Catalog,
  diff: SchemaDiff,
): Promise<MigrationTask[]> {
  const fields = new Set(await newlyGeneric(db, catalog, diff));
  if (diff.changes.tables.some(({ before }) => before)) {
    for (const field of await waitingRelations(db, diff.ddl.dialect, catalog)) fields.add(field);
  }
  return [...fields].map((field) => ({
    description: `Link each copy in ${field.model.table}.${field.column} to the row that it describes`,
    sql: [],
    at: field.schema,
    needsConsent: true,
    unsafe: ['it finds no copy in a row that is linked'],
    hint: 'A linked row is shown as it is now, and its copy is dropped. A copy that fits no row, or several, is kept. To keep them all, give the property "x-bind: false".',
    run: (connection) => linkCopies(connection, diff.ddl.dialect, field),
  }));
}

/** For start-up, before it changes the tables: a relation that has copies goes on storing them. */
export async function holdBackLinks(
  db: Connection,
  catalog: Catalog,
  diff: SchemaDiff,
): Promise<void> {
  for (const field of await newlyGeneric(db, catalog, diff)) {
    await writeSetting(db, diff.ddl.dialect, settingOf(field), 'waiting');
  }
}

/** The same for rows that a dump has brought: copies, and not one link. */
export async function holdBackLoadedLinks(
  db: Connection,
  dialect: DialectName,
  catalog: Catalog,
): Promise<void> {
  for (const field of [...catalog.values()].flatMap(genericRelationsOf)) {
    const has = async ({ column }: StoredField): Promise<boolean> =>
      (
        await db.run(
          `SELECT 1 FROM ${quote(field.model.table)} WHERE ${quote(column)} IS NOT NULL LIMIT 1`,
        )
      ).length > 0;
    const links = await mapSequentially(armsOf(field), has);
    if (!links.includes(true) && (await has(field))) {
      await writeSetting(db, dialect, settingOf(field), 'waiting');
    }
  }
}

export async function waitingRelations(
  db: Connection,
  dialect: DialectName,
  catalog: Catalog,
): Promise<ColumnField[]> {
  const waiting = [];
  for (const field of [...catalog.values()].flatMap(genericRelationsOf)) {
    if ((await readSetting(db, dialect, settingOf(field))) !== undefined) waiting.push(field);
  }
  return waiting;
}

export function warnOfCopies(waiting: Iterable<Field>, diagnostics: Diagnostics): void {
  for (const { model, name, schema } of waiting) {
    diagnostics.warn('relation_waits', {
      message: `${model.name}.${name} holds copies of rows. It goes on storing copies, and makes no links.`,
      fix: 'Run "specset migrate" to link them. To keep copies for good, give the property "x-bind: false".',
      at: schema,
    });
  }
}
