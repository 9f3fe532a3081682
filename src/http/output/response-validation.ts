// Reports responses that do not match the document, for the `validateResponses` option.
import type { Operation, ResponseSpec } from '../../document/api.js';
import { textCoercer } from '../../schema/coerce.js';
import type { Issue, SchemaCompiler } from '../../schema/compiler-types.js';
import { hasType } from '../../schema/outline.js';
import type { Exchange, ShapedResponse } from '../exchange.js';

/** The server adds these as it sends the answer. */
const AUTOMATIC_HEADERS = new Set(['content-type', 'content-length', 'date', 'transfer-encoding']);

/** A plain error: the fault is the server's, so the client gets a 500 and the log this text. */
export function responseMismatch(operation: Operation, what: string): Error {
  return new Error(`The response of ${operation.id} does not match the document: ${what}.`);
}

const describe = (issues: readonly Issue[], whole: string): string =>
  issues
    .map(({ pointer, message }) => `${pointer || whole}: ${message.replace(/\.$/, '')}`)
    .join('; ');

export function bodyMismatch(operation: Operation, issues: readonly Issue[]): never {
  throw responseMismatch(operation, describe(issues, 'the body'));
}

/** Checks the declared headers, whether they came through `respond` or were set on the reply. */
export function checkHeaders(
  spec: ResponseSpec,
  headers: ShapedResponse['headers'],
  ctx: Exchange,
  schemas: SchemaCompiler,
): void {
  const faults: string[] = [];
  for (const [name, { required, schema, content }] of spec.headers) {
    if (AUTOMATIC_HEADERS.has(name)) continue;
    const value = headers?.[name] ?? ctx.reply.getHeader(name);
    if (value === undefined) {
      if (required) faults.push(`the header ${name} is required`);
    } else if (!content && !hasType(schema, 'array') && !hasType(schema, 'object')) {
      const issues = schemas.response(schema)(textCoercer(schema)(String(value)));
      if (issues) faults.push(describe(issues, `the header ${name}`));
    }
  }
  if (faults.length > 0) throw responseMismatch(ctx.operation, faults.join('; '));
}
