// Describes the server's error responses (RFC 9457 problem details) in the served document.
import { STATUS_CODES } from 'node:http';
import type { OpenAPIV3 } from 'openapi-types';
import { mediaTypeOf } from '../read/content.js';
import { asNode, type DocumentNode } from '../source/grammar.js';

const PROBLEM_MEDIA_TYPE = 'application/problem+json';

const text = (description: string): OpenAPIV3.SchemaObject => ({ type: 'string', description });

/** Valid in every version of OpenAPI 3. */
export const problemSchema = (): OpenAPIV3.SchemaObject => ({
  type: 'object',
  description: 'What went wrong, as RFC 9457 problem details.',
  required: ['type', 'title', 'status', 'code'],
  properties: {
    type: text('A URI for the kind of problem.'),
    title: text('The name of the status.'),
    status: { type: 'integer', minimum: 400, maximum: 599 },
    code: text('A stable name for the cause, such as "invalid" or "not_found".'),
    detail: text('The cause, for a person to read.'),
    errors: {
      type: 'array',
      description: 'Each fault in the request.',
      items: {
        type: 'object',
        required: ['in', 'pointer', 'code', 'message'],
        properties: {
          in: text('The part of the request, such as "query" or "body".'),
          pointer: text('A JSON Pointer to the value in that part.'),
          code: text('A stable name for the fault, such as "required".'),
          message: text('The fault, for a person to read.'),
        },
      },
    },
  },
});

/** The declared response, or a new one. Given `$ref`, it also lists the problem media type. */
export function errorResponse(
  status: number,
  declared: DocumentNode | undefined,
  $ref?: string,
): DocumentNode {
  const response = declared ?? { description: STATUS_CODES[status] ?? 'Error' };
  const content = asNode(response.content);
  if ($ref === undefined || Object.keys(content).map(mediaTypeOf).includes(PROBLEM_MEDIA_TYPE)) {
    return response;
  }
  return { ...response, content: { ...content, [PROBLEM_MEDIA_TYPE]: { schema: { $ref } } } };
}
