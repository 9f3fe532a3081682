import { textCoercer } from '../../schema/coerce.js';
import type { Catalog, Model } from '../../store/model.js';
import { didYouMean } from '../../util/suggest.js';
import { UsageError } from '../shared/failure.js';

export type Json = Record<string, unknown>;

/** One `name:type:modifier...` of the command line. */
export interface FieldSpec {
  readonly text: string;
  readonly name: string;
  readonly type: string;
  readonly choices: readonly string[] | undefined;
  readonly modifiers: ReadonlySet<string>;
  readonly default: string | undefined;
}

/** What a field's schema depends on besides its own words. */
export interface Setting {
  readonly catalog: Catalog;
  /** The new model, which its own fields may point to. */
  readonly self: { readonly name: string; readonly key: Json };
  /** OpenAPI 3.0 has no type `null`. */
  readonly nullableKeyword: boolean;
}

const formatted = (format: string, more?: Json): Json => ({ type: 'string', format, ...more });

export const TYPES = new Map<string, Json>([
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

const KEYS = new Map<string, Json>([
  ['integer', { type: 'integer' }],
  ['uuid', formatted('uuid')],
  ['hashid', { type: 'string' }],
]);

const MODIFIERS = ['optional', 'unique', 'index', 'readonly', 'many', 'cascade', 'auto'];
const OF_RELATIONS = ['many', 'cascade', 'auto'];

const refusal = (text: string, reason: string): UsageError =>
  new UsageError(`In "${text}": ${reason}`);

export function parseField(text: string): FieldSpec {
  // A default comes last, and may hold colons.
  const [, words = '', preset] = /^(.*?)(?::default=(.*))?$/s.exec(text)!;
  const [written = '', kind = 'string', ...rest] = words.split(':');
  const name = written.replace(/\?$/, '');
  if (!/^\p{L}[\p{L}\p{N}_]*$/u.test(name) || name.includes('__')) {
    throw refusal(text, 'a name is letters, digits and single underscores, as in due_date:date.');
  }
  const unknown = rest.find((word) => !MODIFIERS.includes(word));
  if (unknown !== undefined) {
    const known = `${MODIFIERS.join(', ')} and default=VALUE`;
    throw refusal(text, `"${unknown}" is none of ${known}.${didYouMean(unknown, MODIFIERS)}`);
  }
  const [, type = '', brackets, mark] = /^(.*?)(\[\])?(\?)?$/s.exec(kind)!;
  const modifiers = new Set(rest);
  if (brackets) modifiers.add('many');
  if (mark || name !== written) modifiers.add('optional');
  const listed = /^enum(?:=(.*)|\((.*)\)|)$/s.exec(type)?.slice(1).join('');
  const choices = listed?.split(',').map((choice) => choice.trim());
  if (choices && (choices.includes('') || new Set(choices).size < choices.length)) {
    throw refusal(text, 'list each choice once, as in status:enum=draft,published.');
  }
  return { text, name, type: SYNONYMS.get(type) ?? type, choices, modifiers, default: preset };
}

/** How clients see the key that an `id` field asks for. */
export function keyOf(id: FieldSpec | undefined): Json {
  const key = KEYS.get(id?.type ?? 'integer');
  if (key && !id?.modifiers.size && id?.default === undefined) return key;
  throw refusal(id!.text, 'the server makes the key; write id:integer, id:uuid or id:hashid.');
}

function shownKeyOf({ key }: Model): Json {
  if (key?.type === 'uuid') return formatted('uuid');
  return { type: key?.type === 'integer' && !key.hashid ? 'integer' : 'string' };
}

function relationOf(field: FieldSpec, { catalog, self }: Setting): Json {
  const { type: model, modifiers } = field;
  const target = catalog.get(model);
  if (!target && model !== self.name) {
    const models = [...catalog.keys(), self.name];
    const guess = didYouMean(model, [...models, ...TYPES.keys()]);
    const known = `The types are ${[...TYPES.keys()].join(', ')} and enum=A,B; the models are ${models.join(', ')}.`;
    throw refusal(field.text, `"${model}" is neither a type nor a model.${guess} ${known}`);
  }
  const key = target ? shownKeyOf(target) : self.key;
  if (modifiers.has('many')) {
    const other = [...modifiers].find((word) => !['many', 'optional', 'readonly'].includes(word));
    if (other) throw refusal(field.text, `"${other}" does not go with "many".`);
    return { type: 'array', items: key, 'x-relation': model };
  }
  return {
    ...key,
    ...(modifiers.has('auto') && { readOnly: true, 'x-auto': 'user' }),
    'x-relation': modifiers.has('cascade') ? { model, onDelete: 'cascade' } : model,
  };
}

function baseOf(field: FieldSpec, setting: Setting): Json {
  const plain = field.choices ? { type: 'string', enum: field.choices } : TYPES.get(field.type);
  if (!plain) return relationOf(field, setting);
  const misplaced = OF_RELATIONS.find((word) => field.modifiers.has(word));
  if (misplaced) {
    throw refusal(field.text, `"${misplaced}" is for a relation, as in author:Author.`);
  }
  return plain;
}

function orNull(schema: Json, { nullableKeyword }: Setting): Json {
  return {
    ...schema,
    ...(nullableKeyword ? { nullable: true } : { type: [schema.type, 'null'] }),
    ...(Array.isArray(schema.enum) && { enum: [...(schema.enum as string[]), null] }),
  };
}

/** A property of the model, and whether `required` lists it. */
export function propertyOf(
  field: FieldSpec,
  setting: Setting,
): { schema: Json; required: boolean } {
  const { modifiers, default: preset } = field;
  const base = baseOf(field, setting);
  const isList = modifiers.has('many');
  // Nothing fills in a read-only field that has no default, and an anonymous caller is no user.
  const mayBeEmpty =
    modifiers.has('optional') ||
    modifiers.has('auto') ||
    (modifiers.has('readonly') && preset === undefined && !base.readOnly);
  const coerce = textCoercer({ type: [base.type as 'string'] });
  const schema = {
    ...(mayBeEmpty && !isList ? orNull(base, setting) : base),
    ...(preset !== undefined && { default: coerce(preset) }),
    ...(modifiers.has('readonly') && { readOnly: true }),
    ...(modifiers.has('unique') && { 'x-unique': true }),
    ...(modifiers.has('index') && { 'x-index': true }),
  };
  return { schema, required: !mayBeEmpty && !isList && preset === undefined };
}
