import type { Operation } from '../document/api.js';
import type { Diagnostics } from '../document/diagnostics.js';
import type { SchemaCompiler } from '../schema/compiler-types.js';
import { hasType, outline } from '../schema/outline.js';
import type { Awaitable } from '../util/values.js';
import type { Exchange, NegotiationResult, RenderedResponse, ShapedResponse } from './exchange.js';
import { renderJson } from './formats/json.js';
import type { Formats } from './formats/registry.js';
import { HTML_TYPE, isJson, isRange, withCharset } from './media-type.js';
import { compileNegotiation, type Negotiate, type Negotiator } from './negotiation.js';
import { declaredResponses, type DeclaredResponses } from './output/declared-responses.js';
import { discard } from './output/item-stream.js';
import { renderResponse } from './output/render-response.js';
import {
  compileResponseShaper,
  isPlainData,
  type ResponseShaper,
} from './output/response-shaper.js';
import { checkHeaders } from './output/response-validation.js';

/** The last stages of one operation: negotiate, shape and render. */
export interface Responder {
  /** The media types of its successes, in the document's order. */
  readonly offers: readonly string[];
  /** Throws a 406 where nothing on offer is acceptable. */
  readonly negotiate: Negotiate;
  /** Whether the negotiated type is an export or a sequence, best fed by an async iterable. */
  streams(choice: NegotiationResult): boolean;
  readonly shape: ResponseShaper;
  render(
    response: ShapedResponse,
    choice: NegotiationResult,
    ctx: Exchange,
  ): Awaitable<RenderedResponse>;
}

interface ResponderOptions {
  readonly schemas: SchemaCompiler;
  readonly formats: Formats;
  readonly diagnostics: Diagnostics;
  readonly validateResponses: boolean;
  readonly browsable: boolean;
  readonly negotiate?: Negotiator | undefined;
}

function warnOfMissingRenderers(
  operation: Operation,
  { content }: DeclaredResponses,
  options: ResponderOptions,
): void {
  for (const media of content) {
    const { type, schema } = media;
    // Templates write HTML, and a range falls back to JSON.
    if (!schema || type === HTML_TYPE || isRange(type) || options.formats.rendererFor(type)) {
      continue;
    }
    if (
      hasType(schema, 'object') ||
      hasType(schema, 'array') ||
      outline(schema).properties.size > 0
    ) {
      options.diagnostics.warn('renderer_missing', {
        message: `${operation.id} answers with structured data as ${type}, which no renderer writes.`,
        fix: 'Add one to the "renderers" option, or have the action return a string, a Buffer or a stream.',
        at: media,
      });
    }
  }
}

export function compileResponder(operation: Operation, options: ResponderOptions): Responder {
  const { formats, schemas } = options;
  const declared = declaredResponses(operation);
  warnOfMissingRenderers(operation, declared, options);
  const offers = declared.content.map(({ type }) => type);
  const streamed = offers.filter((type) => !isJson(type) && formats.rendererFor(type)?.streams);
  const json = offers.find((type) => formats.rendererFor(type)?.render === renderJson);
  const jsonContentType = json && withCharset(json);

  const render: Responder['render'] = (response, choice, ctx) => {
    const { status, headers, mediaType, filename, data } = response;
    if (
      json &&
      mediaType === json &&
      filename === undefined &&
      choice.indent === 0 &&
      isPlainData(data)
    ) {
      return { status, headers, contentType: jsonContentType, payload: JSON.stringify(data) };
    }
    return renderResponse(response, choice, ctx, formats);
  };

  const renderChecked: Responder['render'] = async (response, choice, ctx) => {
    const rendered = await render(response, choice, ctx);
    try {
      checkHeaders(declared.specFor(response.status), rendered.headers, ctx, schemas);
    } catch (error) {
      discard(rendered.payload);
      throw error;
    }
    return rendered;
  };

  return {
    offers,
    negotiate: compileNegotiation(declared.content, options),
    streams: ({ mediaType, browsable }) => !browsable && streamed.includes(mediaType!),
    shape: compileResponseShaper(operation, declared, options),
    render: options.validateResponses ? renderChecked : render,
  };
}
