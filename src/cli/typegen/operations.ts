import * as is from './sketch.js';
import type { Media, Operation, ParameterLocation, ResponseSpec } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { holdsBytes } from '../../http/body/bytes.js';
import type { Formats } from '../../http/formats/registry.js';
import {
  EVENTS_TYPE,
  FORM,
  HTML_TYPE,
  isJson,
  isRange,
  isSequence,
  MULTIPART,
} from '../../http/media-type.js';
import { itemSchemaOf } from '../../http/output/body-filter.js';
import { allowsContent, declaredAnswers } from '../../http/output/declared.js';
import { dataSchemaOf } from '../../models/mapping/body-layout.js';
import { ANYTHING } from '../../schema/members.js';
import { hasType, isBinary, outline } from '../../schema/outline.js';
import { both, either, named, objectWith, recordOf, type Member, type Sketch } from './sketch.js';
import type { Sketcher } from './sketcher.js';

export type Sketchers = Record<'input' | 'patch' | 'result' | 'request' | 'response', Sketcher>;

/** What the viewset changes about an operation's types. */
export interface Treatment {
  /** Nothing is required at the top of the body. */
  readonly partial: boolean;
  /** A template turns the result into HTML. */
  readonly templated: boolean;
}

const LOCATIONS = { params: 'path', query: 'query', headers: 'header', cookies: 'cookie' } as const;

const BUFFER = named('Buffer');
const BYTES = named('Bytes');
const RAW_HEADERS = named('Record<string, string | string[] | undefined>');

/** Draws the parts of operations, for their handlers and for their clients. */
export class OperationSketcher {
  constructor(
    private readonly as: Sketchers,
    private readonly formats: Formats,
  ) {}

