// Says which fields of an OpenAPI document hold which parts, and reads loosely typed values.
import { isRecord } from '../../util/values.js';

/** An object of the document as it was written. */
export type DocumentNode = Record<string, unknown>;

export const METHODS = [
  'get',
  'put',
  'post',
  'delete',
  'options',
  'head',
  'patch',
  'trace',
  'query',
];

export type PartKind =
  | 'document'
  | 'components'
  | 'paths'
  | 'pathItem'
  | 'operation'
  | 'parameter'
  | 'header'
  | 'requestBody'
  | 'responses'
  | 'response'
  | 'media'
  | 'encoding'
  | 'example'
  | 'link'
  | 'securityScheme'
  | 'schema';

/** A field holds one part (or a list of them), or a map of them by name. */
export type GrammarField = readonly [kind: PartKind, shape?: 'map'];

const fieldTable = (table: Record<string, GrammarField>): Map<string, GrammarField> =>
  new Map(Object.entries(table));
const each = (keys: readonly string[], field: GrammarField): Record<string, GrammarField> =>
  Object.fromEntries(keys.map((key) => [key, field]));

const described = { schema: ['schema'], examples: ['example', 'map'] } as const;
const valued = { ...described, content: ['media', 'map'], items: ['schema'] } as const;

/** Which fields hold other parts, in any version. All else is data, where `$ref` means nothing. */
const GRAMMAR: Record<PartKind, ReadonlyMap<string, GrammarField> | GrammarField> = {
  document: fieldTable({
    paths: ['paths'],
    webhooks: ['pathItem', 'map'],
    components: ['components'],
    definitions: ['schema', 'map'],
    parameters: ['parameter', 'map'],
    responses: ['response', 'map'],
    securityDefinitions: ['securityScheme', 'map'],
  }),
  components: fieldTable({
    schemas: ['schema', 'map'],
    responses: ['response', 'map'],
    parameters: ['parameter', 'map'],
    examples: ['example', 'map'],
    requestBodies: ['requestBody', 'map'],
    headers: ['header', 'map'],
    securitySchemes: ['securityScheme', 'map'],
    links: ['link', 'map'],
    callbacks: ['paths', 'map'],
    pathItems: ['pathItem', 'map'],
    mediaTypes: ['media', 'map'],
  }),
  paths: ['pathItem'],
  pathItem: fieldTable({
    ...each(METHODS, ['operation']),
    additionalOperations: ['operation', 'map'],
    parameters: ['parameter'],
  }),
  operation: fieldTable({
    parameters: ['parameter'],
    requestBody: ['requestBody'],
    responses: ['responses'],
    callbacks: ['paths', 'map'],
  }),
  parameter: fieldTable(valued),
  header: fieldTable(valued),
  requestBody: fieldTable({ content: ['media', 'map'] }),
  responses: ['response'],
  response: fieldTable({
    schema: ['schema'],
    headers: ['header', 'map'],
    content: ['media', 'map'],
    links: ['link', 'map'],
  }),
  media: fieldTable({
    ...described,
    itemSchema: ['schema'],
    encoding: ['encoding', 'map'],
    ...each(['itemEncoding', 'prefixEncoding'], ['encoding']),
  }),
  encoding: fieldTable({ headers: ['header', 'map'] }),
  example: fieldTable({}),
  link: fieldTable({}),
  securityScheme: fieldTable({}),
  schema: fieldTable({
    ...each(['items', 'prefixItems', 'additionalItems', 'unevaluatedItems'], ['schema']),
    ...each(['additionalProperties', 'unevaluatedProperties', 'propertyNames'], ['schema']),
    ...each(['allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else'], ['schema']),
    ...each(['contains', 'contentSchema'], ['schema']),
    ...each(['properties', 'patternProperties', '$defs', 'definitions'], ['schema', 'map']),
    ...each(['dependentSchemas', 'dependencies'], ['schema', 'map']),
  }),
};

const isMapOfParts = (value: unknown): boolean =>
  isRecord(value) && Object.values(value).every(isRecord);

/** Fields whose whole list or map may be a `$ref`, each with a test of the reference's target. */
export const WHOLE_FIELDS = new Map<string, (target: unknown) => boolean>([
  ...['parameters', 'servers', 'enum', 'required'].map((key) => [key, Array.isArray] as const),
  ...['properties', 'content', 'headers', 'examples'].map((key) => [key, isMapOfParts] as const),
]);

export const isExtension = (key: string): key is `x-${string}` => key.startsWith('x-');

export const SUBSCHEMA_KEYWORDS = [...(GRAMMAR.schema as Map<string, GrammarField>).keys()];

/** What the field `key` of a part holds, or undefined where it holds data. */
export function grammarFieldOf(kind: PartKind, key: string): GrammarField | undefined {
  const rule = GRAMMAR[kind];
  if ('get' in rule) return rule.get(key);
  return isExtension(key) ? undefined : rule;
}

export const asNode = (value: unknown): DocumentNode => (isRecord(value) ? value : {});

export const asList = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** Text, also where YAML took it for a number or a boolean. */
export function asText(value: unknown): string | undefined {
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  return typeof value === 'string' ? value : undefined;
}

/** A list of texts, also where its only item was written without the brackets. */
export const asTexts = (value: unknown): string[] =>
  [value].flat().flatMap((item) => asText(item) ?? []);

/** A boolean, also where it was written in quotes or in YAML 1.1's words. */
export function asBoolean(value: unknown): boolean | undefined {
  if (typeof value !== 'string') return typeof value === 'boolean' ? value : undefined;
  if (/^(true|yes|on)$/i.test(value)) return true;
  return /^(false|no|off)$/i.test(value) ? false : undefined;
}
