import type { Row } from '../../document/register.js';
import { ValidationError } from '../../http/errors.js';
import type { Query } from '../../store/database.js';
import type { ColumnField, Relation } from '../../store/model.js';
import { getOwn, isRecord, pointerStep } from '../../util/values.js';
import type { By } from '../mapping/field-mapping.js';
import { findNamed, namingOf } from '../serializers/row-identifiers.js';
import type { WritePlan } from './plan.js';
import type { Reading } from './validation-state.js';

/** A value in a body that stands for a row: a key, a slug, a link or an object. */
export interface Mention {
  readonly value: unknown;
  readonly pointer: string;
  /** Where the row's name is, if the value has one. */
  namedAt?: string;
  /** The name is a key that only the server makes, so the row cannot be a new one. */
  mustExist?: boolean;
  row?: Row | undefined;
}

/** The value as one mention, or each of its items. */
export function mentionsIn(value: unknown, pointer: string, reading: Reading): Mention[] {
  if (!Array.isArray(value)) return [{ value, pointer }];
  reading.count(value.length, pointer);
  return value.map((item: unknown, index) => ({ value: item, pointer: `${pointer}/${index}` }));
}

/** Finds the stored rows that are meant, with one statement for each way of naming them. */
export async function identify(
  mentions: readonly Mention[],
  among: Query,
  how: Pick<WritePlan, 'model' | 'identities'> & { readonly by: By | undefined },
  { ctx, faults }: Reading,
): Promise<void> {
  const { model, identities } = how;
  for (const { name, field: by } of [{ name: undefined, field: how.by }, ...identities]) {
    const named = mentions.flatMap((mention) => {
      const { value, pointer, namedAt } = mention;
      if (!by || namedAt !== undefined || isRecord(value) === (name === undefined)) return [];
      const given = name === undefined ? value : getOwn(value as object, name);
      if (given === undefined || (given === null && name !== undefined)) return [];
      mention.namedAt = name === undefined ? pointer : pointer + pointerStep(name);
      if (faults.has(mention.namedAt)) return [];
      mention.mustExist = name === undefined || (by === model.key && by.readOnly);
      return [{ mention, given }];
    });
    if (named.length === 0) continue;
    const names = named.map(({ given }) => given);
    const rows = await findNamed(among, namingOf(ctx.endpoint, model, by!), names);
    named.forEach(({ mention }, index) => (mention.row = rows[index]));
  }
}

/** Makes a row for each name that has none. If the request is refused, they are rolled back. */
export async function createUnknown(
  mentions: readonly Mention[],
  { target, by }: Relation,
  { ctx, faults }: Reading,
): Promise<void> {
  const { name } = by as ColumnField;
  // In one order, so that requests with the same new names cannot deadlock.
  const unknown = mentions
    .filter(({ row, value, pointer }) => !row && !isRecord(value) && !faults.has(pointer))
    .sort((a, b) => (String(a.value) < String(b.value) ? -1 : 1));
  for (const mention of unknown) {
    try {
      mention.row = await ctx.db.query(target.name).findOrCreate({ [name]: mention.value });
    } catch (error) {
      if (!(error instanceof ValidationError)) throw error;
      faults.add(
        mention.pointer,
        error.faults.map((fault) => ({ ...fault, pointer: '' })),
      );
    }
  }
}
