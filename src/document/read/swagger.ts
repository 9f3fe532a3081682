// Converts a Swagger 2.0 document to the layout of OpenAPI 3.0.
import type { OpenAPIV2, OpenAPIV3 } from 'openapi-types';
import {
  asBoolean,
  asList,
  asNode,
  asText,
  asTexts,
  isExtension,
  METHODS,
  type DocumentNode,
} from '../source/grammar.js';
import { inlineSchema, mediaTypeOf } from './content.js';
import type { DocumentReader } from './document-reader.js';

const URLENCODED = 'application/x-www-form-urlencoded';
const MULTIPART_FORM = 'multipart/form-data';

const DELIMITED_STYLES = new Map([
  ['ssv', 'spaceDelimited'],
  ['tsv', 'tabDelimited'],
  ['pipes', 'pipeDelimited'],
]);

type Flow = keyof OpenAPIV3.OAuth2SecurityScheme['flows'];

const FLOWS = new Map<unknown, Flow>([
  ['implicit', 'implicit'],
  ['password', 'password'],
  ['application', 'clientCredentials'],
  ['accessCode', 'authorizationCode'],
] satisfies [OpenAPIV2.SecuritySchemeOauth2['flow'], Flow][]);

const mapValues = (
  node: DocumentNode,
  map: (value: unknown, key: string) => unknown,
): DocumentNode =>
  Object.fromEntries(Object.entries(node).map(([key, value]) => [key, map(value, key)]));

const extensionsOf = (node: DocumentNode): DocumentNode =>
  Object.fromEntries(Object.entries(node).filter(([key]) => isExtension(key)));

function styleOf(node: DocumentNode): DocumentNode {
  if (node.type !== 'array') return {};
  const format = asText(node.collectionFormat) ?? 'csv';
  const isForm = node.in === 'query' || node.in === 'formData';
  const style = DELIMITED_STYLES.get(format) ?? (isForm ? 'form' : 'simple');
  return { style, explode: isForm && format === 'multi' };
}

// A parameter that many operations refer to is converted once, so that it can become a component.
const upgradedParameters = new WeakMap<DocumentReader, Map<DocumentNode, DocumentNode>>();

const isPlain = (parameter: DocumentNode): boolean =>
  parameter.in !== 'body' && parameter.in !== 'formData';

function upgradeParameter(node: DocumentNode, reader: DocumentReader): DocumentNode {
  const known = upgradedParameters.get(reader)!;
  if (known.has(node)) return known.get(node)!;
  const { name, description, required, allowEmptyValue } = node;
  const schema = node.schema ?? inlineSchema(node, reader);
  const example = node.in === undefined ? (node.example ?? node['x-example']) : undefined;
  const own = { name, in: node.in, description, required, allowEmptyValue, example };
  const upgraded = { ...own, ...styleOf(node), schema, ...extensionsOf(node) };
  known.set(node, upgraded);
  return reader.trace(upgraded, node);
}

function contentOf(types: string[], media: (type: string) => DocumentNode): DocumentNode {
  const listed = types.length > 0 ? types : ['application/json'];
  return Object.fromEntries(listed.map((type) => [type, media(type)]));
}

function formBody(
  fields: DocumentNode[],
  consumes: string[],
  reader: DocumentReader,
): DocumentNode {
  const byName = (map: (field: DocumentNode) => DocumentNode, of = fields): DocumentNode =>
    Object.fromEntries(of.map((field) => [String(field.name), reader.trace(map(field), field)]));
  const required = fields.filter((field) => asBoolean(field.required)).map((field) => field.name);
  const schema = {
    type: 'object',
    properties: byName((field) => ({
      ...inlineSchema(field, reader),
      description: field.description,
    })),
    ...(required.length > 0 && { required }),
  };
  const lists = fields.filter(
    ({ type, items }) => type === 'array' && asNode(items).type !== 'file',
  );
  const media = { schema, ...(lists.length > 0 && { encoding: byName(styleOf, lists) }) };
  for (const made of [schema, media]) reader.trace(made, fields[0]!);

  const types = consumes.filter((type) => [URLENCODED, MULTIPART_FORM].includes(mediaTypeOf(type)));
  const implied = fields.some(({ type }) => type === 'file')
    ? [MULTIPART_FORM]
    : [URLENCODED, MULTIPART_FORM];
  const content = contentOf(types.length > 0 ? types : implied, () => media);
  return { required: required.length > 0, content };
}

