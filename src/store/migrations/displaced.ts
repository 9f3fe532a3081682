/*
 * What the document lacks is kept, unless its data seems to belong to something that the document
 * has. That would be served as if its values were lost, so start-up asks for consent to the drop.
 */
import { snakeCase } from '../catalog/sql-names.js';
import type { Connection, DialectName } from '../driver.js';
import { isStored, type Catalog, type Field } from '../model.js';
import type { LayoutChanges, TableChange } from './changes.js';
import { findBySqlName } from './existing.js';
import { findRow, hasValues } from './row-checks.js';
import { hasColumn } from './shapes.js';
import type { MigrationTask } from './step.js';
import type { ColumnLayout, TableLayout } from './table-layout.js';
import { abandonedJoins } from './table-tasks.js';
import { baseOf, type Standing } from './target.js';

/** A column or join table. Those of one kind could hold each other's data. */
interface Holder {
  readonly kind: string;
  /** The version that the document was made from has it. */
  readonly isInBase: boolean;
}

const linking = (tables: (string | undefined)[]): string => JSON.stringify(tables.sort());

/**
 * When the old place of a property's values is missed. No new place is made beside it, because each
 * version would write to its own.
 */
function whenMissed(
  field: Field | undefined,
  hasNewPlace: boolean,
  isInBase: boolean,
): 'always' | 'if used' | undefined {
  if (!field) return undefined;
  if (hasNewPlace) return 'always';
  return isInBase || field.kind === 'reverse' ? 'if used' : undefined;
}

export class Displacements {
  private readonly added: readonly Holder[];

  constructor(
    private readonly db: Connection,
    private readonly catalog: Catalog,
    private readonly changes: LayoutChanges,
    private readonly standing: Standing,
  ) {
    this.added = changes.tables.flatMap((change) => {
      if (!change.before) return change.after.join ? this.ofJoin(change.after) : [];
      return change.columns.flatMap(({ before, after }) =>
        before ? [] : this.ofColumn(change, after),
      );
    });
  }

  async columnsToKeep(change: TableChange, dialect: DialectName): Promise<ColumnLayout[]> {
    const kept = [];
    for (const column of change.dropped) {
      if (findBySqlName(change.after.columns, column.name, dialect)) continue;
      const holder = this.ofColumn(change, column);
      const field = this.fieldOf(`${change.after.holds[0]}.${column.field}`);
      const missed = whenMissed(field, this.hasNewPlace(field), holder.isInBase);
      if (missed === 'always') continue;
      const isMissed =
        missed ?? (this.looksRenamed(holder) || (holder.isInBase && this.isArm(change, column)));
      if (!isMissed || !(await hasValues(this.db, change.before!, column))) kept.push(column);
    }
    return kept;
  }

  async joinsToDrop(): Promise<TableLayout[]> {
    const found = [];
    for (const table of abandonedJoins(this.changes)) {
      const missed = table.holds.map((side) => {
        const field = this.fieldOf(side);
        return whenMissed(field, this.hasNewPlace(field), this.baseHas(side));
      });
      const isMissed = missed.includes('if used') || this.looksRenamed(this.ofJoin(table));
      if (missed.includes('always') || (isMissed && (await findRow(this.db, table)))) {
        found.push(table);
      }
    }
    return found;
  }

  /** For each property that leaves a join table which the other side goes on using. */
  partings(): MigrationTask[] {
    return this.changes.tables.flatMap(({ before, after }) =>
      (before?.join ? before.holds : [])
        .filter((side) => !after.holds.includes(side) && this.baseHas(side) && this.fieldOf(side))
        .map((side) => ({
          description: `Stop serving the members in table ${before!.name} as ${side}`,
          sql: [],
          at: this.fieldOf(side)!.schema,
          needsConsent: true,
          unsafe: ['it serves other values for this property'],
        })),
    );
  }

  private hasNewPlace(field: Field | undefined): boolean {
    const changeTo = (table: string): TableChange | undefined =>
      this.changes.tables.find(({ after }) => after.name === table);
    if (field?.kind === 'table') return !changeTo(field.table)?.before;
    if (!isStored(field)) return false;
    const columns = changeTo(field.model.table)?.columns ?? [];
    return columns.some(({ before, after }) => !before && after.name === field.column);
  }

  /** One of its kind comes just as it goes, or comes back after a rename has taken it away. */
  private looksRenamed(old: Holder): boolean {
    return this.added.some(({ kind, isInBase }) => kind === old.kind && (old.isInBase || isInBase));
  }

  /** Whether the column holds links of a generic relation whose property is still there. */
  private isArm({ after }: TableChange, { field, references }: ColumnLayout): boolean {
    const { tables, leftOver } = this.changes;
    const target = [...tables.map(({ before }) => before), ...leftOver].find(
      (table) => table && table.name === references?.table,
    );
    const isItsRelation = (own: ColumnLayout): boolean =>
      own.type === 'json' && field.startsWith(snakeCase(`${own.field} ${target!.holds[0]}`));
    return target !== undefined && after.columns.some(isItsRelation);
  }

  private ofColumn(change: TableChange, column: ColumnLayout): Holder {
    const { name } = change.after;
    return {
      kind: column.references ? linking([name, column.references.table]) : `${name} ${column.type}`,
      isInBase: hasColumn(baseOf(change, this.standing), column),
    };
  }

  private ofJoin({ columns, holds }: TableLayout): Holder {
    return {
      kind: linking(columns.map(({ references }) => references?.table)),
      isInBase: holds.some((side) => this.baseHas(side)),
    };
  }

  private baseHas(side: string): boolean {
    return this.changes.tables.some(
      (change) =>
        side.startsWith(`${change.before?.holds[0]}.`) &&
        baseOf(change, this.standing)?.sides.includes(side),
    );
  }

  /** The property that is written as `Book.tags`. */
  private fieldOf(label: string): Field | undefined {
    const model = [...this.catalog.values()].find(({ name }) => label.startsWith(`${name}.`));
    return model?.fields.get(label.slice(model.name.length + 1));
  }
}
