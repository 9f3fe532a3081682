import { capitalised } from '../../util/text.js';
import { isRecord } from '../../util/values.js';
import type { Api, Operation, Parameter, RequestBody } from '../api.js';
import {
  asBoolean,
  asNode,
  asText,
  asTexts,
  isExtension,
  METHODS,
  type DocumentNode,
} from '../source/grammar.js';
import { readContent, readResponses } from './content.js';
import type { DocumentReader } from './document-reader.js';
import { fitParameters, readParameters } from './parameter-lists.js';
import type { SchemaReader } from './schema-reader.js';
import { readSecurity } from './security.js';
import { readBasePath } from './servers.js';
import { checkSpelling } from './spelling.js';

type DocumentDefaults = Pick<Api, 'basePath' | 'security' | 'securitySchemes'>;
type PendingOperation = Omit<Operation, 'id'> & { id: string };

/** Where an operation is written: the key of its path, the path item there, and its own node. */
export interface OperationSource {
  readonly key: string;
  readonly item: DocumentNode;
  readonly node: DocumentNode;
}

function splitKey(key: string): Pick<Operation, 'path' | 'fixedQuery'> {
  const [, path = '', query] = /^([^?#]*)(?:\?([^#]*))?/.exec(key.replace(/\{[?&][^}]*\}/g, ''))!;
  const pairs = [...new URLSearchParams(query)].map(([name, value]): [string, string] => [
    name,
    /^\{.*\}$/.test(value) ? '' : value,
  ]);
  return {
    path: path.startsWith('/') ? path : `/${path}`,
    ...(pairs.length > 0 && { fixedQuery: Object.fromEntries(pairs) }),
  };
}

/** `GET /users/{id}` is `getUsersById`. */
function operationIdFrom(method: string, path: string): string {
  const words = path.replaceAll('{', ' by ').match(/[\p{L}\p{N}]+/gu) ?? ['root'];
  return method.toLowerCase() + words.map(capitalised).join('');
}

/** Gives each operation a unique id. Ids from the document win over generated ones. */
function assignOperationIds(operations: readonly PendingOperation[], reader: DocumentReader): void {
  const owners = new Map<string, PendingOperation>();
  for (const operation of operations) {
    if (operation.id && !owners.has(operation.id)) owners.set(operation.id, operation);
  }
  for (const operation of operations) {
    const { id, method, path } = operation;
    const owner = owners.get(id);
    if (owner === operation) continue;
    const stem = id || operationIdFrom(method, path);
    let unique = stem;
    for (let count = 2; owners.has(unique); count++) unique = `${stem}${count}`;
    owners.set((operation.id = unique), operation);
    if (!owner) continue;
    reader.diagnostics.warn('operation_id_repeated', {
      message: `${owner.method} ${owner.path} already has the id "${id}", so ${method} ${path} is named "${unique}".`,
      fix: 'Give each operation an id of its own.',
      at: operation,
      key: 'operationId',
    });
  }
}

function readBody(operation: DocumentNode, schemas: SchemaReader): RequestBody | undefined {
  const node = schemas.reader.follow(operation.requestBody);
  if (operation.requestBody && !isRecord(operation.requestBody)) {
    const fix = 'Give it "content", or write a reference as { $ref: ... }.';
    schemas.reader.refuse(operation, 'requestBody', '"requestBody" must be an object.', fix);
  }
  if (!node) return undefined;
  const content = readContent(node, schemas);
  if (content.length > 0) return { required: asBoolean(node.required) ?? false, content };
  const message = 'The request body lists no media type, and is ignored.';
  const fix = 'Put its schema under "content", then "application/json", then "schema".';
  if (node.schema) schemas.reader.refuse(node, 'schema', 'The request body has no "content".', fix);
  else schemas.reader.tolerate(node, 'content', message, fix);
  return undefined;
}

function readOperation(
  method: string,
  { key, item, node }: OperationSource,
  inherited: readonly Parameter[],
  shared: DocumentDefaults,
  schemas: SchemaReader,
): PendingOperation {
  const { reader } = schemas;
  checkSpelling(node, 'operation', reader);
  const route = splitKey(key);
  const basePath = readBasePath(node, reader) ?? readBasePath(item, reader) ?? shared.basePath;
  const declared = [...inherited, ...readParameters(node, schemas)];
  const operation: PendingOperation = {
    id: asText(node.operationId)?.trim() ?? '',
    method: method.toUpperCase(),
    ...route,
    ...(basePath !== shared.basePath && { basePath }),
    summary: asText(node.summary ?? item.summary),
    description: asText(node.description ?? item.description),
    tags: asTexts(node.tags),
    deprecated: asBoolean(node.deprecated) ?? false,
    parameters: fitParameters(declared, route.path, node, schemas),
    body: readBody(node, schemas),
    responses: readResponses(node, schemas),
    security: readSecurity(node, shared.securitySchemes, reader) ?? shared.security,
  };
  return reader.trace(operation, node);
}

/** Every operation under `paths` in the document's order, with where it is written. */
export function readOperations(
  paths: DocumentNode,
  shared: DocumentDefaults,
  schemas: SchemaReader,
): Map<Operation, OperationSource> {
  const { reader } = schemas;
  const sources = new Map<PendingOperation, OperationSource>();
  for (const key in paths) {
    const item = isExtension(key) ? undefined : reader.follow(paths[key]);
    if (!item) continue;
    if (!key.startsWith('/')) {
      reader.tolerate(paths, key, `The path "${key}" is read as "/${key}".`, 'Start it with "/".');
    }
    if (item.security !== undefined) {
      const message = '"security" has no effect on a path, which would leave its operations open.';
      reader.refuse(item, 'security', message, 'Move it into each operation.');
    }
    checkSpelling(item, 'pathItem', reader);
    const inherited = readParameters(item, schemas);
    const standard = Object.entries(item).filter(([name]) => METHODS.includes(name.toLowerCase()));
    for (const [method, entry] of [
      ...standard,
      ...Object.entries(asNode(item.additionalOperations)),
    ]) {
      const node = reader.follow(entry);
      if (node) {
        const source = { key, item, node };
        sources.set(readOperation(method, source, inherited, shared, schemas), source);
      } else if (!isRecord(entry)) {
        const message = `"${method}" of ${key} is not an operation, and is ignored.`;
        reader.tolerate(item, method, message, 'Indent the fields of the operation under it.');
      }
    }
  }
  assignOperationIds([...sources.keys()], reader);
  return sources;
}
