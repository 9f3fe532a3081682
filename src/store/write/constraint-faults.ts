// Turns a constraint error from the database into validation faults.
import type { Row } from '../../document/register.js';
import { ApiError, ValidationError } from '../../http/errors.js';
import { pointerStep } from '../../util/values.js';
import type { Key } from '../database.js';
import { ConstraintError } from '../drivers/database-errors.js';
import { hasOwnUnique, type Model, type StoredField } from '../model.js';
import type { StoreAccess } from '../query/store-access.js';
import type { Tables } from '../query/tables.js';
import { REQUIRED_FAULT, type PendingWrite } from './pending-write.js';
import { checkRelated, isTaken } from './write-checks.js';

export function protectedError(detail: string): ApiError {
  return new ApiError(409, 'protected', detail);
}

const brokenLink = (name = 'row'): ApiError =>
  protectedError(`This would break a link between a ${name} and another row.`);

const REFUSED_FAULT = { code: 'invalid', message: 'The database does not allow these values.' };

/** The fault, and the property that it is about if that is a single one. */
function duplicateFault(
  model: Model | undefined,
  fields: readonly StoredField[],
): [name: string | undefined, fault: { code: string; message: string }] {
  const names = fields.map(({ name }) => name);
  const message = `Another ${model?.name ?? 'row'} has the same ${names.join(' and ') || 'values'}.`;
  return [names.length === 1 ? names[0] : undefined, { code: 'unique', message }];
}

function addDuplicateFault(write: PendingWrite, fields: readonly StoredField[]): void {
  write.addFault(...duplicateFault(write.table.model, fields));
}

const blamedFields = (model: Model | undefined, { columns }: ConstraintError): StoredField[] =>
  model?.stored.filter(({ column }) => columns.includes(column)) ?? [];

/** What a constraint that fails at the commit would have given at once. Any other error stays. */
export function deferredRefusal(tables: Tables, error: unknown): unknown {
  if (!(error instanceof ConstraintError)) return error;
  const model = [...tables.catalog.values()].find(({ table }) => table === error.table);
  if (error.kind === 'foreign key') return brokenLink(model?.name);
  if (error.kind !== 'unique') return new ValidationError(REFUSED_FAULT);
  const [name, fault] = duplicateFault(model, blamedFields(model, error));
  return new ValidationError({ ...fault, pointer: name && pointerStep(name) });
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
  const blamed = blamedFields(model, error);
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
      throw brokenLink(model.name);
    case 'not null':
      // If the document has no property for the column, no client could fix this.
      if (!blamed[0]) throw error;
      return write.addFault(blamed[0].name, REQUIRED_FAULT);
    default:
      write.addFault(undefined, REFUSED_FAULT);
  }
}
