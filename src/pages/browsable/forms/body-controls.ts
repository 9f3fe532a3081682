import type { RequestContext } from '../../../core/request-context.js';
import type { Schema } from '../../../document/json-schema.js';
import { itemOf, scalarOf } from '../../../models/mapping/body-layout.js';
import { meaningOf, type FieldPath } from '../../../models/mapping/field-mapping.js';
import { routeOf } from '../../../models/mapping/path-lookups.js';
import { membersOf } from '../../../schema/members.js';
import { hasType, isReadOnly, keyword, outline } from '../../../schema/outline.js';
import { isRelation, type Model } from '../../../store/model.js';
import { getOwn, isRecord, pointerStep } from '../../../util/values.js';
import { sentenceCase } from '../markup.js';
import { isPassword } from '../query.js';
import { isNullable, isOnly, kindOf, singleOf, type Control } from './controls.js';
import { relationOptions } from './relations.js';

/** Objects deeper than this are typed as JSON, which also ends a circular schema. */
const MAX_DEPTH = 3;

/** An object of a request body, and what is known around it. */
interface Level {
  readonly ctx: RequestContext;
  readonly schema: Schema;
  readonly pointer: string;
  /** What the page shows of the stored object, in a form that edits one. */
  readonly shown: unknown;
  /** The model and the schema that stands for its row, which may be inside a wrapper. */
  readonly row: { readonly model: Model; readonly view: Schema } | undefined;
  /** Properties that were not changed are left out, as in a PATCH. */
  readonly patches: boolean;
  /** No property is required. */
  readonly partial: boolean;
  /** The object may be left out whole, so nothing in it may be filled in unasked. */
  readonly optional: boolean;
}

/** Whether a schema is a plain set of properties, which can each have a control. */
function isGroup(schema: Schema): boolean {
  const isPlain = outline(schema).unions.length === 0 && !membersOf(schema).open;
  return isPlain && isOnly(schema, 'object') && !isNullable(schema);
}

/** A response may show a related row whole, or under another name, where a request names it. */
function namesOf(shown: Record<string, unknown>, name: string, { path, by }: FieldPath): unknown {
  const own = getOwn(shown, name);
  const value = own === undefined ? getOwn(shown, path[0]!.name) : own;
  const nameOf = (one: unknown): unknown =>
    isRecord(one) ? getOwn(one, by === 'url' ? by : by!.name) : one;
  return Array.isArray(value) ? value.map(nameOf) : nameOf(value);
}

/** What an emptied control means: no value, or else the absence of the one that was there. */
function emptyValue(schema: Schema, required: boolean, initial: unknown): unknown {
  if (isNullable(schema)) return required || initial !== undefined ? null : undefined;
  if (isOnly(schema, 'array')) return required || initial !== undefined ? [] : undefined;
  const isText = kindOf(schema) === 'string' && !keyword(schema, 'format');
  return isText && !keyword(schema, 'enum') && initial !== undefined ? '' : undefined;
}

/** The relation that a property names rows of, and the schema of those names without any object. */
function relationAt(level: Level, name: string, schema: Schema): [FieldPath, Schema] | undefined {
  const { row } = level;
  const meaning = row?.view === level.schema ? meaningOf(row.model, name, schema) : undefined;
  if (meaning?.kind !== 'path' || !isRelation(meaning.path.at(-1)!)) return undefined;
  const item = itemOf(schema);
  const scalar = scalarOf(item ?? schema);
  if (!scalar) return undefined;
  const one = { type: (['integer', 'string'] as const).filter((type) => hasType(scalar, type)) };
  const names: Schema = item ? { type: ['array'], items: one } : one;
  return [meaning, !item && isNullable(schema) ? { ...names, orNull: true } : names];
}

async function controlOf(
  level: Level,
  name: string,
  declared: Schema,
): Promise<Control | undefined> {
  const { ctx, shown, row, patches } = level;
  const [relation, schema = declared] = relationAt(level, name, declared) ?? [];
  // On a nested path, the path has named the parent already.
  if (relation && relation.path[0] === routeOf(ctx.endpoint).parents.at(-1)?.up) return undefined;
  const pointer = level.pointer + pointerStep(name);
  const isListed = outline(level.schema).required.has(name);
  const required = isListed && !level.partial && !level.optional;
  const help = keyword(declared, 'description');
  const label = declared.title ?? sentenceCase(name);
  const about = { in: 'body', pointer, name, label, help, schema, required } as const;
  if (kindOf(singleOf(schema)) === 'file' || isPassword(name, schema)) {
    return { ...about, value: undefined };
  }

  let stored: unknown;
  if (isRecord(shown)) stored = relation ? namesOf(shown, name, relation) : getOwn(shown, name);

  if (isGroup(schema) && pointer.split('/').length <= MAX_DEPTH) {
    const isWrapper = schema === row?.view;
    // A request may wrap its row where the response does not.
    const inner = isWrapper ? (stored ?? shown) : stored;
    const isSent = isWrapper || required;
    const members = await controlsOf({
      ...level,
      schema,
      pointer,
      shown: inner,
      patches: patches && isWrapper,
      partial: level.partial && isWrapper,
      optional: !isSent && inner === undefined,
    });
    const onlyChanged = patches && !isSent;
    return { ...about, value: undefined, members, onlyChanged, whenEmpty: isSent ? {} : undefined };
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
export async function controlsOf(level: Level): Promise<Control[]> {
  const controls = [];
  for (const [name, schema] of membersOf(level.schema).named) {
    if (!isReadOnly(schema)) controls.push(await controlOf(level, name, schema));
  }
  return controls.filter((control) => control !== undefined);
}
