// The step of `buildCatalog` that resolves the references between fields.
import type { Diagnostics } from '../../document/diagnostics.js';
import { hasType, keyword, outline } from '../../schema/outline.js';
import { didYouMean } from '../../util/suggest.js';
import {
  hasOwnUnique,
  isInt64,
  isRelation,
  type ColumnField,
  type Field,
  type KeyRelation,
  type Model,
  type Relation,
  type SourceField,
  type StoredField,
  type TableRelation,
} from '../model.js';
import {
  allProperties,
  type ModelBuilders,
  type Mutable,
  type PropertyBuilder,
} from './model-builder.js';

type StoredFieldPath = (ColumnField | Relation)[];

/** The stored fields that `names` lead through, or the reason why they lead nowhere. */
function follow(
  builders: ModelBuilders,
  from: Model,
  names: string[],
  seen: PropertyBuilder[],
): StoredFieldPath | string {
  const path: StoredFieldPath = [];
  for (const name of names) {
    const last = path.at(-1);
    if (last && !isRelation(last)) return `${last.model.name}.${last.name} is not a relation.`;
    const { model, properties } = builders.get((last?.target ?? from).name)!;
    const property = properties.get(name);
    if (!property) return `${model.name} has no "${name}".${didYouMean(name, properties.keys())}`;
    if (seen.includes(property)) return `${property.label} leads back to itself.`;
    const field = property.field!;
    if (field.kind === 'link' || field.kind === 'computed') {
      return `${property.label} is not stored.`;
    }
    const steps =
      field.kind === 'source'
        ? follow(builders, model, property.path!, [...seen, property])
        : [field];
    if (typeof steps === 'string') return steps;
    path.push(...steps);
  }
  return path;
}

const isUniqueField = (field: ColumnField): boolean =>
  field === field.model.key || hasOwnUnique(field);

const showsNumber = ({ type, hashid }: ColumnField): boolean =>
  !hashid && (type === 'integer' || type === 'number');

/**
 * The field by which clients identify a related row (`by`), or the reason why it cannot be used.
 */
function findBy(property: PropertyBuilder, target: Model): ColumnField | 'url' | { cause: string } {
  const shown = outline(property.schema).items ?? property.schema;
  const key = target.key!;
  let name = property.relation?.by;
  if (name === undefined && !key.format?.startsWith('uri')) {
    if (/^(ur[il]|uri-reference)$/.test(keyword(shown, 'format') ?? '')) name = 'url';
  }
  let by: Field | undefined = name === undefined ? key : target.fields.get(name);
  if (by?.kind === 'source' && by.path?.length === 1) by = by.path[0];
  if (by?.kind === 'link' || (name === 'url' && !(by?.kind === 'column' && isUniqueField(by)))) {
    return 'url';
  }
  if (name === 'id') by ??= key;
  if (by?.kind !== 'column') {
    const hint = by ? '' : didYouMean(name!, [...target.fields.keys(), 'url']);
    return { cause: `${target.name} has no column "${name}".${hint}` };
  }
  const label = `${target.name}.${by.name}`;
  if (by.writeOnly) return { cause: `${label} is writeOnly.` };
  if (!property.readOnly && !isUniqueField(by)) return { cause: `${label} is not unique.` };
  const asNumber = hasType(shown, 'integer') || hasType(shown, 'number');
  if (asNumber === hasType(shown, 'string') || asNumber === showsNumber(by)) return by;
  if (name === undefined && property.extensions['x-auto'] === 'user' && !asNumber) {
    const login = target.fields.get('username');
    if (login?.kind === 'column') return login;
  }
  return { cause: `${label} is shown as ${asNumber ? 'a string' : 'a number'}, and it is not.` };
}

function chooseBy(
  property: PropertyBuilder,
  target: Model,
  diagnostics: Diagnostics,
): Relation['by'] {
  const by = findBy(property, target);
  if (by === 'url' || !('cause' in by)) return by;
  diagnostics.error('relation_by_invalid', {
    message: `${property.label} cannot name a row of ${target.name}: ${by.cause}`,
    fix: 'Set "by" in x-relation to id, url or a property with x-unique, and give both the same type.',
    at: property.schema,
    key: 'x-relation',
  });
  return target.key!;
}

