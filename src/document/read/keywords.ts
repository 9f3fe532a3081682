// Reads the schema keywords that hold plain values, and translates those of older dialects.
import { didYouMean } from '../../util/suggest.js';
import { isRecord } from '../../util/values.js';
import type { JsonType, Schema, XmlHints } from '../json-schema.js';
import { asBoolean, asText, asTexts, type DocumentNode } from '../source/grammar.js';
import type { DocumentReader } from './document-reader.js';

/** A schema while it is being read. */
export type MutableSchema = { -readonly [Key in keyof Schema]: Schema[Key] };

/** What a keyword's value must be, and how to read it. `read` gives undefined for a bad value. */
type KeywordRule = readonly [expected: string, read: (value: unknown) => unknown];

function numberOf(value: unknown): number | undefined {
  const number = typeof value === 'string' && /^-?\d[\d.e+-]*$/i.test(value) ? +value : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

const numberWhere =
  (fits: (number: number) => boolean) =>
  (value: unknown): number | undefined => {
    const number = numberOf(value);
    return number !== undefined && fits(number) ? number : undefined;
  };

const NODE_TYPES = ['element', 'attribute', 'text', 'cdata', 'none'] as const;

function xmlOf(value: unknown): XmlHints | undefined {
  if (!isRecord(value)) return undefined;
  const hints = {
    name: asText(value.name),
    namespace: asText(value.namespace),
    prefix: asText(value.prefix),
    nodeType:
      NODE_TYPES.find((type) => type === value.nodeType) ??
      (asBoolean(value.attribute) ? 'attribute' : asBoolean(value.wrapped) ? 'element' : undefined),
  };
  return Object.fromEntries(Object.entries(hints).filter(([, hint]) => hint !== undefined));
}

const rules = (keys: string, rule: KeywordRule): [string, KeywordRule][] =>
  keys.split(' ').map((key) => [key, rule]);

/** The keywords that hold plain values, and mean the same in every version. */
export const VALUE_KEYWORDS: ReadonlyMap<string, KeywordRule> = new Map([
  ...rules('title description format pattern contentMediaType contentEncoding', ['text', asText]),
  ...rules('minimum maximum exclusiveMinimum exclusiveMaximum', ['a number', numberOf]),
  ...rules('multipleOf', ['a number above 0', numberWhere((number) => number > 0)]),
  ...rules(
    'minLength maxLength minItems maxItems minContains maxContains minProperties maxProperties',
    ['a whole number', numberWhere((number) => Number.isInteger(number) && number >= 0)],
  ),
  ...rules('uniqueItems readOnly writeOnly deprecated', ['true or false', asBoolean]),
  ...rules('enum examples', ['a list', (value) => (Array.isArray(value) ? value : undefined)]),
  ...rules('const default', ['a value', (value) => value]),
  ...rules('required', ['a list of names', requiredNamesOf]),
  ...rules('xml', ['an object', xmlOf]),
]);

function requiredNamesOf(value: unknown): string[] | undefined {
  return isRecord(value) ? undefined : [...new Set(asTexts(value))];
}

const JSON_TYPES: readonly string[] = [
  'string',
  'number',
  'integer',
  'boolean',
  'object',
  'array',
  'null',
];

const LONE_TYPES = new Map<unknown, JsonType[]>(
  JSON_TYPES.map((type) => [type, [type as JsonType]]),
);

export function readType(draft: MutableSchema, node: DocumentNode, reader: DocumentReader): void {
  const lone = LONE_TYPES.get(node.type);
  if (lone) return void (draft.type = lone);
  const types = new Set<string>();
  for (const written of Array.isArray(node.type) ? (node.type as unknown[]) : [node.type]) {
    // In YAML, `[string, null]` holds a null and not the name of its type.
    const type = written === null ? 'null' : (asText(written)?.trim().toLowerCase() ?? '');
    if (type === 'file') {
      draft.format = 'binary';
    } else if (!JSON_TYPES.includes(type)) {
      const message = `${JSON.stringify(written)} is not a type, so any type passes.`;
      const fix = `Use one of ${JSON_TYPES.join(', ')}.`;
      return reader.tolerate(node, 'type', message + didYouMean(type, JSON_TYPES), fix);
    }
    types.add(type === 'file' ? 'string' : type);
  }
  if (types.size > 0) draft.type = [...types] as JsonType[];
}

/** Draft 4's `exclusiveMinimum: true` qualifies `minimum`; since then it holds the bound itself. */
function moveBound(
  draft: MutableSchema,
  from: 'minimum' | 'maximum',
  to: keyof MutableSchema,
): void {
  if (draft[from] === undefined) return;
  (draft as DocumentNode)[to] = draft[from];
  delete draft[from];
}

/** Translates the keywords of older dialects, once the rest of the schema has been read. */
export function translateDialect(
  draft: MutableSchema,
  node: DocumentNode,
  reader: DocumentReader,
): void {
  if (node.exclusiveMinimum === true) moveBound(draft, 'minimum', 'exclusiveMinimum');
  if (node.exclusiveMaximum === true) moveBound(draft, 'maximum', 'exclusiveMaximum');
  if (node.example !== undefined) draft.examples = [node.example, ...(draft.examples ?? [])];

  // YAML reads `enum: [200, 404]` as numbers, so with `type: string` no value could pass.
  if (draft.enum?.some(isUnquoted) && draft.type?.join() === 'string') {
    const message = 'The enum of a string lists numbers or booleans, which are read as text.';
    reader.tolerate(node, 'enum', message, 'Put each value in quotes.');
    draft.enum = draft.enum.map((value) => (isUnquoted(value) ? String(value) : value));
    if (isUnquoted(draft.default)) draft.default = String(draft.default);
  }

  if (!asBoolean(node.nullable ?? node['x-nullable'])) return;
  if (!reader.hasOldSchemas) {
    const message = `OpenAPI ${reader.version} has no "nullable", so it does not admit null here.`;
    return reader.tolerate(node, 'nullable', message, 'Add "null" to the type instead.');
  }
  if (draft.type && !draft.type.includes('null')) draft.type = [...draft.type, 'null'];
  const isComposed = draft.ref ?? draft.allOf ?? draft.oneOf ?? draft.anyOf;
  if (isComposed && (!draft.enum || draft.enum.includes(null))) draft.orNull = true;
}

const isUnquoted = (value: unknown): value is number | boolean =>
  typeof value === 'boolean' || Number.isSafeInteger(value);
