// Reads media types, single parameters and responses.
import { isRecord } from '../../util/values.js';
import type { Encoding, Media, Parameter, ParameterLocation, ResponseSpec, Style } from '../api.js';
import { asBoolean, asNode, asText, isExtension, type DocumentNode } from '../source/grammar.js';
import type { DocumentReader } from './document-reader.js';
import type { SchemaReader } from './schema-reader.js';

const DELIMITED = ['spaceDelimited', 'pipeDelimited', 'tabDelimited'] as const;

/** The styles that are understood in each location, the default first. */
export const STYLES_BY_LOCATION: Readonly<Record<ParameterLocation, readonly Style[]>> = {
  path: ['simple', 'label', 'matrix', ...DELIMITED],
  query: ['form', 'deepObject', ...DELIMITED],
  querystring: ['form'],
  header: ['simple', ...DELIMITED],
  cookie: ['form', 'cookie'],
};

function styleOf(
  node: DocumentNode,
  location: ParameterLocation,
  reader: DocumentReader,
): { style: Style; explode: boolean } {
  const styles = STYLES_BY_LOCATION[location];
  const style = styles.find((known) => known === node.style) ?? styles[0]!;
  if (node.style !== undefined && node.style !== style) {
    const message = `A ${location} value has no style ${JSON.stringify(node.style)}; "${style}" is used.`;
    reader.tolerate(node, 'style', message, 'Remove the style, or use one that fits the location.');
  }
  return { style, explode: asBoolean(node.explode) ?? (style === 'form' || style === 'cookie') };
}

function examplesOf(node: DocumentNode, reader: DocumentReader): Map<string, unknown> {
  const examples = new Map<string, unknown>();
  if (node.example !== undefined) examples.set('default', node.example);
  if (!isRecord(node.examples)) return examples;
  const { faultsAreErrors } = reader;
  reader.faultsAreErrors = false;
  for (const [name, entry] of Object.entries(node.examples)) {
    const { value, dataValue = value } = reader.follow(entry) ?? {};
    if (dataValue !== undefined) examples.set(name, dataValue);
  }
  reader.faultsAreErrors = faultsAreErrors;
  return examples;
}

function encodingOf(node: DocumentNode, reader: DocumentReader): Encoding {
  const isStyled = (node.style ?? node.explode ?? node.allowReserved) !== undefined;
  return { contentType: asText(node.contentType), ...(isStyled && styleOf(node, 'query', reader)) };
}

const SHORT_TYPES = new Map([
  ['json', 'application/json'],
  ['xml', 'application/xml'],
  ['*', '*/*'],
]);

export function mediaTypeOf(key: string): string {
  const type = key.split(/[;,]/)[0]!.trim().toLowerCase();
  return SHORT_TYPES.get(type) ?? type;
}

export const isMediaType = (key: string): boolean => /^[^\s/]+\/[^\s/]+$/.test(mediaTypeOf(key));

/**
 * The `content` of a body, response or parameter. If two media types differ only in their
 * parameters, such as `charset`, the first is kept.
 */
export function readContent(holder: DocumentNode, schemas: SchemaReader): Media[] {
  const { reader } = schemas;
  const content: Media[] = [];
  const entries = asNode(holder.content);
  for (const key in entries) {
    const type = mediaTypeOf(key);
    if (!isMediaType(key)) {
      const fix = 'Put the schema under a type such as application/json.';
      if (key === 'schema') reader.refuse(entries, key, 'The schema has no media type.', fix);
      else reader.tolerate(entries, key, `"${key}" is not a media type, and is ignored.`, fix);
    } else if (!content.some((media) => media.type === type)) {
      const node = reader.follow(entries[key]);
      const { encoding } = node ?? {};
      const encodings = Object.entries(asNode(encoding));
      const media: Media = {
        type,
        schema: node && schemas.field(node, 'schema'),
        itemSchema: node && schemas.field(node, 'itemSchema'),
        encoding: new Map(encodings.map(([name, of]) => [name, encodingOf(asNode(of), reader)])),
        examples: examplesOf(node ?? {}, reader),
      };
      content.push(reader.trace(media, node ?? entries));
    }
  }
  return content;
}

