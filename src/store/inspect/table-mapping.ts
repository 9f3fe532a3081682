import { claimName } from '../../util/text.js';
import { snakeCase } from '../catalog/sql-names.js';
import type { DialectName } from '../driver.js';
import type { ExistingColumn, ExistingTable } from '../migrations/existing.js';
import { columnSchema, looksSecret, type ColumnSchema } from './column-schema.js';
import { keepsItsName } from './document-names.js';

export interface MappedColumn {
  readonly name: string;
  readonly column: ExistingColumn;
  schema: ColumnSchema;
  relation?: { readonly target: MappedTable; readonly onDelete: string };
}

/** A table and what can be served of it. */
export interface MappedTable {
  readonly table: ExistingTable;
  readonly properties: readonly MappedColumn[];
  readonly key: MappedColumn | undefined;
  /** False where a new row would need a value for a column that is left out. */
  readonly creatable: boolean;
  /** Many-to-many relations, by property name. */
  readonly members: Map<string, { target: MappedTable; table: string; from: string; to: string }>;
}

export const needsValue = (column: ExistingColumn): boolean =>
  column.notNull && column.default === null && !column.serial && !column.generated;

export const hasUniqueIndex = ({ indexes }: ExistingTable, column: string): boolean =>
  indexes.some(({ unique, columns }) => unique && columns.length === 1 && columns[0] === column);

function chooseKeyColumn(
  table: ExistingTable,
  properties: readonly MappedColumn[],
): MappedColumn | undefined {
  const fit = properties.filter(
    ({ name, schema }) => ['string', 'integer'].includes(schema.type ?? '') && !name.includes('.'),
  );
  const [primary, second] = table.primaryKey;
  return (
    fit.find(({ column }) => column.name === primary && second === undefined) ??
    fit.find(({ column }) => column.notNull && hasUniqueIndex(table, column.name))
  );
}

export function mapTable(table: ExistingTable, dialect: DialectName, notes: string[]): MappedTable {
  const taken = new Set(table.columns.map(({ name }) => name));
  const properties: MappedColumn[] = [];
  let creatable = true;
  for (const column of table.columns) {
    const schema = columnSchema(column, dialect);
    const pointsElsewhere = table.foreignKeys.some(({ columns }) => columns.includes(column.name));
    const isNumberedKey = schema?.type === 'integer' && (pointsElsewhere || column.serial);
    const secret = !isNumberedKey && looksSecret(table.name, column.name, schema ?? {});
    if (schema && !secret) {
      const name = keepsItsName(column.name)
        ? column.name
        : claimName(taken, snakeCase(column.name));
      properties.push({ name, column, schema });
      continue;
    }
    const reason = secret ? 'looks like a secret' : `holds bytes (${column.type})`;
    notes.push(`Column "${table.name}"."${column.name}" ${reason}, so it is left out.`);
    if (needsValue(column)) creatable = false;
  }
  return {
    table,
    properties,
    key: chooseKeyColumn(table, properties),
    creatable,
    members: new Map(),
  };
}
