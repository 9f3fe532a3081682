import type { Operation } from '../api.js';
import { mediaTypeOf } from '../read/content.js';
import type { Site } from '../read/operations.js';
import { originOf } from '../source-locations.js';
import { nodeOf, type Node } from '../source/grammar.js';
import type { PartWriter } from './parts.js';
import { errorResponse } from './problems.js';

/** What the server adds to an operation. */
export interface Additions {
  readonly errors: readonly number[];
  readonly partial: boolean;
  readonly serverUrl?: string;
  /** The reference to the schema of problems, where errors are answered with them. */
  readonly problem?: () => string;
}

function partialBody(operation: Operation, node: Node, parts: PartWriter): Node | undefined {
  const body = parts.inline(parts.follow(node.requestBody), 'requestBody');
  for (const [key, media] of Object.entries(nodeOf(body?.content))) {
    const { schema } = operation.body?.content.find(({ type }) => type === mediaTypeOf(key)) ?? {};
    if (schema) nodeOf(media).schema = parts.schemas.partial(schema);
  }
  return body;
}

function addErrors(
  responses: Node,
  operation: Operation,
  { errors, problem }: Additions,
  parts: PartWriter,
): void {
  for (const status of errors) {
    if (responses[status] && !problem) continue;
    // A range or `default` stops applying to a status that is listed, so its content is repeated.
    const { responses: specs } = operation;
    const own = specs.get(String(status));
    const spec = own ?? specs.get(`${Math.floor(status / 100)}XX`) ?? specs.get('default');
    const declared = spec && parts.inline(nodeOf(originOf(spec)), 'response');
    const response = errorResponse(status, own && declared, problem?.());
    if (!own && declared?.content) {
      response.content = { ...nodeOf(response.content), ...nodeOf(declared.content) };
    }
    // With no content the document would promise no body, and an error handler's is not known.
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
  { node }: Site,
  additions: Additions,
  parts: PartWriter,
): Node {
  const { id, summary, description, parameters } = operation;
  const written = parts.inline(
    {
      ...node,
      operationId: id,
      summary,
      description,
      parameters: parameters.map(originOf),
      ...(additions.partial && { requestBody: undefined }),
    },
    'operation',
  )!;
  const body = additions.partial && partialBody(operation, node, parts);
  if (body) written.requestBody = body;
  if (additions.serverUrl !== undefined) written.servers = [{ url: additions.serverUrl }];
  addErrors(nodeOf(written.responses), operation, additions, parts);
  return written;
}
