import type { Media, Operation, ParameterLocation, ResponseSpec } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import { isBinaryBody } from '../../http/body/binary-body.js';
import type { Formats } from '../../http/formats/registry.js';
import {
  EVENTS_TYPE,
  FORM_TYPE,
  HTML_TYPE,
  isJson,
  isRange,
  isSequence,
  MULTIPART_TYPE,
} from '../../http/media-type.js';
import { itemSchemaOf } from '../../http/output/body-filter.js';
import { allowsContent, declaredResponses } from '../../http/output/declared-responses.js';
import { dataSchemaOf } from '../../models/mapping/body-layout.js';
import { hasType, isBinary, outline } from '../../schema/outline.js';
import { ANYTHING } from '../../schema/possible-values.js';
import type { SchemaConverter } from './schema-converter.js';
import {
  intersectionType,
  namedType,
  objectType,
  recordType,
  TS_NEVER,
  TS_STRING,
  TS_UNDEFINED,
  TS_UNKNOWN,
  unionType,
  type TsProperty,
  type TsType,
} from './ts-type.js';

export type Converters = Record<
  'input' | 'patch' | 'result' | 'request' | 'response',
  SchemaConverter
>;

/** What the viewset changes about an operation's types. */
export interface ViewSetEffects {
  /** Nothing is required at the top of the body. */
  readonly partial: boolean;
  /** A template turns the result into HTML. */
  readonly templated: boolean;
}

const LOCATIONS = { params: 'path', query: 'query', headers: 'header', cookies: 'cookie' } as const;

const BUFFER = namedType('Buffer');
const BYTES = namedType('Bytes');
const RAW_HEADERS = namedType('Record<string, string | string[] | undefined>');

/** Builds the types of an operation's parameters, body and responses, for handlers and clients. */
export class OperationConverter {
  constructor(
    private readonly converters: Converters,
    private readonly formats: Formats,
  ) {}

