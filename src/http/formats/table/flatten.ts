// Flattens response data into the columns and rows of a CSV or xlsx export.
import type { Schema } from '../../../document/json-schema.js';
import { isWriteOnly, keyword } from '../../../schema/outline.js';
import {
  ANYTHING,
  possiblePropertiesOf,
  possibleTypesOf,
} from '../../../schema/possible-values.js';
import { getOwn, isRecord } from '../../../util/values.js';
import { asItems } from '../items.js';
import { asJsonValue } from '../json.js';
import { rowSchemaOf, unwrapEnvelope } from '../list-envelope.js';

/** Objects below this depth stay in one cell, as JSON. */
const MAX_NESTING = 4;
/** Rows that are read ahead, where the schema leaves the columns open. */
const SAMPLE_ROWS = 1000;

/** The header of a list of plain values. */
const VALUE_COLUMN = 'value';

export interface ExportColumn {
  readonly name: string;
  /** The schema's `format`. */
  readonly format: string | undefined;
}

/**
 * The columns of one value: its own, those of its fields, or both. It has both if it is an object
 * in some rows and a plain value in others, like a relation that is only sometimes expanded.
 */
interface ColumnTree {
  readonly column: ExportColumn | undefined;
  readonly fields: ReadonlyMap<string, ColumnTree> | undefined;
  /** The schema does not fix its columns, so they are inferred from the rows. */
  readonly inferred: boolean;
}

function columnTreeOf(
  schema: Schema,
  values: readonly unknown[],
  path: readonly string[],
  ancestors: readonly Schema[],
): ColumnTree {
  const column = { name: path.join('.') || VALUE_COLUMN, format: keyword(schema, 'format') };
  const kinds = possibleTypesOf(schema);
  const members = possiblePropertiesOf(schema);
  const named = [...members.named].filter(([, member]) => !isWriteOnly(member));
  const isRecursive = named.some(([, member]) => ancestors.includes(member));
  const isMap = kinds.has('object') && named.length === 0 && path.length > 0;
  const mayBeObject = kinds.size === 0 || kinds.has('object');
  if (!mayBeObject || isMap || isRecursive || path.length >= MAX_NESTING) {
    return { column, fields: undefined, inferred: false };
  }
  const alwaysObject =
    kinds.size > 0 && [...kinds].every((kind) => kind === 'object' || kind === 'null');
  const records = values.filter(isRecord);
  const keys = new Set([...named.map(([key]) => key), ...records.flatMap(Object.keys)]);
  if (!alwaysObject && (records.length === 0 || keys.size === 0)) {
    return { column, fields: undefined, inferred: true };
  }
  const fields = new Map<string, ColumnTree>();
  for (const key of keys) {
    const member = members.schemaOf(key) ?? ANYTHING;
    const inner = records.map((record) => getOwn(record, key));
    fields.set(key, columnTreeOf(member, inner, [...path, key], [...ancestors, member]));
  }
  const hasPlainValues = values.some(
    (value) => value !== undefined && value !== null && !isRecord(value),
  );
  return {
    column: hasPlainValues ? column : undefined,
    fields,
    inferred:
      !alwaysObject || members.open || [...fields.values()].some(({ inferred }) => inferred),
  };
}

function columnsOf({ column, fields }: ColumnTree): ExportColumn[] {
  return [...(column ? [column] : []), ...[...(fields?.values() ?? [])].flatMap(columnsOf)];
}

function addCells({ column, fields }: ColumnTree, value: unknown, cells: unknown[]): void {
  const record = fields && isRecord(value) ? value : undefined;
  if (column) cells.push(record ? undefined : value);
  const keyWithoutColumn = record
    ? Object.keys(record).find((key) => !fields!.has(key))
    : !column && value !== undefined && value !== null && VALUE_COLUMN;
  if (keyWithoutColumn) {
    throw new Error(
      `A row has "${keyWithoutColumn}", for which neither the schema nor the first ${SAMPLE_ROWS} rows ` +
        'gave a column. Declare it in the response schema.',
    );
  }
  for (const [key, field] of fields ?? []) addCells(field, record && getOwn(record, key), cells);
}

export interface ExportTable {
  /** Empty where there is no header: the rows are lists, or no fields are known. */
  readonly columns: readonly ExportColumn[];
  /** Cells are JSON values, or undefined. */
  readonly rows: AsyncIterable<readonly unknown[]>;
}

/** Lays data out as rows of cells. A stream is read ahead only as far as the columns need. */
export async function flattenToTable(
  data: unknown,
  schema: Schema | undefined,
): Promise<ExportTable> {
  const list = asItems(unwrapEnvelope(data, schema));
  const rowSchema = (schema && rowSchemaOf(schema)) ?? ANYTHING;
  const iterator =
    Symbol.asyncIterator in list ? list[Symbol.asyncIterator]() : list[Symbol.iterator]();
  const sample: unknown[] = [];
  let root = columnTreeOf(rowSchema, [], [], []);
  if (root.inferred) {
    while (Array.isArray(list) || sample.length < SAMPLE_ROWS) {
      const step = await iterator.next();
      if (step.done) break;
      sample.push(asJsonValue(step.value));
    }
    root = columnTreeOf(rowSchema, sample, [], []);
  }
  const rowsAreLists =
    possibleTypesOf(rowSchema).has('array') ||
    (root.inferred && !root.fields && sample.every(Array.isArray));

  function cellsOf(row: unknown): unknown[] {
    if (rowsAreLists) return [row].flat();
    const cells: unknown[] = [];
    addCells(root, row, cells);
    return cells;
  }

  async function* rows(): AsyncIterable<unknown[]> {
    yield* sample.splice(0).map(cellsOf);
    for (let step = await iterator.next(); !step.done; step = await iterator.next()) {
      yield cellsOf(asJsonValue(step.value));
    }
  }

  return { columns: rowsAreLists ? [] : columnsOf(root), rows: rows() };
}