function upgradeResponse(
  node: DocumentNode,
  produces: string[],
  reader: DocumentReader,
): DocumentNode {
  const { schema, examples, headers, ...rest } = node;
  const given = asNode(examples);
  const types = schema === undefined || produces.length === 0 ? Object.keys(given) : produces;
  const media = (type: string): DocumentNode =>
    reader.trace({ schema, example: given[type] }, node);
  if (schema !== undefined || types.length > 0) rest.content = contentOf(types, media);
  if (headers) {
    rest.headers = mapValues(asNode(headers), (header) =>
      upgradeParameter(reader.follow(header) ?? {}, reader),
    );
  }
  return reader.trace(rest, node);
}

function upgradeOperation(
  node: DocumentNode,
  item: DocumentNode,
  root: DocumentNode,
  reader: DocumentReader,
): DocumentNode {
  const { consumes = root.consumes, produces = root.produces, schemes, ...rest } = node;
  const declared = [...asList(item.parameters), ...asList(node.parameters)]
    .map((entry) => reader.follow(entry))
    .filter((parameter) => parameter !== undefined);
  const body = declared.findLast((parameter) => parameter.in === 'body');
  const fields = declared.filter((parameter) => parameter.in === 'formData');
  if (body) {
    const { description, required, schema } = body;
    const content = contentOf(asTexts(consumes), () => reader.trace({ schema }, body));
    rest.requestBody = reader.trace({ description, required, content }, body);
  } else if (fields.length > 0) {
    rest.requestBody = formBody(fields, asTexts(consumes), reader);
  }

  // Anything but a list is left for the reader of parameters to refuse.
  if (Array.isArray(node.parameters ?? [])) {
    rest.parameters = declared
      .filter(isPlain)
      .map((parameter) => upgradeParameter(parameter, reader));
  }
  const responses = reader.follow(node.responses) ?? {};
  const upgrade = (response: unknown, key: string): unknown =>
    isExtension(key)
      ? response
      : upgradeResponse(reader.follow(response) ?? {}, asTexts(produces), reader);
  rest.responses = reader.trace(mapValues(responses, upgrade), responses);
  return reader.trace(rest, node);
}

function upgradePathItem(
  item: DocumentNode,
  root: DocumentNode,
  reader: DocumentReader,
): DocumentNode {
  const { parameters, ...rest } = item;
  const upgraded = mapValues(rest, (value, key) => {
    const operation = METHODS.includes(key.toLowerCase()) && reader.follow(value);
    return operation ? upgradeOperation(operation, item, root, reader) : value;
  });
  return reader.trace(upgraded, item);
}

function upgradeScheme(node: DocumentNode, reader: DocumentReader): DocumentNode {
  const { flow, authorizationUrl, tokenUrl, scopes = {}, ...rest } = node;
  if (node.type === 'basic') Object.assign(rest, { type: 'http', scheme: 'basic' });
  const name = FLOWS.get(flow);
  if (name) rest.flows = { [name]: { authorizationUrl, tokenUrl, scopes } };
  return reader.trace(rest, node);
}

/** A Swagger 2.0 document in the layout of OpenAPI 3.0. Its schemas are shared, not copied. */
export function upgradeSwagger(root: DocumentNode, reader: DocumentReader): DocumentNode {
  const { swagger, host, basePath, schemes, consumes, produces, ...rest } = root;
  const { definitions, parameters, responses, securityDefinitions, ...kept } = rest;
  const known = new Map<DocumentNode, DocumentNode>();
  upgradedParameters.set(reader, known);
  const written = reader.follow(root.paths) ?? {};
  const paths = mapValues(written, (item, key) =>
    isExtension(key) ? item : upgradePathItem(reader.follow(item) ?? {}, root, reader),
  );
  const securitySchemes = mapValues(reader.follow(securityDefinitions) ?? {}, (scheme) =>
    upgradeScheme(reader.follow(scheme) ?? {}, reader),
  );
  const upgraded = {
    openapi: '3.0.3',
    ...kept,
    servers: [{ url: `/${(asText(basePath) ?? '').replace(/^\/+/, '')}` }],
    paths: reader.trace(paths, written),
    components: {
      schemas: definitions,
      parameters: mapValues(asNode(parameters), (parameter) => known.get(asNode(parameter))),
      securitySchemes: reader.trace(securitySchemes, asNode(securityDefinitions)),
    },
  };
  return reader.trace(upgraded, root);
}
