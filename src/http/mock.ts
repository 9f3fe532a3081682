// Mock responses, built from the document's examples and schemas and steered by `Prefer`.
import type { Media, Operation, ResponseSpec } from '../document/api.js';
import type { Schema } from '../document/json-schema.js';
import type { SchemaCompiler } from '../schema/compiler-types.js';
import { hasType, isBinary, keyword } from '../schema/outline.js';
import { sample } from '../schema/sample.js';
import { joinWithOr } from '../schema/validation/wording.js';
import { remember } from '../util/collections.js';
import { isRecord } from '../util/values.js';
import { ValidationError, type ResponseHeaders } from './errors.js';
import type { Exchange } from './exchange.js';
import { createFormats, type Formats } from './formats/registry.js';
import { isValidHeader } from './header-validation.js';
import { FORM_TYPE, HTML_TYPE, isJson, isRange } from './media-type.js';
import { resolveContentType } from './output/content-type.js';
import { declaredResponses } from './output/declared-responses.js';
import { respond, type ApiResponse } from './respond.js';
import { varyOn } from './vary.js';

const PREFERENCE = /(?:^|[,;])\s*(code|status|example)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,;]*))/gi;

/** The server sets these from the body. */
const FRAMING_HEADER =
  /^(?:content-(?:type|length|encoding)|transfer-encoding|trailer|connection)$/;

/** The renderers of these types accept only objects. */
const FORMS = [FORM_TYPE, 'multipart/form-data'];

interface Preference {
  readonly value: string;
  /** As `Preference-Applied` repeats it. */
  readonly text: string;
}

/** Reads `Prefer: code=404, example=gone`. Of a repeated preference the first one counts. */
function preferencesOf(header: unknown): { status?: Preference; example?: Preference } {
  const found: ReturnType<typeof preferencesOf> = {};
  if (typeof header !== 'string') return found;
  for (const [, word, quoted, bare] of header.matchAll(PREFERENCE)) {
    const name = word!.toLowerCase();
    found[name === 'example' ? 'example' : 'status'] ??= {
      value: bare ?? quoted!.replace(/\\(.)/g, '$1'),
      text: `${name}=${bare ?? `"${quoted}"`}`,
    };
  }
  return found;
}

function undeclaredPreference(what: string, offers: readonly string[]): ValidationError {
  const hint = offers.length > 0 ? `Ask for ${joinWithOr(offers)}.` : 'There is none to ask for.';
  const message = `The document declares no ${what} here. ${hint}`;
  return new ValidationError({ in: 'header', pointer: '/prefer', code: 'invalid_choice', message });
}

/** The lowest 2xx status, or a redirect if no 2xx is declared. Never an error status. */
function defaultStatus(operation: Operation): number {
  const keys = [...operation.responses.keys()].sort();
  const redirect = keys.find((key) => key.startsWith('3') && key !== '304');
  if (redirect && !keys.some((key) => key.startsWith('2'))) return Number(redirect) || 302;
  return declaredResponses(operation).status;
}

function preferredStatus({ responses }: Operation, text: string): number {
  const keys = [text, `${text[0]}XX`, 'default'];
  if (/^[2-5]\d\d$/.test(text) && keys.some((key) => responses.has(key))) return Number(text);
  throw undeclaredPreference(
    `status ${text}`,
    [...responses.keys()].filter((key) => key !== 'default'),
  );
}

function headerText(value: unknown): string {
  const parts = isRecord(value) ? Object.entries(value).flat() : [value].flat();
  return parts.join().replace(/[^ -~]+/g, ' ');
}

function headersFor({ headers }: ResponseSpec, status: number): ResponseHeaders {
  const redirects = status >= 300 && status < 400;
  const filled: ResponseHeaders = {};
  for (const [name, { required, schema, content, example }] of headers) {
    const given = example ?? keyword(schema, 'examples')?.[0] ?? undefined;
    // An example must not take the place of the app's own CORS policy.
    const isShown = given !== undefined && !name.startsWith('access-control-');
    const isWanted = required || isShown || (redirects && name === 'location');
    if (!isWanted || FRAMING_HEADER.test(name) || !isValidHeader(name, '')) continue;
    const parsed = content ? parseExample(example, content) : example;
    const value = parsed ?? sample(schema, 'response');
    filled[name] = headerText(content && isJson(content.type) ? JSON.stringify(value) : value);
  }
  return filled;
}

