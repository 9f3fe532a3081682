import { setupError, type SetupError } from '../../document/diagnostics.js';
import type { Connection, DialectName } from '../driver.js';
import { ConstraintError } from '../drivers/database-errors.js';
import { quoteAll } from '../migrations/ddl.js';
import { placeholder, quote } from '../sql.js';

const BATCH_ROWS = 500;
/** Below what either database takes in one statement. */
const BATCH_VALUES = 30_000;
const BATCH_CHARACTERS = 4_000_000;

/** Where a row came from. */
export interface RowOrigin {
  readonly table: string;
  readonly position: number;
  readonly line: number;
  /** Its key, as `id 7`, once that is known. */
  key?: string;
}

export function rowError(
  { table, position, line, key }: RowOrigin,
  cause: string,
  fix?: string,
): SetupError {
  return setupError('load_row_invalid', {
    message: `Row ${position} of "${table}" (${key ? `${key}, ` : ''}line ${line}): ${cause} Nothing was loaded.`,
    fix: fix ?? 'Correct the row or the document, and load again.',
  });
}

/** Writes rows many at a time, and finds the one at fault when the database refuses them. */
export class Inserter {
  private pending: { values: unknown[]; origin: RowOrigin }[] = [];
  private characters = 0;

  constructor(
    private readonly db: Connection,
    private readonly dialect: DialectName,
    private readonly table: string,
    private readonly columns: readonly string[],
    private readonly ending = '',
  ) {}

  /** Gives true when it is time to flush. */
  add(values: unknown[], origin: RowOrigin, characters: number): boolean {
    const rows = this.pending.push({ values, origin });
    this.characters += characters;
    const full = rows >= BATCH_ROWS || (rows + 1) * values.length > BATCH_VALUES;
    return full || this.characters > BATCH_CHARACTERS;
  }

  async flush(): Promise<void> {
    const rows = this.pending;
    [this.pending, this.characters] = [[], 0];
    if (rows.length === 0 || !(await this.insert(rows))) return;
    for (const row of rows) {
      const violation = await this.insert([row]);
      if (!violation) continue;
      if (violation.kind !== 'unique') throw rowError(row.origin, `${violation.message}.`);
      throw rowError(
        row.origin,
        `Another row already has the same ${violation.columns.join(' and ') || 'unique value'}.`,
        'Remove the duplicate from the file, or load with --replace if the other row is in the database.',
      );
    }
  }

  private async insert(rows: { values: unknown[] }[]): Promise<ConstraintError | undefined> {
    let count = 0;
    const placeholders = rows.map(
      ({ values }) => `(${values.map(() => placeholder(this.dialect, ++count)).join()})`,
    );
    const sql = `INSERT INTO ${quote(this.table)} (${quoteAll(this.columns)}) VALUES ${placeholders.join()} ${this.ending}`;
    try {
      await this.db.run(
        sql,
        rows.flatMap(({ values }) => values),
      );
      return undefined;
    } catch (error) {
      if (error instanceof ConstraintError) return error;
      throw error;
    }
  }
}