/** A parameter, or a response's header. */
export function readParameter(
  node: DocumentNode,
  name: string,
  location: ParameterLocation,
  schemas: SchemaReader,
): Parameter {
  const { reader } = schemas;
  const content = node.content === undefined ? undefined : readContent(node, schemas)[0];
  let schema = content?.schema ?? schemas.field(node, 'schema');
  if (!schema && node.type !== undefined) {
    const message = `"${name}" has its type outside "schema", as in Swagger 2.0; it is read so.`;
    reader.tolerate(node, 'type', message, 'Move the type and its constraints under "schema".');
    schema = schemas.schema(inlineSchema(node, reader));
  }
  const [example] = [...examplesOf(node, reader).values(), ...(content?.examples.values() ?? [])];
  const parameter: Parameter = {
    name,
    in: location,
    required: location === 'path' || (asBoolean(node.required) ?? false),
    description: asText(node.description),
    ...styleOf(node, location, reader),
    allowEmptyValue: asBoolean(node.allowEmptyValue) ?? false,
    schema: schema ?? {},
    content,
    ...(example !== undefined && { example }),
  };
  return reader.trace(parameter, node);
}

/** The schema of a Swagger 2.0 parameter or header, whose keywords stand among its own fields. */
export function inlineSchema(node: DocumentNode, reader: DocumentReader): DocumentNode {
  const { name, required, description, deprecated, example, examples, ...fields } = node;
  const { collectionFormat, allowEmptyValue, style, explode, ...rest } = fields;
  const keywords = Object.entries(rest).filter(
    ([key]) => !isExtension(key) || key === 'x-nullable',
  );
  const schema = Object.fromEntries(keywords);
  if (isRecord(schema.items)) schema.items = withItemFormat(schema.items, reader);
  return reader.trace(schema, node);
}

/** OpenAPI 3 has no word for how a list inside a list is written, so an extension carries it. */
function withItemFormat(items: DocumentNode, reader: DocumentReader): DocumentNode {
  if (items.type !== 'array') return items;
  const { collectionFormat = 'csv', ...rest } = items;
  if (isRecord(rest.items)) rest.items = withItemFormat(rest.items, reader);
  return reader.trace({ ...rest, 'x-collectionFormat': collectionFormat }, items);
}

/** `200`, `2XX` or `default`, or undefined for a key that is none of them. */
export function statusKeyOf(key: string): string | undefined {
  if (key.toLowerCase() === 'default') return 'default';
  return /^[1-5](\d\d|xx)$/i.test(key) ? key.toUpperCase() : undefined;
}

function readResponseSpec(node: DocumentNode, schemas: SchemaReader): ResponseSpec {
  const headers = new Map<string, Parameter>();
  for (const [name, entry] of Object.entries(asNode(node.headers))) {
    const header = schemas.reader.follow(entry);
    if (!header || name.toLowerCase() === 'content-type') continue;
    headers.set(name.toLowerCase(), readParameter(header, name, 'header', schemas));
  }
  const description = asText(node.description) ?? '';
  return schemas.reader.trace({ description, content: readContent(node, schemas), headers }, node);
}

export function readResponses(
  operation: DocumentNode,
  schemas: SchemaReader,
): Map<string, ResponseSpec> {
  const { reader } = schemas;
  const responses = new Map<string, ResponseSpec>();
  const entries = reader.follow(operation.responses) ?? {};
  for (const key in entries) {
    const status = statusKeyOf(key);
    if (status) {
      const node = reader.follow(entries[key]) ?? reader.trace({}, entries);
      responses.set(status, readResponseSpec(node, schemas));
    } else if (!isExtension(key)) {
      const message = `"${key}" is not a status, and its response is ignored.`;
      reader.tolerate(
        entries,
        key,
        message,
        'Use a code such as 200, a range such as 4XX, or default.',
      );
    }
  }
  return responses;
}