/** Documents often give an example of a JSON object as its text. */
function parseExample(example: unknown, { type, schema }: Media): unknown {
  if (typeof example !== 'string' || !isJson(type) || !schema || hasType(schema, 'string')) {
    return example;
  }
  try {
    return JSON.parse(example);
  } catch {
    return example;
  }
}

function sampleResponseBody({ type, schema, itemSchema }: Media): unknown {
  const made = (from: Schema): unknown => sample(from, 'response');
  if (!schema) return itemSchema ? [made(itemSchema)] : isJson(type) ? {} : '';
  return isBinary(schema) && !isJson(type) ? Buffer.from(String(made(schema))) : made(schema);
}

/** Answers an operation from the document's examples, or else with a sample of its schema. */
export function compileMock(
  operation: Operation,
  schemas: SchemaCompiler,
  formats: Formats = createFormats({}),
): (ctx: Exchange) => ApiResponse {
  const declared = declaredResponses(operation);
  const usual = defaultStatus(operation);
  const bodies = new Map<Media, unknown>();
  const headers = new Map<number, ResponseHeaders>();

  function defaultBody(media: Media): unknown {
    const { schema } = media;
    const fits = (example: unknown): boolean =>
      !schema ||
      (typeof example === 'string' && !isJson(media.type)) ||
      !schemas.response(schema)(schemas.shaper(schema)(example));
    const examples = [...media.examples.values()].map((example) => parseExample(example, media));
    // An example that breaks its schema is still closer to the author's meaning than a sample.
    return examples.length > 1
      ? (examples.find(fits) ?? examples[0])
      : (examples[0] ?? sampleResponseBody(media));
  }

  /** Data that no renderer can write in this media type is sent as JSON text, to avoid a 500. */
  function toRenderable(body: unknown, media: Media): unknown {
    const { schema } = media;
    const { type } = resolveContentType([media], body, undefined, undefined);
    const hasRenderer =
      type !== HTML_TYPE && formats.rendererFor(type) && (isRecord(body) || !FORMS.includes(type));
    if (hasRenderer || typeof body === 'string' || Buffer.isBuffer(body)) return body;
    return JSON.stringify(schema && !isBinary(schema) ? schemas.shaper(schema)(body) : body);
  }

  /** Finds a named example under any of `statuses`, preferring the negotiated media type. */
  function findExample(name: string, statuses: number[], mediaType: unknown): [number, Media] {
    const offers = statuses.flatMap((status) =>
      declared.specFor(status).content.map((media): [number, Media] => [status, media]),
    );
    const holders = offers.filter(([, media]) => media.examples.has(name));
    const found = holders.find(([, media]) => media.type === mediaType) ?? holders[0];
    if (found) return found;
    const names = new Set(offers.flatMap(([, media]) => [...media.examples.keys()]));
    throw undeclaredPreference(
      `example "${name}"`,
      [...names].map((one) => `"${one}"`),
    );
  }

  return (ctx) => {
    const { status: wanted, example } = preferencesOf(ctx.request.headers.prefer);
    let status = wanted ? preferredStatus(operation, wanted.value) : usual;
    const { content } = declared.specFor(status);
    let media = content.find(({ type }) => type === ctx.mediaType) ?? content[0];
    let body: unknown;
    if (example) {
      const others = wanted
        ? []
        : [...operation.responses.keys()].map(Number).filter((one) => one >= 200);
      [status, media] = findExample(example.value, [status, ...others], ctx.mediaType);
      body = toRenderable(parseExample(media.examples.get(example.value), media), media);
    } else if (media) {
      const chosen = media;
      body = remember(bodies, chosen, () => toRenderable(defaultBody(chosen), chosen));
    }
    const filled = {
      ...remember(headers, status, () => headersFor(declared.specFor(status), status)),
    };
    const applied = [wanted, example].flatMap((preference) => preference?.text ?? []);
    if (applied.length > 0) filled['preference-applied'] = applied.join(', ');
    varyOn(ctx.reply, 'Prefer');
    const type =
      media && !isRange(media.type) && media.type !== ctx.mediaType ? media.type : undefined;
    return respond(body, { status, headers: filled, type });
  };
}
