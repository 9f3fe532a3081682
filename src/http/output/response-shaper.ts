// Turns an action's result into a status, headers, a media type and a filtered body.
import type { Media, Operation } from '../../document/api.js';
import type { SchemaCompiler } from '../../schema/compiler-types.js';
import { once, type Awaitable } from '../../util/values.js';
import type { ResponseHeaders } from '../errors.js';
import type { NegotiationResult, ShapedResponse } from '../exchange.js';
import { isAsyncIterable } from '../formats/items.js';
import type { Formats } from '../formats/registry.js';
import { assertValidHeader } from '../header-validation.js';
import { Html } from '../html.js';
import { essenceOf, isJson, isRange, isSequence } from '../media-type.js';
import { ApiResponse, type ResponseOptions } from '../respond.js';
import { createBodyFilter, withDataSchema, type BodyFilter } from './body-filter.js';
import { isByteBody, resolveContentType } from './content-type.js';
import { allowsContent, isSuccess, type DeclaredResponses } from './declared-responses.js';
import { deferStreamErrors, discard, ItemStream, preview } from './item-stream.js';
import { bodyMismatch, responseMismatch } from './response-validation.js';

export type ResponseShaper = (
  result: unknown,
  choice: NegotiationResult,
) => Awaitable<ShapedResponse>;

interface ResponseShaperOptions {
  readonly schemas: SchemaCompiler;
  readonly formats: Formats;
  readonly validateResponses: boolean;
}

/** An array or an object literal, which is what nearly every action returns. */
export function isPlainData(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return (
    Array.isArray(value) ||
    (Object.getPrototypeOf(value) === Object.prototype && !(Symbol.asyncIterator in value))
  );
}

/** Whether the action has written the body itself. For JSON, text is a value like any other. */
export function isPreRendered(body: unknown, type: string): boolean {
  return isByteBody(body) || ((typeof body === 'string' || body instanceof Html) && !isJson(type));
}

/** Whether a string in a stream is a value to write, and not a piece of the body. */
export const hasTextItems = (type: string): boolean => isJson(type) || isSequence(type);

/**
 * Validates headers and lower-cases their names. Node would reject a bad header only while it
 * writes the response, when it is too late to send an error instead.
 */
function normalizeHeaders(headers: ResponseHeaders): ResponseHeaders {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => {
      assertValidHeader(name, value);
      return [name.toLowerCase(), value];
    }),
  );
}

export function compileResponseShaper(
  operation: Operation,
  declared: DeclaredResponses,
  shaperOptions: ResponseShaperOptions,
): ResponseShaper {
  const { schemas, formats, validateResponses } = shaperOptions;
  const report = validateResponses ? bodyMismatch.bind(undefined, operation) : undefined;
  const bodyFilters = new Map<Media, BodyFilter>();

  function bodyFilterFor(media: Media): BodyFilter {
    let bodyFilter = bodyFilters.get(media);
    if (!bodyFilter) {
      bodyFilters.set(media, (bodyFilter = createBodyFilter(media, schemas, report)));
    }
    return bodyFilter;
  }

  function filterBody(
    body: unknown,
    media: Media,
    type: string,
    choice: NegotiationResult,
  ): unknown {
    deferStreamErrors(body);
    if (isPreRendered(body, type)) return body;
    const bodyFilter = bodyFilterFor(media);
    if (isAsyncIterable(body)) {
      const filterItem = bodyFilter.item();
      const filtersText = hasTextItems(type);
      return new ItemStream(body, (item, index) =>
        item instanceof Uint8Array || (typeof item === 'string' && !filtersText)
          ? item
          : filterItem(item, index),
      );
    }
    const tabular = formats.rendererFor(type)?.download;
    const byItem = isSequence(type) || (Array.isArray(body) && (tabular || media.itemSchema));
    if (!byItem) return bodyFilter.whole()(body instanceof Html ? body.toString() : body);
    const items = (Array.isArray(body) ? body : [body]).map(bodyFilter.item());
    return Array.isArray(body) || !choice.browsable ? items : items[0];
  }

  function shapeBody(
    body: unknown,
    options: ResponseOptions,
    choice: NegotiationResult,
  ): Awaitable<ShapedResponse> {
    const { status = declared.status } = options;
    const { 'content-type': header, ...headers } = normalizeHeaders(options.headers ?? {});
    const { content } = declared.specFor(status);
    const sendsContent = allowsContent(status) && content.length > 0;
    const empty: ShapedResponse = {
      status,
      headers: options.headers && headers,
      mediaType: undefined,
      media: undefined,
      filename: undefined,
      data: undefined,
    };
    if (validateResponses && !declared.declaresStatus(status)) {
      discard(body);
      throw responseMismatch(operation, `the status ${status} is not declared`);
    }
    if (!sendsContent || body === undefined) {
      discard(body);
      const expected = sendsContent && isSuccess(status) && content.every(({ schema }) => schema);
      if (validateResponses && expected && operation.method !== 'HEAD') {
        throw responseMismatch(
          operation,
          `the status ${status} declares a body, and there is none`,
        );
      }
      return empty;
    }

    const forced = options.type ?? header?.toString();
    const { media: resolved, type } = resolveContentType(content, body, forced, choice.mediaType);
    const media = withDataSchema(resolved, content);
    const essence = essenceOf(type);
    const filename = options.filename ?? (body instanceof File ? body.name : undefined);
    const data = filterBody(body, media, essence, choice);
    const response = { ...empty, mediaType: type, media, filename, data };
    if (!(data instanceof ItemStream && choice.browsable)) return response;
    return preview(data).then((items) => ({ ...response, data: items }));
  }

  const { status } = declared;
  const usual = allowsContent(status) ? declared.specFor(status).content : [];
  const json = usual.find(({ type, itemSchema }) => isJson(type) && !isRange(type) && !itemSchema);
  const jsonFilter = json && bodyFilterFor(json);

  const unchecked = once(() =>
    compileResponseShaper(operation, declared, { ...shaperOptions, validateResponses: false }),
  );

  return (result, choice) => {
    if (validateResponses && choice.selected) return unchecked()(result, choice);
    if (jsonFilter && choice.mediaType === json.type && isPlainData(result)) {
      const data = jsonFilter.whole()(result);
      return {
        status,
        headers: undefined,
        mediaType: json.type,
        media: json,
        filename: undefined,
        data,
      };
    }
    return result instanceof ApiResponse
      ? shapeBody(result.body, result.options, choice)
      : shapeBody(result, {}, choice);
  };
}
