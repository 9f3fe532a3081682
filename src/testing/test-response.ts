import type { LightMyRequestResponse } from 'fastify';
import { isJson, parseMediaType } from '../http/media-type.js';
import { PROBLEM_TYPE, type Problem } from '../http/problem.js';
import { messageOf } from '../util/values.js';

export interface TestResponse<Body = unknown> {
  readonly status: number;
  /** By lower-case name. A repeated header is joined by commas. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** The values that `Set-Cookie` gave, by name. */
  readonly cookies: Readonly<Record<string, string | undefined>>;
  /** JSON is parsed, `text/*` is a string, anything else is a Buffer. Typed as for a success. */
  readonly body: Body;
  /** The body, where it is `application/problem+json`. */
  readonly problem: Problem | undefined;
  readonly text: string;
  readonly bytes: Buffer;
  /** The SQL statements that this request ran, without those that begin and end transactions. */
  readonly queries: readonly string[];
}

export function toTestResponse(
  raw: LightMyRequestResponse,
  queries: readonly string[],
  isFile: boolean,
): TestResponse {
  const { statusCode: status, rawPayload: bytes, payload: text } = raw;
  const headers = Object.fromEntries(
    Object.entries(raw.headers).map(([name, value]) => [name, [value].flat().join(', ')]),
  );
  const { type } = parseMediaType(headers['content-type'] ?? '');
  const json = (): unknown => {
    try {
      return JSON.parse(text);
    } catch (error) {
      // An upload need not be what its sender called it, and a range is only a part of it.
      if (isFile) return bytes;
      throw new Error(`The response says that it is ${type}, and is not: ${messageOf(error)}`, {
        cause: error,
      });
    }
  };
  const read = (): unknown => {
    if (headers['content-encoding']) return bytes;
    if (isJson(type)) return bytes.length === 0 ? undefined : json();
    if (type.startsWith('text/')) return text;
    return type === '' && bytes.length === 0 ? undefined : bytes;
  };
  const body = read();
  const cookies = Object.fromEntries(raw.cookies.map(({ name, value }) => [name, value]));
  const problem = type === PROBLEM_TYPE ? (body as Problem | undefined) : undefined;
  return { status, headers, cookies, body, problem, text, bytes, queries };
}
