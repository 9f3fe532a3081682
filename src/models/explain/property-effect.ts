import type { Schema } from '../../document/json-schema.js';
import { keyword } from '../../schema/outline.js';
import type { Effect } from '../../schema/stated.js';
import { armsOf } from '../../store/generic-relations.js';
import {
  isRelation,
  type KeyRelation,
  type Model,
  type ReverseRelation,
} from '../../store/model.js';
import { itemOf, type BodyLayout } from '../mapping/body-layout.js';
import type { FieldPath, PathStep } from '../mapping/field-mapping.js';

/** What becomes of one property of a request or a response. */
export interface PropertyEffect {
  /** From the top of the body, as in `tracks[].title`. */
  readonly path: string;
  readonly schema: Schema;
  /** Undefined where the property has none. */
  readonly effect: Effect | undefined;
  /** The model whose row has the property. Undefined for one beside the rows. */
  readonly model?: Model;
  /** The field that it stands for, where there is one. */
  readonly field?: PathStep | undefined;
}

export const stated = (does: string): Effect => ({ does, inferred: false });

export const LEFT_TO_CODE = stated('is left to your code');

export const pathInto = (path: string, schema: Schema): string =>
  `${path}${itemOf(schema) ? '[]' : ''}.`;

/** What the paths of a row's properties start with. */
export function prefixOf({ wrapper, many }: BodyLayout): string {
  return wrapper === undefined && !many ? '' : `${wrapper ?? ''}${many ? '[]' : ''}.`;
}

/** A property is tied to a field by having its name, or by `x-source`. Any other tie is a guess. */
export const isGuessed = (name: string, schema: Schema, { name: own }: PathStep): boolean =>
  name !== own && keyword(schema, 'x-source') === undefined;

/** As in `Book.author, in book.author_id, by Author.slug`. */
export function describeField({ path, by }: FieldPath): string {
  const [first, last] = [path[0]!, path.at(-1)!];
  const label = `${first.model.name}.${path.map(({ name }) => name).join('.')}`;
  const models = armsOf(last).map(({ target }) => target.name);
  if (models.length > 0) return `${label}, a link to one of ${models.join(', ')}`;
  if (!isRelation(last)) return `${label}, in ${last.model.table}.${last.column}`;
  const { table, column } =
    last.kind === 'table' ? { table: last.table, column: last.far } : columnOf(last);
  const naming = by && (by === 'url' ? 'by URL' : `by ${last.target.name}.${by.name}`);
  return `${label}, in ${table}.${column}, ${naming ?? `as a nested ${last.target.name}`}`;
}

function columnOf(relation: KeyRelation | ReverseRelation): { table: string; column: string } {
  const { model, column } = relation.kind === 'key' ? relation : relation.via;
  return { table: model.table, column };
}
