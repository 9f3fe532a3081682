// Turns the field arguments of `specset add`, such as `born:date:optional`, into property schemas.
import { textCoercer } from '../../schema/coerce.js';
import type { Catalog, Model } from '../../store/model.js';
import { didYouMean } from '../../util/suggest.js';
import { UsageError } from '../shared/cli-errors.js';

export type JsonObject = Record<string, unknown>;

/** One `name:type:modifier...` of the command line. */
export interface FieldSpec {
  readonly text: string;
  readonly name: string;
  readonly type: string;
  readonly choices: readonly string[] | undefined;
  readonly modifiers: ReadonlySet<string>;
  readonly default: string | undefined;
}

/** What a field's schema depends on, besides the field's own argument. */
export interface FieldContext {
  readonly catalog: Catalog;
  /** The new model, which its own fields may point to. */
  readonly self: { readonly name: string; readonly key: JsonObject };
  /** OpenAPI 3.0 has no type `null`. */
  readonly nullableKeyword: boolean;
}

const formatted = (format: string, more?: JsonObject): JsonObject => ({
  type: 'string',
  format,
  ...more,
});

export const FIELD_TYPES = new Map<string, JsonObject>([
  ['string', { type: 'string', maxLength: 255 }],
  ['text', { type: 'string' }],
  ['integer', { type: 'integer' }],
  ['number', { type: 'number' }],
  ['decimal', formatted('decimal')],
  ['boolean', { type: 'boolean' }],
  ['date', formatted('date')],
  ['datetime', formatted('date-time')],
  ['time', formatted('time')],
  ['duration', formatted('duration')],
  ['uuid', formatted('uuid')],
  ['email', formatted('email', { maxLength: 254 })],
  ['url', formatted('uri')],
  ['json', { type: 'object' }],
  ['file', formatted('binary')],
  ['password', formatted('password', { minLength: 8, writeOnly: true })],
  ['created', formatted('date-time', { readOnly: true, 'x-auto': 'created' })],
  ['updated', formatted('date-time', { readOnly: true, 'x-auto': 'updated' })],
]);

const SYNONYMS = new Map(
  Object.entries({
    int: 'integer',
    float: 'number',
    bool: 'boolean',
    'date-time': 'datetime',
    uri: 'url',
    object: 'json',
    binary: 'file',
  }),
);

const KEY_TYPES = new Map<string, JsonObject>([
  ['integer', { type: 'integer' }],
  ['uuid', formatted('uuid')],
  ['hashid', { type: 'string' }],
]);

const MODIFIERS = ['optional', 'unique', 'index', 'readonly', 'many', 'cascade', 'auto'];
const RELATION_MODIFIERS = ['many', 'cascade', 'auto'];

const fieldError = (text: string, reason: string): UsageError =>
  new UsageError(`In "${text}": ${reason}`);

export function parseField(text: string): FieldSpec {
  // A default comes last, and may hold colons.
  const [, words = '', defaultText] = /^(.*?)(?::default=(.*))?$/s.exec(text)!;
  const [written = '', kind = 'string', ...rest] = words.split(':');
  const name = written.replace(/\?$/, '');
  if (!/^\p{L}[\p{L}\p{N}_]*$/u.test(name) || name.includes('__')) {
    throw fieldError(
      text,
      'a name is letters, digits and single underscores, as in due_date:date.',
    );
  }
  const unknown = rest.find((word) => !MODIFIERS.includes(word));
  if (unknown !== undefined) {
    const known = `${MODIFIERS.join(', ')} and default=VALUE`;
    throw fieldError(text, `"${unknown}" is none of ${known}.${didYouMean(unknown, MODIFIERS)}`);
  }
  const [, type = '', brackets, mark] = /^(.*?)(\[\])?(\?)?$/s.exec(kind)!;
  const modifiers = new Set(rest);
  if (brackets) modifiers.add('many');
  if (mark || name !== written) modifiers.add('optional');
  const listed = /^enum(?:=(.*)|\((.*)\)|)$/s.exec(type)?.slice(1).join('');
  const choices = listed?.split(',').map((choice) => choice.trim());
  if (choices && (choices.includes('') || new Set(choices).size < choices.length)) {
    throw fieldError(text, 'list each choice once, as in status:enum=draft,published.');
  }
  return { text, name, type: SYNONYMS.get(type) ?? type, choices, modifiers, default: defaultText };
}

