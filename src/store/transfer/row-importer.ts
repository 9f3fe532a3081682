import { didYouMean } from '../../util/suggest.js';
import { once } from '../../util/values.js';
import { codecOf } from '../codecs.js';
import type { DialectName } from '../driver.js';
import { previewValue } from '../migrations/convert.js';
import { isNotNull, type ColumnLayout, type TableLayout } from '../migrations/table-layout.js';
import type { Field, Model, TableRelation } from '../model.js';
import { hashPassword } from '../password-hashing.js';
import { InvalidValueError } from '../values/invalid-value-error.js';
import { keyCounterOf, randomValueFor } from '../values/made-values.js';
import { rowError, type RowOrigin } from './inserter.js';
import { withExactNumbers } from './json-splitter.js';
import { NameIndex } from './name-index.js';
import { looksHashed, readCell } from './read-cell.js';
import { COUNTED_KEYS } from './sequences.js';

const DATE_FIX = 'Write a date as 2024-12-31, and a time as 2024-12-31T23:59:00Z.';

/** Where a value of a row goes: to a column, to a join table, or nowhere because it is derived. */
type CellTarget = ColumnLayout | TableRelation | 'derived';

export interface ImportedRow {
  /** Ready for the driver, in the order of the table's columns. */
  readonly values: unknown[];
  readonly members: [TableRelation, unknown[]][];
}

export interface RowRules {
  readonly dialect: DialectName;
  /** A dump may hold rows from before a schema was narrowed, and must load all the same. */
  isDump: boolean;
  readonly ignored: ReadonlySet<string>;
  readonly notes: Set<string>;
}

/** Turns the rows of a file into the values of one table. */
export class RowImporter {
  private readonly targets = new NameIndex<CellTarget>();
  private readonly now = new Date().toISOString();

  constructor(
    private readonly table: TableLayout,
    private readonly model: Model | undefined,
    private readonly rules: RowRules,
    private lastKey: bigint,
  ) {
    for (const column of table.columns) this.targets.add(column.name, column);
    for (const field of model?.fields.values() ?? []) {
      const target = this.targetOf(field);
      if (target) this.targets.add(field.name, target);
    }
    // Other tools number the rows of a join table.
    if (table.join) this.targets.add('id', 'derived');
  }

  async read(row: Record<string, unknown>, text: string, origin: RowOrigin): Promise<ImportedRow> {
    const { table, rules } = this;
    const given = new Map<ColumnLayout, unknown>();
    const members: ImportedRow['members'] = [];
    const exact = once(() => withExactNumbers(text));
    const unknownNames = [];
    for (const [name, value] of Object.entries(row)) {
      if (rules.ignored.size > 0 && rules.ignored.has(`${origin.table}.${name}`)) continue;
      const target = this.targets.find(name);
      if (target === undefined) {
        unknownNames.push(name);
      } else if (target === 'derived') {
        continue;
      } else if ('kind' in target) {
        members.push([target, [value ?? []].flat()]);
      } else {
        const asDigits =
          typeof value === 'number' && (target.type === 'decimal' || target.type === 'string');
        const cell = asDigits && text ? exact()[name] : value;
        if (given.has(target) && given.get(target) !== cell) {
          throw rowError(origin, `It gives "${target.name}" twice, the second time as "${name}".`);
        }
        given.set(target, cell);
        if (!table.join && target.name === table.primaryKey[0]) {
          origin.key = `${name} ${previewValue(value)}`;
        }
      }
    }
    if (unknownNames[0] !== undefined) {
      throw rowError(
        origin,
        `There is no column "${unknownNames[0]}".${didYouMean(unknownNames[0], this.targets.known())}`,
        `Add the property to the model, or leave it out with --ignore "${origin.table}.${unknownNames[0]}".`,
      );
    }
    const values = [];
    for (const column of table.columns) {
      const value = this.valueOf(column, given.get(column), origin);
      const isPassword = column.type === 'password' && value !== null;
      values.push(isPassword ? await this.hashOf(value as string, column) : value);
    }
    return { values, members };
  }

  private targetOf(field: Field): CellTarget | undefined {
    if (field.kind === 'table') return field;
    if (field.kind === 'reverse') return undefined;
    if (field.kind === 'source' && field.path.length === 1) return this.targetOf(field.path[0]!);
    return this.table.columns.find((column) => column.field === field.name) ?? 'derived';
  }

  private valueOf(column: ColumnLayout, given: unknown, origin: RowOrigin): unknown {
    const { dialect, isDump } = this.rules;
    try {
      let value: unknown = given ?? null;
      if (!isDump) value = readCell(value, column, this.model?.fields.get(column.field));

      if (value === null && (given === undefined || isNotNull(column))) {
        value = this.fallback(column);
      }
      if (value === null && isNotNull(column)) throw new InvalidValueError('Is required.');
      const encoded = value === null ? null : codecOf(column.type, dialect).encode(value);
      const isKey = column.name === this.model?.key?.column;
      const number = isKey && /^\d+$/.test(String(encoded)) ? BigInt(encoded as string) : 0n;
      if (number > this.lastKey && number < COUNTED_KEYS) this.lastKey = number;
      return encoded;
    } catch (error) {
      if (!(error instanceof InvalidValueError)) throw error;
      const state =
        given === undefined
          ? 'is missing'
          : column.type === 'password'
            ? 'does not fit'
            : `is ${previewValue(given)}`;
      const fix = column.type.startsWith('date') ? DATE_FIX : undefined;
      throw rowError(origin, `"${column.name}" ${state}. ${error.message}`, fix);
    }
  }

  /** What the server would have put in a new row. */
  private fallback(column: ColumnLayout): unknown {
    if (column.loose && !this.model?.stored.some((each) => each.column === column.name)) {
      return null;
    }
    if (column.stamped) return this.now;
    if (column.generated) return randomValueFor(this.model?.fields.get(column.field)?.schema ?? {});
    if (column.name !== this.model?.key?.column) return column.default ?? null;
    const { key, keySource } = this.model;
    if (keySource === 'client') return null;
    const counter = keyCounterOf(key);
    if (counter) return counter(this.lastKey) ?? null;
    return keySource === 'made' ? randomValueFor(key.schema) : this.lastKey + 1n;
  }

  private async hashOf(text: string, { name }: ColumnLayout): Promise<string> {
    const label = `${this.table.name}.${name}`;
    if (this.rules.isDump || text.startsWith('$scrypt$')) return text;
    if (looksHashed(text)) {
      this.rules.notes.add(
        `${label} holds another tool's hashes. They are kept, but those users need a new password to sign in.`,
      );
      return text;
    }
    this.rules.notes.add(`${label} held plain passwords, which were hashed.`);
    return hashPassword(text);
  }
}
