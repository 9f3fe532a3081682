import { randomUUID } from 'node:crypto';
import { didYouMean } from '../../util/suggest.js';
import { once } from '../../util/values.js';
import { codecOf } from '../codecs.js';
import type { DialectName } from '../driver.js';
import { shown } from '../migrations/convert.js';
import { isSerial } from '../migrations/ddl.js';
import type { Column, Table } from '../migrations/layout.js';
import type { Field, Model, TableRelation } from '../model.js';
import { hashPassword } from '../passwords.js';
import { UnfitValue } from '../values/unfit.js';
import { looksHashed, readCell } from './cells.js';
import { rowError, type Origin } from './inserter.js';
import { Names } from './names.js';
import { withExactNumbers } from './splitter.js';

const DATE_FIX = 'Write a date as 2024-12-31, and a time as 2024-12-31T23:59:00Z.';

/** What a name in a row stands for: a column, a list of members, or a value that is worked out. */
type Slot = Column | TableRelation | 'derived';

export interface Reading {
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
export class RowReader {
  private readonly slots = new Names<Slot>();
  private readonly now = new Date().toISOString();

  constructor(
    private readonly table: Table,
    private readonly model: Model | undefined,
    private readonly rules: RowRules,
    private lastKey: number,
  ) {
    for (const column of table.columns) this.slots.add(column.name, column);
    for (const field of model?.fields.values() ?? []) {
      const slot = this.slotOf(field);
      if (slot) this.slots.add(field.name, slot);
    }
    // Other tools number the rows of a join table.
    if (table.join) this.slots.add('id', 'derived');
  }

  async read(row: Record<string, unknown>, text: string, origin: Origin): Promise<Reading> {
    const { table, rules } = this;
    const given = new Map<Column, unknown>();
    const members: Reading['members'] = [];
    const exact = once(() => withExactNumbers(text));
    const strangers = [];
    for (const [name, value] of Object.entries(row)) {
      if (rules.ignored.size > 0 && rules.ignored.has(`${origin.table}.${name}`)) continue;
      const slot = this.slots.find(name);
      if (slot === undefined) {
        strangers.push(name);
      } else if (slot === 'derived') {
        continue;
      } else if ('kind' in slot) {
        members.push([slot, [value ?? []].flat()]);
      } else {
        const asDigits =
          typeof value === 'number' && (slot.type === 'decimal' || slot.type === 'string');
        const cell = asDigits && text ? exact()[name] : value;
        if (given.has(slot) && given.get(slot) !== cell) {
          throw rowError(origin, `It gives "${slot.name}" twice, the second time as "${name}".`);
        }
        given.set(slot, cell);
        if (!table.join && slot.name === table.primaryKey[0]) {
          origin.key = `${name} ${shown(value)}`;
        }
      }
    }
    if (strangers[0] !== undefined) {
      throw rowError(
        origin,
        `There is no column "${strangers[0]}".${didYouMean(strangers[0], this.slots.known())}`,
        `Add the property to the model, or leave it out with --ignore "${origin.table}.${strangers[0]}".`,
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

  private slotOf(field: Field): Slot | undefined {
    if (field.kind === 'table') return field;
    if (field.kind === 'reverse') return undefined;
    if (field.kind === 'source' && field.path.length === 1) return this.slotOf(field.path[0]!);
    return this.table.columns.find((column) => column.field === field.name) ?? 'derived';
  }

  private valueOf(column: Column, given: unknown, origin: Origin): unknown {
    const { dialect, isDump } = this.rules;
    try {
      let value: unknown = given ?? null;
      if (!isDump) value = readCell(value, column, this.model?.fields.get(column.field));

      if (value === null && (given === undefined || !column.nullable)) {
        value = this.fallback(column);
      }
      if (value === null && !column.nullable) throw new UnfitValue('Is required.');
      if (isSerial(this.table, column)) this.lastKey = Math.max(this.lastKey, value as number);
      return value === null ? null : codecOf(column.type, dialect).encode(value);
    } catch (error) {
      if (!(error instanceof UnfitValue)) throw error;
      const state =
        given === undefined
          ? 'is missing'
          : column.type === 'password'
            ? 'does not fit'
            : `is ${shown(given)}`;
      const fix = column.type.startsWith('date') ? DATE_FIX : undefined;
      throw rowError(origin, `"${column.name}" ${state}. ${error.message}`, fix);
    }
  }

  /** What the server would have put in a new row. */
  private fallback(column: Column): unknown {
    if (column.stamped) return this.now;
    if (column.name !== this.model?.key?.column) return column.default ?? null;
    if (this.model.keySource === 'client') return null;
    return this.model.keySource === 'uuid' ? randomUUID() : this.lastKey + 1;
  }

  private async hashOf(text: string, { name }: Column): Promise<string> {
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