/** The schema of the primary key that an `id:...` argument asks for; an integer without one. */
export function keySchemaOf(id: FieldSpec | undefined): JsonObject {
  const key = KEY_TYPES.get(id?.type ?? 'integer');
  if (key && !id?.modifiers.size && id?.default === undefined) return key;
  throw fieldError(id!.text, 'the server makes the key; write id:integer, id:uuid or id:hashid.');
}

function publicKeySchemaOf({ key }: Model): JsonObject {
  if (key?.type === 'uuid') return formatted('uuid');
  return { type: key?.type === 'integer' && !key.hashid ? 'integer' : 'string' };
}

function relationOf(field: FieldSpec, { catalog, self }: FieldContext): JsonObject {
  const { type: model, modifiers } = field;
  const target = catalog.get(model);
  if (!target && model !== self.name) {
    const models = [...catalog.keys(), self.name];
    const guess = didYouMean(model, [...models, ...FIELD_TYPES.keys()]);
    const known = `The types are ${[...FIELD_TYPES.keys()].join(', ')} and enum=A,B; the models are ${models.join(', ')}.`;
    throw fieldError(field.text, `"${model}" is neither a type nor a model.${guess} ${known}`);
  }
  const key = target ? publicKeySchemaOf(target) : self.key;
  if (modifiers.has('many')) {
    const other = [...modifiers].find((word) => !['many', 'optional', 'readonly'].includes(word));
    if (other) throw fieldError(field.text, `"${other}" does not go with "many".`);
    return { type: 'array', items: key, 'x-relation': model };
  }
  return {
    ...key,
    ...(modifiers.has('auto') && { readOnly: true, 'x-auto': 'user' }),
    'x-relation': modifiers.has('cascade') ? { model, onDelete: 'cascade' } : model,
  };
}

function baseOf(field: FieldSpec, context: FieldContext): JsonObject {
  const plain = field.choices
    ? { type: 'string', enum: field.choices }
    : FIELD_TYPES.get(field.type);
  if (!plain) return relationOf(field, context);
  const misplaced = RELATION_MODIFIERS.find((word) => field.modifiers.has(word));
  if (misplaced) {
    throw fieldError(field.text, `"${misplaced}" is for a relation, as in author:Author.`);
  }
  return plain;
}

function orNull(schema: JsonObject, { nullableKeyword }: FieldContext): JsonObject {
  return {
    ...schema,
    ...(nullableKeyword ? { nullable: true } : { type: [schema.type, 'null'] }),
    ...(Array.isArray(schema.enum) && { enum: [...(schema.enum as string[]), null] }),
  };
}

/** A property of the model, and whether `required` lists it. */
export function propertyOf(
  field: FieldSpec,
  context: FieldContext,
): { schema: JsonObject; required: boolean } {
  const { modifiers, default: defaultText } = field;
  const base = baseOf(field, context);
  const isList = modifiers.has('many');
  // Nothing fills in a read-only field that has no default, and an anonymous caller is no user.
  const mayBeEmpty =
    modifiers.has('optional') ||
    modifiers.has('auto') ||
    (modifiers.has('readonly') && defaultText === undefined && !base.readOnly);
  const coerce = textCoercer({ type: [base.type as 'string'] });
  const schema = {
    ...(mayBeEmpty && !isList ? orNull(base, context) : base),
    ...(defaultText !== undefined && { default: coerce(defaultText) }),
    ...(modifiers.has('readonly') && { readOnly: true }),
    ...(modifiers.has('unique') && { 'x-unique': true }),
    ...(modifiers.has('index') && { 'x-index': true }),
  };
  return { schema, required: !mayBeEmpty && !isList && defaultText === undefined };
}