/** With `create: true`, the value of `by` must be all that a new related row needs. */
function checkCreate(
  { target, by }: Relation,
  property: PropertyBuilder,
  diagnostics: Diagnostics,
): void {
  const isGiven = (field: StoredField): boolean =>
    field === target.key
      ? target.keySource === 'client'
      : !field.nullable && !field.auto && (field.kind === 'key' || field.default === undefined);
  const needed = target.stored.find((field) => field !== by && isGiven(field));
  const isOurs = by === 'url' || (by === target.key && !isGiven(by) && !isInt64(by));
  if (!isOurs && !needed) return;
  const cause = isOurs
    ? 'the server makes the names that it uses'
    : `it also needs "${needed!.name}"`;
  diagnostics.error('relation_by_invalid', {
    message: `${property.label} cannot create a ${target.name} from a name: ${cause}.`,
    fix: 'With "create", set "by" in x-relation to the only property that a new row requires.',
    at: property.schema,
    key: 'x-relation',
  });
}

function connectSource(
  property: PropertyBuilder,
  builders: ModelBuilders,
  diagnostics: Diagnostics,
): void {
  const field = property.field as Mutable<SourceField>;
  let path = follow(builders, field.model, property.path!, [property]);
  if (typeof path !== 'string') {
    const last = path.at(-1)!;
    const secret = last.kind === 'column' && last.writeOnly && !field.writeOnly;
    if (secret) path = `${last.model.name}.${last.name} is writeOnly.`;
  }
  if (typeof path === 'string') {
    diagnostics.error('source_invalid', {
      message: `${property.label} cannot show "${property.path!.join('.')}": ${path}`,
      fix: 'In x-source, name a column, a sibling, or a path across relations such as owner.username.',
      at: property.schema,
      key: 'x-source',
    });
    field.path = [];
    return;
  }
  field.path = path;
}

/**
 * Sets `by` and `readOnly` of an `x-source` field. A path such as `author.id` is treated as the
 * relation `author` shown by its key, so it needs no join and can be written.
 */
function finishSource(property: PropertyBuilder, diagnostics: Diagnostics): void {
  const field = property.field as Mutable<SourceField>;
  const [first, second] = field.path;
  const last = field.path.at(-1);
  if (first?.kind === 'key' && second && second === first.target.key) {
    field.by = first.target.key;
    if (first.by === second || !field.readOnly) field.path = [first];
    else field.by = undefined;
  } else if (last && isRelation(last)) {
    const sharesBy = !property.relation?.by && property.extensions['x-source'] !== undefined;
    const own = findBy(property, last.target);
    const fits = own === 'url' || !('cause' in own);
    field.by = sharesBy && !fits ? last.by : chooseBy(property, last.target, diagnostics);
  }
  const setByServer = first && 'auto' in first && first.auto !== undefined;
  if (field.path.length > 1 || setByServer) field.readOnly = true;
  if (first?.kind === 'column' && first === field.model.key) field.readOnly ||= first.readOnly;
}

/** Points fields at each other, once all of them exist. */
export function connectFields(builders: ModelBuilders, diagnostics: Diagnostics): void {
  const properties = allProperties(builders);
  const sources = properties.filter(({ field }) => field?.kind === 'source');
  for (const source of sources) connectSource(source, builders, diagnostics);
  for (const property of properties) {
    if (!isRelation(property.field!)) continue;
    const field: Mutable<Relation> = property.field;
    field.by = chooseBy(property, field.target, diagnostics);
    if (field.creates) checkCreate(field, property, diagnostics);
    if (field.kind === 'table') {
      field.inverse = property.partner?.field as TableRelation | undefined;
    }
    if (field.kind === 'reverse') field.via = property.partner!.field as KeyRelation;
    else property.target!.model.referrers = [...field.target.referrers, field];
  }
  for (const source of sources) finishSource(source, diagnostics);
}
