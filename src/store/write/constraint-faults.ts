// Turns a constraint error from the database into validation faults.
import type { Row } from '../../document/register.js';
import { ApiError } from '../../http/errors.js';
import type { Key } from '../database.js';
import { ConstraintError } from '../drivers/database-errors.js';
import { hasOwnUnique, type StoredField } from '../model.js';
import type { StoreAccess } from '../query/store-access.js';
import { REQUIRED_FAULT, type PendingWrite } from './pending-write.js';
import { checkRelated, isTaken } from './write-checks.js';

export function protectedError(detail: string): ApiError {
  return new ApiError(409, 'protected', detail);
}

function addDuplicateFault(write: PendingWrite, fields: readonly StoredField[]): void {
  const names = fields.map(({ name }) => name);
  const message = `Another ${write.table.model.name} has the same ${names.join(' and ') || 'values'}.`;
  write.addFault(names.length === 1 ? names[0] : undefined, { code: 'unique', message });
}

/** A database names only the first constraint that fails, so each is asked about in turn. */
async function addDuplicateFaults(
  access: StoreAccess,
  write: PendingWrite,
  before: Row | undefined,
): Promise<void> {
  const { table } = write;
  const { model, key } = table;
  const written = [...write.columns].map(([{ name, decode }, value]): [string, unknown] => [
    name,
    value === null ? null : decode(value),
  ]);
  const values = { ...before, ...Object.fromEntries(written) };
  const sets = hasOwnUnique(key.field) ? model.unique : [[key.field], ...model.unique];
  for (const fields of sets) {
    if (!fields.some((field) => write.columns.has(table.column(field)))) continue;
    const own = before && (key.of(before) as Key);
    if (await isTaken(access, model, fields, values, own)) addDuplicateFault(write, fields);
  }
}

/** Turns a constraint error into faults of the pending write, and rethrows any other error. */
export async function addConstraintFaults(
  access: StoreAccess,
  write: PendingWrite,
  error: unknown,
  before: readonly Row[] = [],
): Promise<void> {
  if (!(error instanceof ConstraintError)) throw error;
  const { model } = write.table;
  const blamed = model.stored.filter(({ column }) => error.columns.includes(column));
  switch (error.kind) {
    case 'unique':
      await addDuplicateFaults(access, write, before[0]);
      // Rows of one write may collide with each other, or on an index that the document lacks.
      if (write.faults.length === 0) addDuplicateFault(write, blamed);
      return;
    case 'foreign key':
      write.trusted.clear();
      await checkRelated(access.unscoped(), [write], before);
      if (write.faults.length > 0) return;
      throw protectedError(`This would break a link between a ${model.name} and another row.`);
    case 'not null':
      // If the document has no property for the column, no client could fix this.
      if (!blamed[0]) throw error;
      return write.addFault(blamed[0].name, REQUIRED_FAULT);
    default:
      write.addFault(undefined, {
        code: 'invalid',
        message: 'The database does not allow these values.',
      });
  }
}
