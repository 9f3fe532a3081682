import { setOwn } from '../../util/values.js';
import type { Api, Operation } from '../api.js';
import { Diagnostics } from '../diagnostics.js';
import { writtenFormOf } from '../load.js';
import type { Site } from '../read/operations.js';
import { isExtension, listOf, METHODS, nodeOf, type Node } from '../source/grammar.js';
import { writeOperation, type Additions } from './operations.js';
import { copyExtension, copyOf, Output } from './output.js';
import { PartWriter } from './parts.js';

const RELEASES = { '3.0': '3.0.3', '3.1': '3.1.0', '3.2': '3.2.0' };

const isStandard = ({ method }: Operation): boolean => METHODS.includes(method.toLowerCase());

const needsLatest = (operation: Operation): boolean =>
  operation.method === 'QUERY' ||
  !isStandard(operation) ||
  operation.parameters.some((parameter) => parameter.in === 'querystring');

/** The lowest version of OpenAPI 3 that can say what the documents say. */
export function outputFor(apis: readonly Api[], forClients: boolean): Output {
  const versions = apis.map((api) => writtenFormOf(api).schemas.reader.version);
  const isLatest = versions.includes('3.2') || apis.some((api) => api.operations.some(needsLatest));
  const version = isLatest ? '3.2' : versions.includes('3.1') ? '3.1' : '3.0';
  const declared = apis.flatMap((api) => [...api.schemas.keys()]);
  return new Output(version, forClients, declared);
}

/** Puts the operation under its path, and tells whether its place was free. */
function place(paths: Node, operation: Operation, { key, item }: Site, written: Node): boolean {
  const { path, method, fixedQuery } = operation;
  const asWritten = key.startsWith('/') ? key : `/${key}`;
  const field = isStandard(operation) ? method.toLowerCase() : method;
  // A fragment only keeps two keys apart, and a client would send it.
  for (const name of fixedQuery ? [asWritten] : [path, asWritten]) {
    const target = nodeOf((paths[name] ??= {}));
    const methods = isStandard(operation) ? target : nodeOf((target.additionalOperations ??= {}));
    if (Object.hasOwn(methods, field)) continue;
    setOwn(methods, field, written);
    for (const word in item) if (isExtension(word)) copyExtension(target, word, item[word]);
    return true;
  }
  return false;
}

/** The first document's own fields, with the tags and webhooks of all. */
function mergeHeads(heads: readonly Node[], [first]: readonly Api[]): Node {
  const { info, tags, webhooks, security, ...rest } = heads[0]!;
  const allTags = heads.flatMap((head) => listOf(head.tags));
  const names = allTags.map((tag) => nodeOf(tag).name);
  const allWebhooks = heads.flatMap((head) => Object.entries(nodeOf(head.webhooks)));
  return {
    info: { title: first!.title, ...nodeOf(info), version: first!.version },
    ...rest,
    ...(heads.length === 1 && security !== undefined && { security }),
    ...(names.length > 0 && { tags: allTags.filter((_, at) => names.indexOf(names[at]) === at) }),
    ...(allWebhooks.length > 0 && { webhooks: Object.fromEntries(allWebhooks) }),
  };
}

export function writeDocument(
  apis: readonly Api[],
  output: Output,
  serverUrl: string,
  additionsTo: (operation: Operation) => Additions,
  diagnostics: Diagnostics,
): Node {
  const paths: Node = {};
  const heads = apis.map((api) => {
    const form = writtenFormOf(api);
    const parts = new PartWriter(form, output);
    for (const schema of api.schemas.values()) {
      if (!output.forClients || !schema['x-model']) parts.schemas.reference(schema);
    }
    parts.components();
    for (const [operation, site] of form.sites) {
      const written = writeOperation(operation, site, additionsTo(operation), parts);
      if (apis.length > 1) written.security = copyOf(operation.security);
      if (place(paths, operation, site, written)) continue;
      diagnostics.warn('operation_not_listed', {
        message: `The served document already has ${operation.method} ${operation.path}, and leaves out "${operation.id}".`,
        fix: 'Give one of the two operations another path.',
        at: operation,
      });
    }
    const head = parts.inline(form.root, 'document')!;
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
export function bundle(api: Api, output: Output): Node {
  const additionsTo = ({ basePath }: Operation): Additions => ({
    errors: [],
    partial: false,
    serverUrl: basePath === '' ? '/' : basePath,
  });
  return writeDocument([api], output, api.basePath, additionsTo, new Diagnostics());
}
