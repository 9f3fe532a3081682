import type { Row } from '../../document/register.js';
import { ApiError } from '../../http/errors.js';
import type { Key } from '../database.js';
import { ConstraintError } from '../drivers/faults.js';
import type { StoredField } from '../model.js';
import type { Access } from '../query/access.js';
import { checkRelated, isTaken } from './checks.js';
import { REQUIRED, type Draft } from './draft.js';

export function protectedError(detail: string): ApiError {
  return new ApiError(409, 'protected', detail);
}

function noteDuplicate(draft: Draft, fields: readonly StoredField[]): void {
  const names = fields.map(({ name }) => name);
  const message = `Another ${draft.table.model.name} has the same ${names.join(' and ') || 'values'}.`;
  draft.fault(names.length === 1 ? names[0] : undefined, { code: 'unique', message });
}

/** A database names only the first constraint that fails, so each is asked about in turn. */
async function noteDuplicates(
  access: Access,
  draft: Draft,
  before: Row | undefined,
): Promise<void> {
  const { table } = draft;
  const { model, key } = table;
  const written = [...draft.columns].map(([{ name, decode }, value]): [string, unknown] => [
    name,
    value === null ? null : decode(value),
  ]);
  const values = { ...before, ...Object.fromEntries(written) };
  const sets = model.keySource === 'client' ? model.unique : [[key.field], ...model.unique];
  for (const fields of sets) {
    if (!fields.some((field) => draft.columns.has(table.column(field)))) continue;
    const own = before && (key.of(before) as Key);
    if (await isTaken(access, model, fields, values, own)) noteDuplicate(draft, fields);
  }
}

/** Turns the database's refusal of a write into faults of the draft, and throws any other error. */
export async function noteRefusal(
  access: Access,
  draft: Draft,
  error: unknown,
  before: readonly Row[] = [],
): Promise<void> {
  if (!(error instanceof ConstraintError)) throw error;
  const { model } = draft.table;
  const blamed = model.stored.filter(({ column }) => error.columns.includes(column));
  switch (error.kind) {
    case 'unique':
      await noteDuplicates(access, draft, before[0]);
      // Rows of one write may collide with each other, or on an index that the document lacks.
      if (draft.faults.length === 0) noteDuplicate(draft, blamed);
      return;
    case 'foreign key':
      draft.trusted.clear();
      await checkRelated(access.unscoped(), [draft], before);
      if (draft.faults.length > 0) return;
      throw protectedError(`This would break a link between a ${model.name} and another row.`);
    case 'not null':
      // Where the document lacks the column, no client can help.
      if (!blamed[0]) throw error;
      return draft.fault(blamed[0].name, REQUIRED);
    default:
      draft.fault(undefined, {
        code: 'invalid',
        message: 'The database does not allow these values.',
      });
  }
}
