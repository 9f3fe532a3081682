import type { Schema } from '../../../document/json-schema.js';
import { keyword, outline } from '../../../schema/outline.js';
import {
  ANYTHING,
  itemsOf,
  possiblePropertiesOf,
  possibleTypesOf,
} from '../../../schema/possible-values.js';
import { messageOf, pointerStep, setOwn } from '../../../util/values.js';
import { parseError, payloadTooLarge, tooManyRows } from '../../body/body-errors.js';
import { isTooLarge } from '../../body/value-counter.js';
import type { ApiError } from '../../errors.js';
import type { ParseInfo } from '../../formats.js';
import { envelopeOf, rowSchemaOf } from '../list-envelope.js';
import { cellReader, type Cell, type CellOptions } from './cell-reader.js';
import { resolveHeader, type HeaderSegment } from './header.js';

export const MAX_ROWS = 1_048_576;
export const MAX_COLUMNS = 16_384;
const MAX_HEADER_LENGTH = 256;

interface TableReaderOptions extends CellOptions {
  /** The word for a row in error messages: "Line" for CSV, "Row" for a sheet. */
  readonly unit: 'Line' | 'Row';
  readonly maxRows: ParseInfo['maxRows'];
}

/** A value in a row: its own column, columns for its fields, or both. */
interface ColumnTarget {
  readonly schema: Schema;
  readonly required: boolean;
  readonly fields: Map<string, ColumnTarget>;
  column?: {
    readonly index: number;
    readonly name: string;
    readonly read: (cell: Cell) => unknown;
  };
}

export const isBlank = (cell: Cell): boolean =>
  cell === undefined || (typeof cell === 'string' && cell.trim() === '');

/** What a blank cell stands for; undefined leaves the property out. */
function blankValue({ schema, required, fields }: ColumnTarget): unknown {
  const kinds = possibleTypesOf(schema);
  if (kinds.has('null')) return null;
  // An empty object has a column for each of its members, and nothing in any.
  if (required && fields.size > 0 && outline(schema).required.size === 0) return {};
  const isFreeText = kinds.has('string') && !keyword(schema, 'format') && !keyword(schema, 'enum');
  return required && isFreeText ? '' : undefined;
}

/** Turns the rows of a CSV file or a sheet into the value that the schema describes. */
export class TableReader {
  readonly #schema: Schema | undefined;
  readonly #options: TableReaderOptions;
  readonly #root: ColumnTarget;
  readonly #rows: unknown[] = [];
  /** The property that holds the rows, if they are not the whole body. */
  readonly #envelope: string | undefined;
  readonly #maxRows: number;
  #header: readonly string[] | undefined;
  #line = 0;

