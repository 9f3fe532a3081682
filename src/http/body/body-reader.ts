import type { Media, Operation } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import type { Issue, SchemaCompiler } from '../../schema/compiler-types.js';
import { isBinary } from '../../schema/outline.js';
import { ANYTHING, possibleTypesOf } from '../../schema/possible-values.js';
import { andThen, type Awaitable } from '../../util/values.js';
import { ApiError, ValidationError, type Fault } from '../errors.js';
import type { Inputs, RawRequest } from '../exchange.js';
import type { ParseInfo } from '../formats.js';
import type { Formats } from '../formats/registry.js';
import type { Limits } from '../limits.js';
import {
  bestMatch,
  isSequence,
  OCTET_STREAM,
  parseMediaType,
  type MediaType,
} from '../media-type.js';
import {
  addFaults,
  compileValueCheck,
  createDecodeContext,
  MISSING,
} from '../parameters/decoding.js';
import { isBinaryBody } from './binary-body.js';
import { InexactNumber, unsupportedMediaType } from './body-errors.js';
import { BodyMemory, TINY_BODY } from './body-memory.js';
import { chooseDecoder } from './decoders.js';
import type { FormResult } from './form.js';
import { hasContent, readBytes, withBytes } from './read-stream.js';
import { isSmall, parsedKindOf, readWholeBody, type BodyKind } from './whole-body.js';

interface BodyReaderOptions {
  readonly schemas: SchemaCompiler;
  readonly limits: Limits;
  readonly formats: Formats;
  /** Ignore `required` at the top level of the schema, as for a partial update. */
  readonly partial: boolean;
  /** A body of this media type is parsed, and left for a later stage to validate. */
  readonly uncheckedType?: string;
  /** The most rows in a table, or in the property that holds them, where they are to be stored. */
  readonly maxRows?: ParseInfo['maxRows'];
  /** Whether the request that a body was read into has yet to be answered. */
  readonly isAtWork?: (request: Inputs) => boolean;
  /** Whether its answer has begun and has more to come. */
  readonly isStreaming?: (request: Inputs) => boolean;
}

type BodyInputs = Inputs & { jsonParts?: readonly string[] | undefined };
type BodyReader = (raw: RawRequest, into: BodyInputs, faults: Fault[]) => Awaitable<void>;
type BodyValidator = (value: unknown, faults: Fault[]) => unknown;

/** Readers are cached by Content-Type, which clients can vary freely, so the cache is bounded. */
const MAX_CACHED_READERS = 32;

function bodySchemaOf({ type, schema, itemSchema }: Media): Schema | undefined {
  if (schema && isBinaryBody(type, schema)) return { allOf: [schema], format: 'binary' };
  // Before OpenAPI 3.2, documents used `schema` to describe one line of a JSON Lines body.
  if (schema && !itemSchema && isSequence(type) && possibleTypesOf(schema).has('object')) {
    return { type: ['array'], items: schema };
  }
  const sequence: Schema | undefined = itemSchema && { type: ['array'], items: itemSchema };
  return schema && sequence ? { allOf: [schema, sequence] } : (schema ?? sequence);
}

/** Validates a form. A field that failed to parse is reported once, not again as missing. */
function checkForm({ value, issues }: FormResult, check: BodyValidator, faults: Fault[]): unknown {
  if (issues.length === 0) return check(value, faults);
  const others: Fault[] = [];
  const body = check(value, others);
  const isUnreported = ({ pointer, code }: Issue): boolean =>
    code !== 'required' || !issues.some((issue) => `${issue.pointer}/`.startsWith(`${pointer}/`));
  addFaults(faults, 'body', '', [...issues, ...others.filter(isUnreported)]);
  return body;
}

/** Validates the rest of a body whose oversized number has already been reported. */
function checkAroundInexactNumber(
  { rounded, faults: known }: InexactNumber,
  check: BodyValidator,
  faults: Fault[],
): void {
  const others: Fault[] = [];
  check(rounded, others);
  for (const fault of others) if (fault.pointer !== known[0]!.pointer) faults.push(fault);
}

