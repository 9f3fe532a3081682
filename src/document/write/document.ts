// Writes one OpenAPI 3 document from one or more loaded APIs.
import { setOwn } from '../../util/values.js';
import type { Api, Operation } from '../api.js';
import { Diagnostics } from '../diagnostics.js';
import { parsedDocumentOf } from '../load-api.js';
import type { OperationSource } from '../read/operation-reader.js';
import { asList, asNode, isExtension, METHODS, type DocumentNode } from '../source/grammar.js';
import { writeOperation, type Additions } from './operation-writer.js';
import { copyExtension, jsonCopyOf, OutputDocument } from './output-document.js';
import { PartWriter } from './part-writer.js';

const RELEASES = { '3.0': '3.0.3', '3.1': '3.1.0', '3.2': '3.2.0' };

const isStandard = ({ method }: Operation): boolean => METHODS.includes(method.toLowerCase());

const needsLatest = (operation: Operation): boolean =>
  operation.method === 'QUERY' ||
  !isStandard(operation) ||
  operation.parameters.some((parameter) => parameter.in === 'querystring');

/** An empty output, in the lowest version of OpenAPI 3 that can express all the documents. */
export function outputFor(apis: readonly Api[], forClients: boolean): OutputDocument {
  const versions = apis.map((api) => parsedDocumentOf(api).schemas.reader.version);
  const isLatest = versions.includes('3.2') || apis.some((api) => api.operations.some(needsLatest));
  const version = isLatest ? '3.2' : versions.includes('3.1') ? '3.1' : '3.0';
  const declared = apis.flatMap((api) => [...api.schemas.keys()]);
  return new OutputDocument(version, forClients, declared);
}

/** Puts the operation under its path, and tells whether its place was free. */
function addToPaths(
  paths: DocumentNode,
  operation: Operation,
  { key, item }: OperationSource,
  written: DocumentNode,
): boolean {
  const { path, method, fixedQuery } = operation;
  const asWritten = key.startsWith('/') ? key : `/${key}`;
  const field = isStandard(operation) ? method.toLowerCase() : method;
  // A key such as `/pets#2` keeps its fragment only if `/pets` is taken, as clients would send it.
  for (const name of fixedQuery ? [asWritten] : [path, asWritten]) {
    const target = asNode((paths[name] ??= {}));
    const methods = isStandard(operation) ? target : asNode((target.additionalOperations ??= {}));
    if (Object.hasOwn(methods, field)) continue;
    setOwn(methods, field, written);
    for (const itemKey in item) {
      if (isExtension(itemKey)) copyExtension(target, itemKey, item[itemKey]);
    }
    return true;
  }
  return false;
}

/** The first document's own fields, with the tags and webhooks of all. */
function mergeHeads(heads: readonly DocumentNode[], [first]: readonly Api[]): DocumentNode {
  const { info, tags, webhooks, security, ...rest } = heads[0]!;
  const allTags = heads.flatMap((head) => asList(head.tags));
  const names = allTags.map((tag) => asNode(tag).name);
  const allWebhooks = heads.flatMap((head) => Object.entries(asNode(head.webhooks)));
  return {
    info: { title: first!.title, ...asNode(info), version: first!.version },
    ...rest,
    ...(heads.length === 1 && security !== undefined && { security }),
    ...(names.length > 0 && { tags: allTags.filter((_, at) => names.indexOf(names[at]) === at) }),
    ...(allWebhooks.length > 0 && { webhooks: Object.fromEntries(allWebhooks) }),
  };
}

export function writeDocument(
  apis: readonly Api[],
  output: OutputDocument,
  serverUrl: string,
  additionsTo: (operation: Operation) => Additions,
  diagnostics: Diagnostics,
): DocumentNode {
  const paths: DocumentNode = {};
  const heads = apis.map((api) => {
    const parsed = parsedDocumentOf(api);
    const parts = new PartWriter(parsed, output);
    for (const schema of api.schemas.values()) {
      if (!output.forClients || !schema['x-model']) parts.schemas.reference(schema);
    }
    parts.components();
    for (const [operation, source] of parsed.operationSources) {
      const written = writeOperation(operation, source, additionsTo(operation), parts);
      if (apis.length > 1) written.security = jsonCopyOf(operation.security);
      if (addToPaths(paths, operation, source, written)) continue;
      diagnostics.warn('operation_not_listed', {
        message: `The served document already has ${operation.method} ${operation.path}, and leaves out "${operation.id}".`,
        fix: 'Give one of the two operations another path.',
        at: operation,
      });
    }
    const head = parts.inline(parsed.root, 'document')!;
    parts.schemas.finish();
    return head;
  });
  const { info, webhooks, ...rest } = mergeHeads(heads, apis);
  return {
    openapi: RELEASES[output.version],
    info,
    servers: [{ url: serverUrl || '/' }],
    ...rest,
    paths,
    ...(webhooks !== undefined && { webhooks }),
    components: output.components,
  };
}

/** The document with nothing added and nothing hidden. */
export function bundle(api: Api, output: OutputDocument): DocumentNode {
  const additionsTo = ({ basePath }: Operation): Additions => ({
    errors: [],
    partial: false,
    serverUrl: basePath === '' ? '/' : basePath,
  });
  return writeDocument([api], output, api.basePath, additionsTo, new Diagnostics());
}
