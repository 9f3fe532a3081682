import type { Operation } from '../api.js';
import { mediaTypeOf } from '../read/content.js';
import type { OperationSource } from '../read/operation-reader.js';
import { sourceNodeOf } from '../source-locations.js';
import { asNode, type DocumentNode } from '../source/grammar.js';
import type { PartWriter } from './part-writer.js';
import { errorResponse } from './problems.js';

/** What the server adds to an operation. */
export interface Additions {
  readonly errors: readonly number[];
  readonly partial: boolean;
  /** The body as the server takes it, where that is more than the document says. */
  readonly body?: Operation['body'];
  /** The media type whose schema is that of a merge patch's result. */
  readonly mergeType?: string;
  readonly serverUrl?: string;
  /** Gives the `$ref` of the `Problem` schema. Set only if errors are sent as problem details. */
  readonly problem?: () => string;
}

function relaxedBody(
  operation: Operation,
  node: DocumentNode,
  { partial, mergeType, body: taken }: Additions,
  parts: PartWriter,
): DocumentNode | undefined {
  const body = parts.inline(parts.follow(node.requestBody), 'requestBody');
  for (const [key, media] of Object.entries(asNode(body?.content))) {
    const { schema } =
      (taken ?? operation.body)?.content.find(({ type }) => type === mediaTypeOf(key)) ?? {};
    if (!schema) continue;
    if (mediaTypeOf(key) === mergeType) asNode(media).schema = parts.schemas.mergePatch(schema);
    else if (partial) asNode(media).schema = parts.schemas.partial(schema);
    else if (taken) asNode(media).schema = parts.schemas.write(schema);
  }
  return body;
}

function addErrors(
  responses: DocumentNode,
  operation: Operation,
  { errors, problem }: Additions,
  parts: PartWriter,
): void {
  for (const status of errors) {
    if (responses[status] && !problem) continue;
    // Once 404 is listed, `4XX` and `default` no longer cover it, so their content is copied in.
    const { responses: specs } = operation;
    const own = specs.get(String(status));
    const spec = own ?? specs.get(`${Math.floor(status / 100)}XX`) ?? specs.get('default');
    const declared = spec && parts.inline(asNode(sourceNodeOf(spec)), 'response');
    const response = errorResponse(status, own && declared, problem?.());
    if (!own && declared?.content) {
      response.content = { ...asNode(response.content), ...asNode(declared.content) };
    }
    // No `content` would mean no body, but a custom error handler may send any.
    response.content ??= { '*/*': {} };
    responses[status] = response;
  }
  // An error handler may also choose the status.
  if (!problem && errors.length > 0) {
    responses.default ??= { description: 'Another error', content: { '*/*': {} } };
  }
}

export function writeOperation(
  operation: Operation,
  { node }: OperationSource,
  additions: Additions,
  parts: PartWriter,
): DocumentNode {
  const { id, summary, description, parameters } = operation;
  const isRelaxed = additions.partial || (additions.mergeType ?? additions.body) !== undefined;
  const written = parts.inline(
    {
      ...node,
      operationId: id,
      summary,
      description,
      parameters: parameters.map(sourceNodeOf),
      ...(isRelaxed && { requestBody: undefined }),
    },
    'operation',
  )!;
  const body = isRelaxed && relaxedBody(operation, node, additions, parts);
  if (body) written.requestBody = body;
  if (additions.serverUrl !== undefined) written.servers = [{ url: additions.serverUrl }];
  addErrors(asNode(written.responses), operation, additions, parts);
  return written;
}