/** Makes the function that reads, parses and validates an operation's body, if it declares one. */
export function compileBody(
  operation: Operation,
  options: BodyReaderOptions,
): BodyReader | undefined {
  if (!operation.body) return undefined;
  const { required, content } = operation.body;
  const { schemas, limits, formats, partial } = options;
  const context = createDecodeContext(schemas, limits);
  const rules = { defaults: operation.method !== 'PATCH' && !partial, partial };
  const offers = content.map((media) => {
    const schema = bodySchemaOf(media);
    const check = compileValueCheck(schemas, schema ?? ANYTHING, rules, {
      in: 'body',
      pointer: '',
    });
    return { type: media.type, encoding: media.encoding, schema, check };
  });
  const readers = new Map<string, BodyReader>();

  function reportMissing(faults: Fault[]): void {
    if (required) addFaults(faults, 'body', '', MISSING);
  }

  function bufferedReader(
    kind: BodyKind,
    use: (bytes: Buffer, faults: Fault[]) => unknown,
  ): BodyReader {
    const limit = kind === 'binary' ? limits.uploadSize : limits.bodySize;
    return (raw, into, faults) => {
      const read = (bytes: Buffer): Awaitable<void> => {
        if (bytes.length === 0) return reportMissing(faults);
        return andThen(use(bytes, faults), (body) => void (into.body = body));
      };
      const readWithin = (memory: BodyMemory, bytes: Buffer): Awaitable<void> =>
        andThen(read(bytes), () => {
          if (kind !== 'binary') memory.settle(into.body, bytes.length);
        });
      if (!isSmall(raw, kind)) {
        const memory = memoryFor(raw, into);
        return readWholeBody(raw, memory, limits, kind).then((bytes) => readWithin(memory, bytes));
      }
      return withBytes(raw, limit, (bytes) => {
        if (bytes.length <= TINY_BODY || kind === 'binary') return read(bytes);
        const memory = memoryFor(raw, into);
        return andThen(memory.reserveHeap(bytes.length), () => readWithin(memory, bytes));
      });
    };
  }

  function memoryFor(raw: RawRequest, into: BodyInputs): BodyMemory {
    return new BodyMemory(raw, limits, {
      isAtWork: () => options.isAtWork?.(into) ?? false,
      isStreaming: () => options.isStreaming?.(into) ?? false,
    });
  }

  function compileReader(sent: MediaType, offer: (typeof offers)[number]): BodyReader {
    const { schema = ANYTHING } = offer;
    const check: BodyValidator = sent.type === options.uncheckedType ? (body) => body : offer.check;
    const decoder = chooseDecoder(
      sent,
      offer,
      formats.parserFor(sent.type),
      context,
      options.maxRows,
    );
    const parsed = parsedKindOf(sent.type);
    switch (decoder.kind) {
      case 'bytes':
        return bufferedReader('binary', isBinary(schema) ? check : (bytes) => bytes);
      case 'form':
        return bufferedReader(parsed, (bytes, faults) =>
          checkForm(decoder.decode(bytes), check, faults),
        );
      case 'value':
        return bufferedReader(parsed, (bytes, faults) => {
          let value: unknown;
          try {
            value = decoder.decode(bytes);
          } catch (error) {
            if (!(error instanceof ValidationError)) throw error;
            addFaults(faults, 'body', '', error.faults);
            return error instanceof InexactNumber
              ? checkAroundInexactNumber(error, check, faults)
              : undefined;
          }
          return andThen(value, (body) => check(body, faults));
        });
      case 'multipart':
        return async (raw, into, faults) => {
          const { readMultipart } = await import('./multipart.js');
          const header = parseMediaType(String(raw.headers['content-type']));
          const memory = memoryFor(raw, into);
          const parts = await readMultipart(raw, header, schema, limits, memory);
          if (!parts) return reportMissing(faults);
          const form = decoder.decode(parts);
          into.jsonParts = form.jsonParts;
          into.body = checkForm(form, check, faults);
          memory.settle([into.body, ...parts.texts.values()], 0);
        };
    }
  }

  async function rejectMediaType(
    raw: RawRequest,
    faults: Fault[],
    sent: string | undefined,
  ): Promise<void> {
    // A body of unstated length may prove empty, and then its type does not matter.
    try {
      await readBytes(raw, 0);
    } catch (error) {
      if (!(error instanceof ApiError) || error.status !== 413) throw error;
      const types = offers.map(({ type }) => type).join(', ');
      const problem = sent
        ? `The media type "${sent}" is not supported`
        : 'Content-Type is missing';
      throw unsupportedMediaType(`${problem}. Send ${types || 'no body'}.`, { accept: types });
    }
    reportMissing(faults);
  }

  function readerFor(header: string): BodyReader {
    const sent = parseMediaType(header || OCTET_STREAM);
    const offer = bestMatch(sent.type, offers);
    if (!offer) return (raw, _, faults) => rejectMediaType(raw, faults, header && sent.type);
    // The boundary differs in every request and does not affect the reader, so the key omits it.
    const key = sent.type.startsWith('multipart/') ? sent.type : header;
    const reader = readers.get(key) ?? compileReader(sent, offer);
    if (readers.size >= MAX_CACHED_READERS) readers.clear();
    readers.set(key, reader);
    return reader;
  }

  return (raw, into, faults) => {
    into.body = undefined;
    if (!Buffer.isBuffer(raw.content) && !hasContent(raw.headers)) return reportMissing(faults);
    const header = String(raw.headers['content-type'] ?? '');
    return (readers.get(header) ?? readerFor(header))(raw, into, faults);
  };
}