  constructor(schema: Schema | undefined, options: TableReaderOptions) {
    this.#schema = schema;
    this.#options = options;
    this.#envelope = schema && envelopeOf(schema)?.[0];
    this.#maxRows = options.maxRows?.(this.#envelope) ?? Infinity;
    this.#root = {
      schema: (schema && rowSchemaOf(schema, 'request')) ?? ANYTHING,
      required: true,
      fields: new Map(),
    };
  }

  /** The columns up to the last one with a header; 0 before the header, or without one. */
  get width(): number {
    return this.#header?.length ?? 0;
  }

  add(cells: readonly Cell[], line: number): void {
    this.#line = line;
    if (cells.every(isBlank)) return;
    if (cells.length > MAX_COLUMNS) {
      throw this.#fault(`There are more than ${MAX_COLUMNS} columns.`);
    }
    const isList = possibleTypesOf(this.#root.schema).has('array');
    if (!this.#header && !isList) return this.#readHeader(cells);
    if (this.#rows.length >= this.#maxRows) {
      const pointer = this.#envelope === undefined ? '' : pointerStep(this.#envelope);
      throw tooManyRows(this.#maxRows, pointer);
    }
    const count = this.#rows.push(isList ? this.#readList(cells) : this.#readRow(cells));
    // Columns that have no header hold no values, and still take time to pass over.
    const maxCells = this.#options.limits.bodySize;
    if (count > MAX_ROWS || count * Math.max(this.width, cells.length) > maxCells) {
      throw payloadTooLarge(`Send at most ${MAX_ROWS} rows and ${maxCells} cells.`);
    }
  }

  finish(): unknown {
    const [schema, rows] = [this.#schema, this.#rows];
    if (!this.#header && rows.length === 0) {
      throw parseError('The file has no rows, not even a header.');
    }
    if (this.#envelope !== undefined) return { [this.#envelope]: rows };
    if (!schema || !possibleTypesOf(schema).has('object') || possibleTypesOf(schema).has('array')) {
      return rows;
    }
    if (rows.length === 1) return rows[0];
    throw parseError(`Send one row under the header; the file has ${rows.length}.`);
  }

  #fault(message: string, column?: string): ApiError {
    const place = `${this.#options.unit} ${this.#line}${column ? `, column "${column}"` : ''}`;
    return parseError(`${place}: ${message}`);
  }

  #readHeader(cells: readonly Cell[]): void {
    const length = cells.findLastIndex((cell) => !isBlank(cell)) + 1;
    this.#header = Array.from({ length }, (_, index) => String(cells[index] ?? '').trim());
    const { schema } = this.#root;
    const isPlain = possibleTypesOf(schema).size > 0 && !possibleTypesOf(schema).has('object');
    let known = false;
    for (const [index, name] of this.#header.entries()) {
      if (name === '') continue;
      if (name.length > MAX_HEADER_LENGTH) {
        throw this.#fault(
          `The header of column ${index + 1} is longer than ${MAX_HEADER_LENGTH} characters.`,
        );
      }
      const segments = isPlain ? [] : resolveHeader(schema, name, this.#options.limits.queryDepth);
      known ||= segments[0]?.known ?? false;
      const target = segments.reduce(descend, this.#root);
      if (target.column) {
        const clash = `"${target.column.name}" and "${name}" are the same column.`;
        throw this.#fault(isPlain ? 'Send a single column.' : clash);
      }
      target.column = { index, name, read: cellReader(target.schema, this.#options) };
    }
    const { named, open } = possiblePropertiesOf(schema);
    if (!known && named.size > 0 && !open) {
      const names = [...named.keys()].slice(0, 10).join(', ');
      throw this.#fault(
        `The file must start with a header that names its columns, such as: ${names}.`,
      );
    }
  }

  #readList(cells: readonly Cell[]): unknown[] {
    this.#options.values.add(1 + cells.length);
    const schema = itemsOf(this.#root.schema);
    const read = cellReader(schema, this.#options);
    const blank = blankValue({ ...this.#root, schema }) ?? null;
    return Array.from(cells, (cell) => read(cell) ?? blank);
  }

  #readRow(cells: readonly Cell[]): unknown {
    const stray = cells.findIndex((cell, index) => !this.#header![index] && !isBlank(cell));
    if (stray !== -1) {
      const hint =
        this.#options.unit === 'Line'
          ? ' If a value holds the separator, put it in double quotes.'
          : '';
      throw this.#fault(`Column ${stray + 1} has a value but no header.${hint}`);
    }
    return this.#valueOf(this.#root, cells);
  }

  /** Undefined where all of its cells are blank. */
  #valueOf({ column, fields }: ColumnTarget, cells: readonly Cell[]): unknown {
    let own: unknown;
    try {
      own = column?.read(cells[column.index]);
    } catch (error) {
      throw isTooLarge(error) ? error : this.#fault(messageOf(error), column?.name);
    }
    if (fields.size === 0) return own;
    // Blank cells count too: a sheet does not store them, so a small file can be a huge table.
    this.#options.values.add(1 + fields.size);
    const object: Record<string, unknown> = {};
    let filled = false;
    for (const [key, field] of fields) {
      const written = this.#valueOf(field, cells);
      const value = written ?? blankValue(field);
      if (value !== undefined) setOwn(object, key, value);
      filled ||= written !== undefined;
    }
    if (filled && own !== undefined) {
      throw this.#fault('Fill in this column or its parts, not both.', column?.name);
    }
    return filled ? object : own;
  }
}

function descend(parent: ColumnTarget, { key, schema }: HeaderSegment): ColumnTarget {
  let target = parent.fields.get(key);
  if (!target) {
    target = { schema, required: outline(parent.schema).required.has(key), fields: new Map() };
    parent.fields.set(key, target);
  }
  return target;
}