  /** The keys of the result are the part names that `PartOf` looks up. */
  parts(operation: Operation, { partial, templated }: ViewSetEffects): Record<string, TsType> {
    const { input, patch } = this.converters;
    const declared = (location: ParameterLocation): TsType =>
      this.#parameters(operation, location, input).tsType;
    const { status } = declaredResponses(operation);
    const listed = [...operation.responses];
    const successes: [number, ResponseSpec][] = [
      [status, declaredResponses(operation).specFor(status)],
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
      headers: intersectionType([declared('header'), RAW_HEADERS]),
      cookies: declared('cookie'),
      body: this.#body(operation, isPatch ? patch : input, partial),
      result: unionType(contents.map((content) => this.#result(content, templated))),
      failure: unionType(
        failures.filter(({ length }) => length).map((content) => this.#result(content)),
      ),
      request: this.#request(operation, partial),
      response: unionType(contents.map((content) => this.#response(content))),
    };
  }

  #parameters(
    { parameters }: Operation,
    location: ParameterLocation,
    converter: SchemaConverter,
  ): { tsType: TsType; optional: boolean } {
    const members = parameters
      .filter((parameter) => parameter.in.replace('querystring', 'query') === location)
      .map(({ name, schema, required, description }) => ({
        name: location === 'header' ? name.toLowerCase() : name,
        tsType: converter.of(schema),
        optional: !required && !converter.hasDefault(schema),
        description: converter.variant.written ? undefined : description,
      }));
    return { tsType: objectType(members), optional: members.every(({ optional }) => optional) };
  }

  #request(operation: Operation, partial: boolean): TsType {
    const { request } = this.converters;
    const members = Object.entries(LOCATIONS).map(([name, location]): TsProperty => {
      const { tsType, optional } = this.#parameters(operation, location, request);
      // Credentials travel in headers and cookies that no parameter declares.
      const isOpen = location === 'header' || location === 'cookie';
      return {
        name,
        optional,
        tsType: isOpen ? intersectionType([tsType, recordType(TS_UNKNOWN)]) : tsType,
      };
    });
    const { body } = operation;
    const tsType = body ? this.#body(operation, request, partial) : TS_NEVER;
    return objectType([...members, { name: 'body', tsType, optional: !body?.required }]);
  }

  #body({ body }: Operation, converter: SchemaConverter, partial: boolean): TsType {
    if (!body) return TS_UNDEFINED;
    const bytes = converter.variant.written
      ? unionType([converter.variant.binary, TS_STRING])
      : BUFFER;
    const tsTypes = body.content.map(({ type, schema, itemSchema }) => {
      if (itemSchema) return converter.of({ type: ['array'], items: itemSchema });
      if (schema && isBinaryBody(type, schema)) return bytes;
      if (schema) return partial ? converter.partial(schema) : converter.of(schema);
      if (isJson(type) || isRange(type)) return TS_UNKNOWN;
      if (type.startsWith('text/')) return TS_STRING;
      if (type === FORM_TYPE || type === MULTIPART_TYPE) return recordType(TS_UNKNOWN);
      return this.formats.parserFor(type) ? TS_UNKNOWN : bytes;
    });
    return unionType([...tsTypes, body.required ? TS_NEVER : TS_UNDEFINED]);
  }

  /**
   * What a handler may return. The same value is rendered in every media type, so its type comes
   * from the media types that describe the data (by a schema, or by being JSON).
   */
  #result(content: readonly Media[], templated = false): TsType {
    if (content.length === 0) return namedType('void');
    const described = content.filter((media) => dataSchemaOf(media) || isJson(media.type));
    const tsTypes = content.map((media) => {
      const { type, schema } = media;
      if (schema && isBinary(schema) && !this.formats.rendererFor(type)?.download) return BYTES;
      if (described.includes(media)) return this.#data(media);
      const takesData = type === HTML_TYPE ? templated : this.#takesAnyData(media);
      if (takesData && described.length === 0) return TS_UNKNOWN;
      const html = type === HTML_TYPE || isRange(type) ? namedType('specset.Html') : TS_NEVER;
      return unionType([TS_STRING, html, BYTES]);
    });
    return unionType(tsTypes);
  }

  #takesAnyData({ type, schema }: Media): boolean {
    if (isRange(type)) return !schema;
    return type === 'text/plain' ? !schema : this.formats.rendererFor(type) !== undefined;
  }

  #data(media: Media): TsType {
    const { type, schema = ANYTHING, itemSchema } = media;
    const { result } = this.converters;
    // An event's `data` may be given as a value, whatever the schema says of its text.
    if (type === EVENTS_TYPE) {
      return unionType(
        ['AsyncIterable', 'ReadonlyArray'].map((list) => namedType(list, TS_UNKNOWN)),
      );
    }
    const isStream = itemSchema !== undefined || isSequence(type);
    const whole: Schema = isStream ? { type: ['array'], items: itemSchemaOf(media) } : schema;
    const isList = hasType(whole, 'array');
    return unionType([
      result.of(whole),
      result.bareRows(whole),
      isList ? namedType('AsyncIterable', result.of(outline(whole).items ?? ANYTHING)) : TS_NEVER,
      isJson(type) || isRange(type) ? TS_NEVER : unionType([TS_STRING, BYTES]),
      type === HTML_TYPE ? namedType('specset.Html') : TS_NEVER,
    ]);
  }

  /** The test client asks for JSON where there is any. */
  #response(content: readonly Media[]): TsType {
    const json = content.filter(
      ({ type, schema }) => isJson(type) || (isRange(type) && schema && !isBinary(schema)),
    );
    if (json.length > 0) {
      return unionType(
        json.map((media) =>
          this.converters.response.of(media.schema ?? dataSchemaOf(media) ?? ANYTHING),
        ),
      );
    }
    if (content.length === 0) return TS_UNDEFINED;
    return unionType(
      content.map(({ type }) =>
        isRange(type) ? TS_UNKNOWN : type.startsWith('text/') ? TS_STRING : BUFFER,
      ),
    );
  }
}
