import type { RequestContext } from '../../../core/request-context.js';
import type { Schema } from '../../../document/json-schema.js';
import { propertyLimitsOf } from '../../../metadata/permitted.js';
import { itemOf, scalarBranchOf } from '../../../models/mapping/body-layout.js';
import { mappingOf, type FieldPath, type PathStep } from '../../../models/mapping/field-mapping.js';
import { pathLookupsOf } from '../../../models/mapping/path-lookups.js';
import { hasType, isReadOnly, keyword, outline } from '../../../schema/outline.js';
import { isOnly, possiblePropertiesOf, singleOf } from '../../../schema/possible-values.js';
import { isStoredFileSchema } from '../../../schema/stored-file.js';
import { isRelation, type Model } from '../../../store/model.js';
import { getOwn, isRecord, pointerStep } from '../../../util/values.js';
import { sentenceCase } from '../markup.js';
import { isPassword } from '../safe-query.js';
import { acceptsNull, inputKindOf, type Control } from './form-control.js';
import { relationOptions } from './relation-options.js';
import { withSubtypes } from './subtype-controls.js';

/**
 * Objects nested deeper than this are entered as JSON text. The limit also ends a recursive schema.
 */
const MAX_DEPTH = 3;

/** One object in a request body, with what is needed to build its controls. */
interface BodyLevel {
  readonly ctx: RequestContext;
  readonly schema: Schema;
  readonly pointer: string;
  /** The object's current value as the page shows it, if the form edits an existing one. */
  readonly shown: unknown;
  /** The model and the schema that stands for its row, which may be inside a wrapper. */
  readonly row: { readonly model: Model; readonly schema: Schema } | undefined;
  /** The model of this object, where it is a nested row. */
  readonly nestedModel?: Model | undefined;
  /** Properties that were not changed are left out, as in a PATCH. */
  readonly patches: boolean;
  /** No property is required. */
  readonly partial: boolean;
  /** The whole object may be left out, so its controls are not filled in with defaults. */
  readonly optional: boolean;
}

/** Whether a schema is a plain set of properties, which can each have a control. */
function isGroup(schema: Schema): boolean {
  const isPlain = outline(schema).unions.length === 0 && !possiblePropertiesOf(schema).open;
  return isPlain && isOnly(schema, 'object') && !acceptsNull(schema);
}

/**
 * A relation's current value as a request must send it. The response may nest the whole row
 * (`author: { id: 1 }`), or have it under another name (`author` for `author_id`).
 */
function relatedIdentifiers(
  shown: Record<string, unknown>,
  name: string,
  { path, by }: FieldPath,
): unknown {
  const own = getOwn(shown, name);
  const value = own === undefined ? getOwn(shown, path[0]!.name) : own;
  const nameOf = (one: unknown): unknown =>
    isRecord(one) ? getOwn(one, by === 'url' ? by : by!.name) : one;
  return Array.isArray(value) ? value.map(nameOf) : nameOf(value);
}

/**
 * What to send for an empty control: `null`, `[]` or `""` to clear a value, or undefined to omit
 * it.
 */
function emptyValue(schema: Schema, required: boolean, initial: unknown): unknown {
  if (acceptsNull(schema)) return required || initial !== undefined ? null : undefined;
  if (isOnly(schema, 'array')) return required || initial !== undefined ? [] : undefined;
  const isText = inputKindOf(schema) === 'string' && !keyword(schema, 'format');
  return isText && !keyword(schema, 'enum') && initial !== undefined ? '' : undefined;
}

/**
 * If a property is a relation: its field path, and a schema for just the identifiers of its rows,
 * without the option of nested objects.
 */
function relationAt(
  level: BodyLevel,
  name: string,
  schema: Schema,
): [FieldPath, Schema] | undefined {
  const { row } = level;
  const mapping = row?.schema === level.schema ? mappingOf(row.model, name, schema) : undefined;
  if (mapping?.kind !== 'path' || !isRelation(mapping.path.at(-1)!)) return undefined;
  const item = itemOf(schema);
  const scalar = scalarBranchOf(item ?? schema);
  if (!scalar) return undefined;
  const one = { type: (['integer', 'string'] as const).filter((type) => hasType(scalar, type)) };
  const names: Schema = item ? { type: ['array'], items: one } : one;
  return [mapping, !item && acceptsNull(schema) ? { ...names, orNull: true } : names];
}

