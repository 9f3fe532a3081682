import type { Schema } from '../../../document/json-schema.js';
import { ANYTHING, kindsOf, membersOf } from '../../../schema/members.js';
import { isWriteOnly, keyword } from '../../../schema/outline.js';
import { getOwn, isRecord } from '../../../util/values.js';
import { rowSchemaOf, unwrap } from '../envelope.js';
import { listOf } from '../items.js';
import { asJsonValue } from '../json.js';

/** Objects below this depth stay in one cell, as JSON. */
const MAX_NESTING = 4;
/** Rows that are read ahead, where the schema leaves the columns open. */
const SAMPLE_ROWS = 1000;

/** The header of a list of plain values. */
const VALUE_COLUMN = 'value';

export interface Column {
  readonly name: string;
  /** The schema's `format`. */
  readonly format: string | undefined;
}

/** A value has a cell, or fields with cells of their own, or both if it is sometimes expanded. */
interface Field {
  readonly column: Column | undefined;
  readonly fields: ReadonlyMap<string, Field> | undefined;
  /** The schema leaves its shape open, so that it was taken from the rows. */
  readonly guessed: boolean;
}

function fieldOf(
  schema: Schema,
  values: readonly unknown[],
  path: readonly string[],
  above: readonly Schema[],
): Field {
  const column = { name: path.join('.') || VALUE_COLUMN, format: keyword(schema, 'format') };
  const kinds = kindsOf(schema);
  const members = membersOf(schema);
  const named = [...members.named].filter(([, member]) => !isWriteOnly(member));
  const isRecursive = named.some(([, member]) => above.includes(member));
  const isMap = kinds.has('object') && named.length === 0 && path.length > 0;
  const mayBeObject = kinds.size === 0 || kinds.has('object');
  if (!mayBeObject || isMap || isRecursive || path.length >= MAX_NESTING) {
    return { column, fields: undefined, guessed: false };
  }
  const alwaysObject =
    kinds.size > 0 && [...kinds].every((kind) => kind === 'object' || kind === 'null');
  const records = values.filter(isRecord);
  const keys = new Set([...named.map(([key]) => key), ...records.flatMap(Object.keys)]);
  if (!alwaysObject && (records.length === 0 || keys.size === 0)) {
    return { column, fields: undefined, guessed: true };
  }
  const fields = new Map<string, Field>();
  for (const key of keys) {
    const member = members.schemaOf(key) ?? ANYTHING;
    const inner = records.map((record) => getOwn(record, key));
    fields.set(key, fieldOf(member, inner, [...path, key], [...above, member]));
  }
  const hasPlainValues = values.some(
    (value) => value !== undefined && value !== null && !isRecord(value),
  );
  return {
    column: hasPlainValues ? column : undefined,
    fields,
    guessed: !alwaysObject || members.open || [...fields.values()].some(({ guessed }) => guessed),
  };
}

function columnsOf({ column, fields }: Field): Column[] {
  return [...(column ? [column] : []), ...[...(fields?.values() ?? [])].flatMap(columnsOf)];
}

function addCells({ column, fields }: Field, value: unknown, cells: unknown[]): void {
  const record = fields && isRecord(value) ? value : undefined;
  if (column) cells.push(record ? undefined : value);
  const homeless = record
    ? Object.keys(record).find((key) => !fields!.has(key))
    : !column && value !== undefined && value !== null && VALUE_COLUMN;
  if (homeless) {
    throw new Error(
      `A row has "${homeless}", for which neither the schema nor the first ${SAMPLE_ROWS} rows ` +
        'gave a column. Declare it in the response schema.',
    );
  }
  for (const [key, field] of fields ?? []) addCells(field, record && getOwn(record, key), cells);
}

export interface Table {
  /** Empty where there is no header: the rows are lists, or nothing tells of their fields. */
  readonly columns: readonly Column[];
  /** Cells are JSON values, or undefined. */
  readonly rows: AsyncIterable<readonly unknown[]>;
}

/** Lays data out as rows of cells. A stream is read ahead only as far as the columns need. */
export async function tableOf(data: unknown, schema: Schema | undefined): Promise<Table> {
  const list = listOf(unwrap(data, schema));
  const rowSchema = (schema && rowSchemaOf(schema)) ?? ANYTHING;
  const iterator =
    Symbol.asyncIterator in list ? list[Symbol.asyncIterator]() : list[Symbol.iterator]();
  const sample: unknown[] = [];
  let root = fieldOf(rowSchema, [], [], []);
  if (root.guessed) {
    while (Array.isArray(list) || sample.length < SAMPLE_ROWS) {
      const step = await iterator.next();
      if (step.done) break;
      sample.push(asJsonValue(step.value));
    }
    root = fieldOf(rowSchema, sample, [], []);
  }
  const bare =
    kindsOf(rowSchema).has('array') ||
    (root.guessed && !root.fields && sample.every(Array.isArray));

  function cellsOf(row: unknown): unknown[] {
    if (bare) return [row].flat();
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

  return { columns: bare ? [] : columnsOf(root), rows: rows() };
}
