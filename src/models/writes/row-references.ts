import type { Row } from '../../document/register.js';
import { ValidationError } from '../../http/errors.js';
import type { Query } from '../../store/database.js';
import type { ColumnField, Relation } from '../../store/model.js';
import { getOwn, isRecord, pointerStep } from '../../util/values.js';
import type { Identifier } from '../mapping/field-mapping.js';
import { findByIdentifiers, identifierParserOf } from '../serializers/row-identifiers.js';
import type { ValidationState } from './validation-state.js';
import type { WritePlan } from './write-plan.js';

/** A value in a body that stands for a row: a key, a slug, a link or an object. */
export interface RowReference {
  readonly value: unknown;
  readonly pointer: string;
  /** Where the row's name is, if the value has one. */
  namedAt?: string;
  /** The name is a key that only the server makes, so the row cannot be a new one. */
  mustExist?: boolean;
  row?: Row | undefined;
}

/** The value as one reference, or one for each of its items. */
export function referencesIn(
  value: unknown,
  pointer: string,
  state: ValidationState,
): RowReference[] {
  if (!Array.isArray(value)) return [{ value, pointer }];
  state.count(value.length, pointer);
  return value.map((item: unknown, index) => ({ value: item, pointer: `${pointer}/${index}` }));
}

/** Finds the stored rows that are meant, with one statement for each way of naming them. */
export async function resolveReferences(
  references: readonly RowReference[],
  among: Query,
  how: Pick<WritePlan, 'model' | 'identities'> & { readonly by: Identifier | undefined },
  { ctx, faults }: ValidationState,
): Promise<void> {
  const { model, identities } = how;
  for (const { name, field: by } of [{ name: undefined, field: how.by }, ...identities]) {
    const named = references.flatMap((reference) => {
      const { value, pointer, namedAt } = reference;
      if (!by || namedAt !== undefined || isRecord(value) === (name === undefined)) return [];
      const given = name === undefined ? value : getOwn(value as object, name);
      if (given === undefined || (given === null && name !== undefined)) return [];
      reference.namedAt = name === undefined ? pointer : pointer + pointerStep(name);
      if (faults.has(reference.namedAt)) return [];
      reference.mustExist = name === undefined || (by === model.key && by.readOnly);
      return [{ reference, given }];
    });
    if (named.length === 0) continue;
    const names = named.map(({ given }) => given);
    const rows = await findByIdentifiers(
      among,
      identifierParserOf(ctx.endpoint, model, by!),
      names,
      ctx.prefix,
    );
    named.forEach(({ reference }, index) => (reference.row = rows[index]));
  }
}

/** Makes a row for each name that has none. If the request is refused, they are rolled back. */
export async function createUnknown(
  references: readonly RowReference[],
  { target, by }: Relation,
  { ctx, faults }: ValidationState,
): Promise<void> {
  const { name } = by as ColumnField;
  // In one order, so that requests with the same new names cannot deadlock.
  const unknown = references
    .filter(({ row, value, pointer }) => !row && !isRecord(value) && !faults.has(pointer))
    .sort((a, b) => (String(a.value) < String(b.value) ? -1 : 1));
  for (const reference of unknown) {
    try {
      reference.row = await ctx.db.query(target.name).findOrCreate({ [name]: reference.value });
    } catch (error) {
      if (!(error instanceof ValidationError)) throw error;
      faults.add(
        reference.pointer,
        error.faults.map((fault) => ({ ...fault, pointer: '' })),
      );
    }
  }
}