/** The field that a property stands for, where its object is a row. */
function fieldAt(level: BodyLevel, name: string, schema: Schema): PathStep | undefined {
  const model = level.row?.schema === level.schema ? level.row.model : level.nestedModel;
  const mapping = model && mappingOf(model, name, schema);
  return mapping?.kind === 'path' ? mapping.path[0] : undefined;
}

/** A stored file goes back as its link. Where it can be removed, `whenEmpty` says how. */
function fileOf(
  level: BodyLevel,
  name: string,
  schema: Schema,
): Pick<Control, 'value' | 'whenEmpty' | 'onlyChanged'> {
  const { shown, patches } = level;
  const isStored = isStoredFileSchema(singleOf(schema)) && isRecord(shown);
  const value = (isStored ? getOwn(shown, name) : undefined) ?? undefined;
  if (value === undefined) return { value };
  if (Array.isArray(value)) return { value, whenEmpty: [], onlyChanged: patches };
  const field = fieldAt(level, name, schema);
  const blank = field?.kind === 'column' && field.nullable ? '' : undefined;
  return { value, whenEmpty: acceptsNull(schema) ? null : blank, onlyChanged: patches };
}

async function controlOf(
  level: BodyLevel,
  name: string,
  declared: Schema,
): Promise<Control | undefined> {
  const { ctx, shown, row, patches } = level;
  const [relation, schema = declared] = relationAt(level, name, declared) ?? [];
  // On a nested path such as `/authors/{id}/books`, the URL already gives the parent.
  if (relation && relation.path[0] === pathLookupsOf(ctx.endpoint).parents.at(-1)?.up) {
    return undefined;
  }
  const pointer = level.pointer + pointerStep(name);
  const isListed = outline(level.schema).required.has(name);
  const required = isListed && !level.partial && !level.optional;
  const help = keyword(declared, 'description');
  const label = declared.title ?? sentenceCase(name);
  const about = { in: 'body', pointer, name, label, help, schema, required } as const;
  if (inputKindOf(singleOf(schema)) === 'file') return { ...about, ...fileOf(level, name, schema) };
  if (isPassword(name, schema)) return { ...about, value: undefined };

  let stored: unknown;
  if (isRecord(shown)) {
    stored = relation ? relatedIdentifiers(shown, name, relation) : getOwn(shown, name);
  }

  if (isGroup(schema) && pointer.split('/').length <= MAX_DEPTH) {
    const isWrapper = schema === row?.schema;
    // A request may wrap its row where the response does not.
    const inner = isWrapper ? (stored ?? shown) : stored;
    const isSent = isWrapper || required;
    const field = fieldAt(level, name, schema);
    const nestedModel = field && isRelation(field) ? field.target : undefined;
    const members = await controlsOf({
      ...level,
      schema,
      pointer,
      shown: inner,
      nestedModel,
      patches: patches && isWrapper,
      partial: level.partial && isWrapper,
      optional: !isSent && inner === undefined,
    });
    const onlyChanged = patches && !isSent;
    const whenEmpty = isSent || (isRecord(stored) && !nestedModel) ? {} : undefined;
    return { ...about, value: undefined, members, onlyChanged, whenEmpty };
  }

  const startsBlank = patches || level.optional;
  const value = stored === undefined && !startsBlank ? keyword(schema, 'default') : stored;
  return {
    ...about,
    value,
    whenEmpty: emptyValue(schema, required, value),
    onlyChanged: patches && !required,
    options: relation && (await relationOptions(ctx, name)),
  };
}

/** A control for each property that a client may write. */
export async function controlsOf(level: BodyLevel): Promise<Control[]> {
  const controls = [];
  const limits = level.row?.schema === level.schema ? await propertyLimitsOf(level.ctx) : undefined;
  for (const [name, schema] of possiblePropertiesOf(level.schema).named) {
    if (!isReadOnly(schema) && !limits?.has(name)) {
      controls.push(await controlOf(level, name, schema));
    }
  }
  return withSubtypes(
    controls.filter((control) => control !== undefined),
    level.schema,
    level.partial || level.patches,
  );
}
