import type { RequestContext } from '../core/request-context.js';
import { bestMatch, essenceOf, HTML_TYPE, isJson } from '../http/media-type.js';
import { declaredResponses } from '../http/output/declared-responses.js';
import { isPreRendered } from '../http/output/response-shaper.js';
import {
  bodyMismatch,
  checkHeaders,
  responseMismatch,
} from '../http/output/response-validation.js';
import { PROBLEM_TYPE } from '../http/problem.js';
import { isDownload } from '../models/mapping/downloads.js';
import { isBinary } from '../schema/outline.js';
import type { TestResponse } from './test-response.js';

/**
 * Checks against the document what the server's own response validation does not see: an answer
 * sent through `ctx.reply`, a body that the action wrote itself, and an `errorHandler`'s answer.
 */
export function checkResponse(ctx: RequestContext, response: TestResponse): void {
  const { operation, endpoint, shaped: answer } = ctx;
  const { status, headers, body } = response;
  const type = essenceOf(headers['content-type'] ?? '');
  const failed = ctx.error !== undefined;
  // specset's own errors need no declaration: the served document adds the problem responses, and
  // error pages are only for browsers.
  const isOurs = failed && (type === PROBLEM_TYPE || type === HTML_TYPE || status < 400);
  if (endpoint.builtin || ctx.negotiated?.browsable || isOurs || status === 304) return;
  // The document describes the row, and not the file that is served at the same URL.
  if (isDownload(ctx)) return;
  if (ctx.request.method === 'OPTIONS' && operation.method !== 'OPTIONS') return;

  const declared = declaredResponses(operation);
  if (!declared.declaresStatus(status)) {
    if (failed) return;
    throw responseMismatch(operation, `the status ${status} is not declared`);
  }
  const { schemas } = endpoint.runtime;
  const spec = declared.specFor(status);
  if (!answer && !failed) checkHeaders(spec, undefined, ctx, schemas);
  if (body === undefined || (failed && spec.content.length === 0)) return;
  const media = bestMatch(type, spec.content);
  if (!media && !answer) {
    throw responseMismatch(operation, `the status ${status} does not declare ${type}`);
  }
  const wasShaped = !failed && answer && !isPreRendered(answer.data, type);
  if (wasShaped || !isJson(type) || Buffer.isBuffer(body)) return;
  if (!media?.schema || isBinary(media.schema)) return;
  const issues = schemas.response(media.schema)(body);
  if (issues) bodyMismatch(operation, issues);
}
