// Finds the integer columns whose values a JSON number would round.
import { messageOf } from '../../util/values.js';
import type { Connection } from '../driver.js';
import { quote } from '../sql.js';
import { MAX_INT64 } from '../values/int64.js';
import type { MappedTable } from './table-mapping.js';

/** So many rows are read of a column that no index starts with. */
const SAMPLE_ROWS = 100_000;
const UNSAFE = Number.MAX_SAFE_INTEGER + 1;

/** Makes strings with the format `int64` of the columns that hold a value beyond 2^53. */
export async function widenIntegers(
  db: Connection,
  { table, properties }: MappedTable,
  notes: string[],
): Promise<void> {
  const indexed = [table.primaryKey, ...table.indexes.map(({ columns }) => columns)];
  for (const property of properties.filter(({ schema }) => schema.type === 'integer')) {
    const { name } = property.column;
    const limit = indexed.some(([first]) => first === name) ? '' : ` LIMIT ${SAMPLE_ROWS}`;
    const label = `Column "${table.name}"."${name}"`;
    try {
      const rows = await db.run(
        `SELECT 1 FROM (SELECT ${quote(name)} AS n FROM ${quote(table.name)}${limit}) s
         WHERE n BETWEEN ${UNSAFE} AND ${MAX_INT64} OR n <= -${UNSAFE} LIMIT 1`,
      );
      if (rows.length === 0) continue;
      property.schema = { type: 'string', format: 'int64' };
      notes.push(`${label} holds integers beyond 2^53, so it is a string with the format int64.`);
    } catch (error) {
      notes.push(`${label} could not be checked for integers beyond 2^53: ${messageOf(error)}`);
    }
  }
}
