import type { Media, Operation } from '../../document/api.js';
import type { SchemaCompiler } from '../../schema/contracts.js';
import { once, type Awaitable } from '../../util/values.js';
import type { ResponseHeaders } from '../errors.js';
import type { Answer, Choice } from '../exchange.js';
import { isAsyncIterable } from '../formats/items.js';
import type { Formats } from '../formats/registry.js';
import { Html } from '../html.js';
import { essenceOf, isJson, isRange, isSequence } from '../media-type.js';
import { ApiResponse, type ResponseOptions } from '../respond.js';
import { checkHeader } from '../sendable.js';
import { createCutter, withDataSchema, type Cutter } from './body-filter.js';
import { bodyMismatch, mismatch } from './conformance.js';
import { isBytes, settleType } from './content-type.js';
import { allowsContent, isSuccess, type Declared } from './declared.js';
import { discard, holdErrors, preview, Source } from './source.js';

export type Shape = (result: unknown, choice: Choice) => Awaitable<Answer>;

interface Tools {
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
export function isReadyMade(body: unknown, type: string): boolean {
  return isBytes(body) || ((typeof body === 'string' || body instanceof Html) && !isJson(type));
}

/** Whether a string in a stream is a value to write, and not a piece of the body. */
export const hasTextItems = (type: string): boolean => isJson(type) || isSequence(type);

/** Node would refuse a bad header only as it writes the answer, when no other can be given. */
function sendable(headers: ResponseHeaders): ResponseHeaders {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => {
      checkHeader(name, value);
      return [name.toLowerCase(), value];
    }),
  );
}

export function compileShape(operation: Operation, declared: Declared, tools: Tools): Shape {
  const { schemas, formats, validateResponses } = tools;
  const report = validateResponses ? bodyMismatch.bind(undefined, operation) : undefined;
  const cutters = new Map<Media, Cutter>();

  function cutterOf(media: Media): Cutter {
    let cutter = cutters.get(media);
    if (!cutter) cutters.set(media, (cutter = createCutter(media, schemas, report)));
    return cutter;
  }

  function cut(body: unknown, media: Media, type: string, choice: Choice): unknown {
    holdErrors(body);
    if (isReadyMade(body, type)) return body;
    const cutter = cutterOf(media);
    if (isAsyncIterable(body)) {
      const cutItem = cutter.item();
      const cutsText = hasTextItems(type);
      return new Source(body, (item, index) =>
        item instanceof Uint8Array || (typeof item === 'string' && !cutsText)
          ? item
          : cutItem(item, index),
      );
    }
    const tabular = formats.rendererFor(type)?.download;
    const byItem = isSequence(type) || (Array.isArray(body) && (tabular || media.itemSchema));
    if (!byItem) return cutter.whole()(body instanceof Html ? body.toString() : body);
    const items = (Array.isArray(body) ? body : [body]).map(cutter.item());
    return Array.isArray(body) || !choice.browsable ? items : items[0];
  }

  function shapeBody(body: unknown, options: ResponseOptions, choice: Choice): Awaitable<Answer> {
    const { status = declared.status } = options;
    const { 'content-type': header, ...headers } = sendable(options.headers ?? {});
    const { content } = declared.specFor(status);
    const sendsContent = allowsContent(status) && content.length > 0;
    const empty: Answer = {
      status,
      headers: options.headers && headers,
      mediaType: undefined,
      media: undefined,
      filename: undefined,
      data: undefined,
    };
    if (validateResponses && !declared.lists(status)) {
      discard(body);
      throw mismatch(operation, `the status ${status} is not declared`);
    }
    if (!sendsContent || body === undefined) {
      discard(body);
      const expected = sendsContent && isSuccess(status) && content.every(({ schema }) => schema);
      if (validateResponses && expected && operation.method !== 'HEAD') {
        throw mismatch(operation, `the status ${status} declares a body, and there is none`);
      }
      return empty;
    }

    const forced = options.type ?? header?.toString();
    const { media: settled, type } = settleType(content, body, forced, choice.mediaType);
    const media = withDataSchema(settled, content);
    const essence = essenceOf(type);
    const filename = options.filename ?? (body instanceof File ? body.name : undefined);
    const data = cut(body, media, essence, choice);
    const answer = { ...empty, mediaType: type, media, filename, data };
    if (!(data instanceof Source && choice.browsable)) return answer;
    return preview(data).then((items) => ({ ...answer, data: items }));
  }

  const { status } = declared;
  const usual = allowsContent(status) ? declared.specFor(status).content : [];
  const json = usual.find(({ type, itemSchema }) => isJson(type) && !isRange(type) && !itemSchema);
  const jsonCutter = json && cutterOf(json);

  const unchecked = once(() =>
    compileShape(operation, declared, { ...tools, validateResponses: false }),
  );

  return (result, choice) => {
    if (validateResponses && choice.selected) return unchecked()(result, choice);
    if (jsonCutter && choice.mediaType === json.type && isPlainData(result)) {
      const data = jsonCutter.whole()(result);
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
