// The migration task that changes a column's type.
import { outline } from '../../schema/outline.js';
import { codecOf, lenientCodecOf } from '../codecs.js';
import type { Connection } from '../driver.js';
import { scanRows } from '../scan.js';
import { placeholder, quote } from '../sql.js';
import { toInt64 } from '../values/int64.js';
import { InvalidValueError } from '../values/invalid-value-error.js';
import type { TableChange } from './changes.js';
import { convertExactly, previewValue } from './convert.js';
import { alterTable, type Ddl } from './ddl.js';
import { runAll, STOPS_WRITES, type MigrationTask, type Obstacle } from './step.js';
import type { ColumnLayout, TableLayout } from './table-layout.js';

/** Whether a JSON value is of one of these types of JSON Schema. */
function isOfType(value: unknown, types: ReadonlySet<string>): boolean {
  if (Number.isInteger(value) && types.has('integer')) return true;
  return types.has(Array.isArray(value) ? 'array' : typeof value);
}

/** Throws unless the value means the same under the column's new `content`. */
function requireSameContent(value: unknown, before: ColumnLayout, after: ColumnLayout): void {
  const isEmptyList = Array.isArray(value) && value.length === 0;
  if ([before.content, after.content].includes('files') && !isEmptyList) {
    throw new InvalidValueError('Files never change type.');
  }
  if (after.content === 'int64' && toInt64(value) !== value) {
    throw new InvalidValueError('Must have no leading zeros.');
  }
}

const typeName = ({ content, type }: ColumnLayout): string => content ?? type;

/** Holds a column's converted values until they take its place. */
export const stagingColumn = (table: TableLayout, column: ColumnLayout): string =>
  `specset_new_${table.columns.indexOf(column)}`;

/** SQL that sets a column, or its staging column, in `rows` rows. It takes a key and a value for each. */
export function stageSql(
  ddl: Ddl,
  table: TableLayout,
  column: ColumnLayout,
  rows: number,
  target = stagingColumn(table, column),
): string {
  const key = table.columns.find(({ name }) => name === table.primaryKey[0])!;
  const cast = ({ type }: ColumnLayout, position: number): string =>
    `CAST(${placeholder(ddl.dialect, position)} AS ${ddl.type(type).replace(/ COLLATE .*/, '')})`;
  const pairs = Array.from(
    { length: rows },
    (_, row) => `(${cast(key, 2 * row + 1)}, ${cast(column, 2 * row + 2)})`,
  );
  const name = quote(table.name);
  return `UPDATE ${name} SET ${target} = specset_values.column2 FROM (VALUES ${pairs.join(', ')}) AS specset_values WHERE ${name}.${quote(key.name)} = specset_values.column1`;
}

/**
 * The values are converted here and not by a cast, because the databases disagree on casts, and
 * SQLite's never fail: they turn `'abc'` into 0.
 */
export function retype(
  ddl: Ddl,
  change: TableChange,
  before: ColumnLayout,
  after: ColumnLayout,
): MigrationTask {
  const { dialect } = ddl;
  const table = change.after;
  const [name, staging] = [quote(after.name), stagingColumn(table, after)];
  const alter = (action: string): string => alterTable(table.name, action);
  const add = alter(`ADD COLUMN ${staging} ${ddl.type(after.type)}`);
  // On SQLite the rebuild of the table puts the new values in place.
  const replace =
    dialect === 'sqlite'
      ? []
      : [
          `ALTER COLUMN ${name} DROP DEFAULT, ALTER COLUMN ${name} DROP NOT NULL`,
          `ALTER COLUMN ${name} TYPE ${ddl.type(after.type)} USING ${staging}`,
          `DROP COLUMN ${staging}`,
        ].map(alter);

  const at = change.wanted.schemaOf(after.field);
  // A JSON column would hold any value, also text where the schema asks for a list.
  const types = after.type === 'json' ? outline(at).types : undefined;
  // A handler's own SQL may have stored microseconds.
  const { decode } = (before.type === 'date-time' ? lenientCodecOf : codecOf)(before.type, dialect);
  const { encode } = codecOf(after.type, dialect);
  const convert = (stored: unknown): unknown => {
    if (stored === null) return null;
    if (before.type === 'password') throw new InvalidValueError('A hash must stay a secret.');
    const value = convertExactly(decode(stored), before.type, after.type);
    requireSameContent(value, before, after);
    if (types && !isOfType(value, types)) throw new InvalidValueError('Must fit the schema.');
    return encode(value);
  };
  const scan = (
    db: Connection,
    from: TableLayout,
    column: ColumnLayout,
  ): AsyncIterable<unknown[][]> =>
    scanRows(db, dialect, from.name, [...from.primaryKey, column.name], from.primaryKey);

  function obstacle([key, stored]: unknown[]): Obstacle | undefined {
    try {
      return void convert(stored);
    } catch (error) {
      if (!(error instanceof InvalidValueError)) throw error;
      const secret = before.type === 'password' || after.type === 'password';
      return {
        reason: `the row with ${table.primaryKey[0]} ${String(key)} holds ${secret ? 'a value' : previewValue(decode(stored))}, which cannot become ${types && !after.content ? [...types].join(' or ') : typeName(after)} and stay the same`,
        fix: 'Correct such values first, or add a property of the new type under another name.',
      };
    }
  }

  return {
    description: `Change the type of ${table.name}.${after.name} from ${typeName(before)} to ${typeName(after)}`,
    sql: [add, `/* for each row */ ${stageSql(ddl, table, after, 1)}`, ...replace],
    at,
    needsConsent: true,
    unsafe: [
      'it goes on reading and writing the old type',
      change.size === 'large' && STOPS_WRITES,
    ],
    async check(db) {
      for await (const rows of scan(db, change.before!, before)) {
        const invalidRow = rows.find(obstacle);
        if (invalidRow) return obstacle(invalidRow);
      }
      return undefined;
    },
    async run(db) {
      await db.run(add);
      for await (const rows of scan(db, table, after)) {
        const values = rows.flatMap(([key, stored]) => [key, convert(stored)]);
        await db.run(stageSql(ddl, table, after, rows.length), values);
      }
      await runAll(db, replace);
    },
  };
}

/** The changes of type that leave the column as it is, and so only check its values. */
export function changeContents(ddl: Ddl, change: TableChange): MigrationTask[] {
  return change.columns.flatMap(({ before, after }) => {
    if (before?.type !== after.type || before.content === after.content) return [];
    // Any int64 is a string.
    if (before.content === 'int64') return [];
    const { description, at, check } = retype(ddl, change, before, after);
    return { description, sql: [], at, check, unsafe: ['it goes on writing the old type'] };
  });
}
