// Writes the schema keywords that differ between OpenAPI 3.0, 3.1 and 3.2.
import type { XmlHints } from '../json-schema.js';
import { asList, type DocumentNode } from '../source/grammar.js';
import type { OutputDocument } from './output-document.js';

/** specset enforces these in any version, but a 3.0 document may hold them only as `x-` keys. */
const NEWER_KEYWORDS = [
  ...['prefixItems', 'unevaluatedItems', 'contains', 'minContains', 'maxContains'],
  ...['patternProperties', 'unevaluatedProperties', 'propertyNames'],
  ...['dependentRequired', 'dependentSchemas', 'if', 'then', 'else'],
  ...['contentMediaType', 'contentEncoding', 'contentSchema'],
];

function alsoRequire(schema: DocumentNode, part: DocumentNode): void {
  schema.allOf = [part, ...asList(schema.allOf)];
}

function lowerType(schema: DocumentNode): void {
  const listed = [schema.type].flat();
  const types = listed.filter((type) => type !== 'null');
  const nullable = types.length < listed.length ? { nullable: true } : {};
  const typed = (type: unknown): DocumentNode => ({
    type,
    ...nullable,
    ...(type === 'array' && { items: schema.items ?? {} }),
  });
  if (types.length === 1) return void Object.assign(schema, typed(types[0]));
  delete schema.type;
  if (types.length === 0) Object.assign(schema, nullable, { enum: [null] });
  else alsoRequire(Object.assign(schema, nullable), { anyOf: types.map(typed) });
}

function lowerBound(
  schema: DocumentNode,
  inclusive: string,
  exclusive: string,
  sign: 1 | -1,
): void {
  const [bound, other] = [schema[exclusive], schema[inclusive]];
  if (typeof bound !== 'number') return;
  if (typeof other === 'number' && sign * other > sign * bound) delete schema[exclusive];
  else Object.assign(schema, { [inclusive]: bound, [exclusive]: true });
}

/** Restates one schema object, written as for 3.1, in the dialect of 3.0. */
export function lowerSchema(schema: DocumentNode, orNull: boolean): DocumentNode {
  if (orNull) schema.nullable = true;
  if (schema.$ref !== undefined && Object.keys(schema).length > 1) {
    alsoRequire(schema, { $ref: schema.$ref });
    delete schema.$ref;
  }
  if ('const' in schema) schema.enum = [schema.const];
  if (schema.examples) schema.example ??= asList(schema.examples)[0];
  if (schema.example === undefined) delete schema.example;
  delete schema.const;
  delete schema.examples;
  if (schema.prefixItems) {
    // In 3.0, `items` covers the whole list, and not only what follows the tuple.
    if (schema.items !== undefined) schema['x-additionalItems'] = schema.items;
    schema.items = {};
  } else if (schema.items === false) {
    Object.assign(schema, { items: {}, maxItems: 0 });
  }
  if (schema.type) lowerType(schema);
  lowerBound(schema, 'minimum', 'exclusiveMinimum', 1);
  lowerBound(schema, 'maximum', 'exclusiveMaximum', -1);
  for (const keyword of NEWER_KEYWORDS) {
    if (schema[keyword] === undefined) continue;
    schema[`x-${keyword}`] = schema[keyword];
    delete schema[keyword];
  }
  return schema;
}

/** Writes `nullable` beside a reference or a union as 3.1 does: `anyOf: [X, { type: 'null' }]`. */
export function admitNull(schema: DocumentNode): DocumentNode {
  const { $ref, allOf, anyOf, oneOf, discriminator, ...rest } = schema;
  const entries = Object.entries({ $ref, allOf, anyOf, oneOf, discriminator });
  const branch = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  return { ...rest, anyOf: [branch, { type: 'null' }] };
}

export function writeXml(
  { nodeType, ...names }: XmlHints,
  { version }: OutputDocument,
): DocumentNode {
  if (version === '3.2' && nodeType) return { ...names, nodeType };
  if (nodeType === 'attribute') return { ...names, attribute: true };
  return nodeType === 'element' ? { ...names, wrapped: true } : names;
}