  /** By the names that `PartOf` reads. */
  parts(operation: Operation, { partial, templated }: Treatment): Record<string, Sketch> {
    const { input, patch } = this.as;
    const declared = (location: ParameterLocation): Sketch =>
      this.#parameters(operation, location, input).sketch;
    const { status } = declaredAnswers(operation);
    const listed = [...operation.responses];
    const successes: [number, ResponseSpec][] = [
      [status, declaredAnswers(operation).specFor(status)],
      ...listed
        .filter(([code]) => code[0] === '2')
        .map(([code, spec]): [number, ResponseSpec] => [Number(code), spec]),
    ];
    const contents = successes.map(([code, { content }]) => (allowsContent(code) ? content : []));
    const failures = listed.filter(([code]) => code[0] !== '2').map(([, { content }]) => content);
    const isPatch = partial || operation.method === 'PATCH';
    return {
      params: declared('path'),
      query: declared('query'),
      headers: both([declared('header'), RAW_HEADERS]),
      cookies: declared('cookie'),
      body: this.#body(operation, isPatch ? patch : input, partial),
      result: either(contents.map((content) => this.#result(content, templated))),
      failure: either(
        failures.filter(({ length }) => length).map((content) => this.#result(content)),
      ),
      request: this.#request(operation, partial),
      response: either(contents.map((content) => this.#response(content))),
    };
  }

  #parameters(
    { parameters }: Operation,
    location: ParameterLocation,
    sketcher: Sketcher,
  ): { sketch: Sketch; optional: boolean } {
    const members = parameters
      .filter((parameter) => parameter.in.replace('querystring', 'query') === location)
      .map(({ name, schema, required, description }) => ({
        name: location === 'header' ? name.toLowerCase() : name,
        sketch: sketcher.of(schema),
        optional: !required && !sketcher.hasDefault(schema),
        description: sketcher.view.written ? undefined : description,
      }));
    return { sketch: objectWith(members), optional: members.every(({ optional }) => optional) };
  }

  #request(operation: Operation, partial: boolean): Sketch {
    const { request } = this.as;
    const members = Object.entries(LOCATIONS).map(([name, location]): Member => {
      const { sketch, optional } = this.#parameters(operation, location, request);
      // Credentials travel in headers and cookies that no parameter declares.
      const isOpen = location === 'header' || location === 'cookie';
      return { name, optional, sketch: isOpen ? both([sketch, recordOf(is.UNKNOWN)]) : sketch };
    });
    const { body } = operation;
    const sketch = body ? this.#body(operation, request, partial) : is.NEVER;
    return objectWith([...members, { name: 'body', sketch, optional: !body?.required }]);
  }

  #body({ body }: Operation, sketcher: Sketcher, partial: boolean): Sketch {
    if (!body) return is.UNDEFINED;
    const bytes = sketcher.view.written ? either([sketcher.view.binary, is.STRING]) : BUFFER;
    const sketches = body.content.map(({ type, schema, itemSchema }) => {
      if (itemSchema) return sketcher.of({ type: ['array'], items: itemSchema });
      if (schema && holdsBytes(type, schema)) return bytes;
      if (schema) return partial ? sketcher.partial(schema) : sketcher.of(schema);
      if (isJson(type) || isRange(type)) return is.UNKNOWN;
      if (type.startsWith('text/')) return is.STRING;
      if (type === FORM || type === MULTIPART) return recordOf(is.UNKNOWN);
      return this.formats.parserFor(type) ? is.UNKNOWN : bytes;
    });
    return either([...sketches, body.required ? is.NEVER : is.UNDEFINED]);
  }

  /** One value serves every media type, so the data is that of those which describe it. */
  #result(content: readonly Media[], templated = false): Sketch {
    if (content.length === 0) return named('void');
    const described = content.filter((media) => dataSchemaOf(media) || isJson(media.type));
    const sketches = content.map((media) => {
      const { type, schema } = media;
      if (schema && isBinary(schema) && !this.formats.rendererFor(type)?.download) return BYTES;
      if (described.includes(media)) return this.#data(media);
      const takesData = type === HTML_TYPE ? templated : this.#takesAnyData(media);
      if (takesData && described.length === 0) return is.UNKNOWN;
      const html = type === HTML_TYPE || isRange(type) ? named('specset.Html') : is.NEVER;
      return either([is.STRING, html, BYTES]);
    });
    return either(sketches);
  }

  #takesAnyData({ type, schema }: Media): boolean {
    if (isRange(type)) return !schema;
    return type === 'text/plain' ? !schema : this.formats.rendererFor(type) !== undefined;
  }

  #data(media: Media): Sketch {
    const { type, schema = ANYTHING, itemSchema } = media;
    const { result } = this.as;
    // An event's `data` may be given as a value, whatever the schema says of its text.
    if (type === EVENTS_TYPE) {
      return either(['AsyncIterable', 'ReadonlyArray'].map((list) => named(list, is.UNKNOWN)));
    }
    const isRun = itemSchema !== undefined || isSequence(type);
    const whole: Schema = isRun ? { type: ['array'], items: itemSchemaOf(media) } : schema;
    const isList = hasType(whole, 'array');
    return either([
      result.of(whole),
      result.bareRows(whole),
      isList ? named('AsyncIterable', result.of(outline(whole).items ?? ANYTHING)) : is.NEVER,
      isJson(type) || isRange(type) ? is.NEVER : either([is.STRING, BYTES]),
      type === HTML_TYPE ? named('specset.Html') : is.NEVER,
    ]);
  }

  /** The test client asks for JSON where there is any. */
  #response(content: readonly Media[]): Sketch {
    const json = content.filter(
      ({ type, schema }) => isJson(type) || (isRange(type) && schema && !isBinary(schema)),
    );
    if (json.length > 0) {
      return either(
        json.map((media) => this.as.response.of(media.schema ?? dataSchemaOf(media) ?? ANYTHING)),
      );
    }
    if (content.length === 0) return is.UNDEFINED;
    return either(
      content.map(({ type }) =>
        isRange(type) ? is.UNKNOWN : type.startsWith('text/') ? is.STRING : BUFFER,
      ),
    );
  }
}
