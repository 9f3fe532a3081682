import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { Dicer } from '@fastify/busboy';
import type { Schema } from '../../document/json-schema.js';
import { isBinary } from '../../schema/outline.js';
import { itemsOf, possiblePropertiesOf, possibleTypesOf } from '../../schema/possible-values.js';
import { isStoredFileSchema } from '../../schema/stored-file.js';
import { addTo } from '../../util/collections.js';
import { andThen, messageOf } from '../../util/values.js';
import { ApiError } from '../errors.js';
import type { RawRequest } from '../exchange.js';
import type { Limits } from '../limits.js';
import { isJson, JSON_TYPE, OCTET_STREAM, parseMediaType, type MediaType } from '../media-type.js';
import { unescapeOrKeep, unescapePercent } from '../parameters/escapes.js';
import { parseError, payloadTooLarge, tooManyParameters } from './body-errors.js';
import type { BodyMemory } from './body-memory.js';
import { decodeText } from './charset.js';
import { inBrackets, schemaOfField } from './field-names.js';
import { takesFile, type FormContent } from './form-field.js';
import { pipeBody } from './read-stream.js';
import { Spool, type SpooledPart } from './spool.js';

type PartHeaders = Record<string, string[] | undefined>;

interface MultipartPart extends SpooledPart {
  readonly name: string;
  /** Its place in a list of files, if its name says one. */
  readonly index: number | undefined;
  readonly filename: string | undefined;
  readonly media: MediaType | undefined;
  readonly isFile: boolean;
  size: number;
}

const MAX_BOUNDARY = 200;
/** The parser reuses one buffer for pieces no longer than the delimiter, so those are copied. */
const MAX_REUSED_CHUNK = MAX_BOUNDARY + '\r\n--'.length;

function headerOf(headers: PartHeaders, name: string): MediaType | undefined {
  const latin1 = headers[name]?.[0];
  if (!latin1) return undefined;
  const bytes = Buffer.from(latin1, 'latin1');
  return parseMediaType(isUtf8(bytes) ? bytes.toString() : latin1);
}

/** Browsers escape only these three in the names of fields and files. */
const unescapeFieldName = (name: string): string =>
  name.replace(/%(?:22|0D|0A)/g, decodeURIComponent);

function filenameOf(parameters: MediaType['parameters']): string | undefined {
  const extended = /^utf-8'[^']*'(.*)/i.exec(parameters.get('filename*') ?? '')?.[1];
  const name = extended ? unescapeOrKeep(extended, unescapePercent) : parameters.get('filename');
  // Keep only the base name, so that a client cannot pass a path to a handler.
  const base = name
    ?.split(/[/\\]/)
    .at(-1)
    ?.replaceAll('%22', '"')
    .replace(/\p{Cc}/gu, '');
  return base === '.' || base === '..' ? '' : base;
}

function isFilePart(schema: Schema, filename?: string, type = 'text/plain'): boolean {
  const kinds = possibleTypesOf(possibleTypesOf(schema).has('array') ? itemsOf(schema) : schema);
  if (filename !== undefined) return takesFile(schema) || kinds.size === 0;
  const isValue = type === 'text/plain' || type === JSON_TYPE;
  if (isValue && [schema, itemsOf(schema)].some(isStoredFileSchema)) return false;
  // If the schema allows both text and a file, a part without a filename is text.
  if (takesFile(schema)) return isBinary(schema) || isBinary(itemsOf(schema));
  return kinds.size === 0 && !type.startsWith('text/') && !isJson(type);
}

function describePart(headers: PartHeaders, form: Schema): MultipartPart {
  const { parameters } = headerOf(headers, 'content-disposition') ?? parseMediaType('');
  const written = parameters.get('name');
  if (written === undefined) throw parseError('A part has no name in its Content-Disposition.');
  const filename = filenameOf(parameters);
  const media = headerOf(headers, 'content-type');
  const members = possiblePropertiesOf(form);
  const full = inBrackets(unescapeFieldName(written), form);
  // Many clients send a list of files as `docs[]` or `docs[0]`.
  const [, listName = full, digits] = /^(.*)\[(\d*)\]$/s.exec(full) ?? [];
  const list = members.named.has(full) ? undefined : members.named.get(listName);
  const isItem = list !== undefined && takesFile(list);
  const name = isItem ? listName : full;
  const index = isItem && digits ? Number(digits) : undefined;
  const isFile = isFilePart(schemaOfField(name, form), filename, media?.type);
  return { name, index, filename, media, isFile, size: 0, chunks: [] };
}

/** Indexes only give the order. Parts without one come after, as they were sent. */
const byIndex = (a: MultipartPart, b: MultipartPart): number =>
  (a.index ?? Number.MAX_VALUE) - (b.index ?? Number.MAX_VALUE);

async function toFormContent(parts: readonly MultipartPart[], spool: Spool): Promise<FormContent> {
  const texts = new Map<string, string[]>();
  const files = new Map<string, File>();
  const json = new Set<string>();
  for (const part of parts.toSorted(byIndex)) {
    const { name, filename, media, size } = part;
    // This is what a browser sends for a file input that was left empty.
    if (size === 0 && (filename === '' || (part.isFile && filename === undefined))) continue;
    if (part.isFile) {
      const token = randomUUID();
      files.set(token, await spool.toFile(part, filename || 'blob', media?.type ?? OCTET_STREAM));
      addTo(texts, name, token);
    } else {
      addTo(texts, name, fieldText(part, await spool.toBuffer(part)));
      if (media && isJson(media.type)) json.add(name);
    }
  }
  return { texts, files, json };
}

function fieldText({ name, media }: MultipartPart, bytes: Buffer): string {
  try {
    return decodeText(bytes, media?.charset);
  } catch (error) {
    throw parseError(`The field "${name}" cannot be read. ${messageOf(error)}`, error);
  }
}

const malformed = (error: unknown): Error =>
  error instanceof ApiError
    ? error
    : parseError('The multipart body is cut short, or does not use its boundary.', error);

/** Reads a multipart body to its end. Undefined where it turns out to have no bytes at all. */
export function readMultipart(
  raw: RawRequest,
  contentType: MediaType,
  form: Schema,
  limits: Limits,
  memory: BodyMemory,
): Promise<FormContent | undefined> {
  const boundary = contentType.parameters.get('boundary');
  if (!boundary || boundary.length > MAX_BOUNDARY) {
    throw parseError(`Content-Type must name a boundary of 1 to ${MAX_BOUNDARY} characters.`);
  }
  const spool = new Spool(raw, memory);
  const parts: MultipartPart[] = [];
  const uploads: MultipartPart[] = [];
  const fields: MultipartPart[] = [];
  let opened = 0;
  let received = 0;
  let uploaded = 0;
  let newFileBytes = 0;

  function open(headers: PartHeaders): MultipartPart {
    const part = describePart(headers, form);
    if (part.isFile && uploads.push(part) > limits.uploadCount) {
      throw payloadTooLarge(`Send at most ${limits.uploadCount} files in one request.`);
    }
    if (!part.isFile) fields.push(part);
    parts.push(part);
    return part;
  }

  function append(part: MultipartPart, chunk: Buffer): void {
    part.chunks.push(chunk.length <= MAX_REUSED_CHUNK ? Buffer.from(chunk) : chunk);
    part.size += chunk.length;
    if (!part.isFile) return;
    newFileBytes += chunk.length;
    if (part.size > limits.uploadSize) {
      throw payloadTooLarge(
        `The file in "${part.name}" is larger than ${limits.uploadSize} bytes.`,
      );
    }
  }

  const dicer = new Dicer({ boundary });
  const outcome = new Promise<unknown>((resolve) =>
    dicer.on('finish', resolve).on('error', resolve),
  );
  dicer.on('part', (stream: Dicer.PartStream) => {
    if (++opened > limits.parameterCount) throw tooManyParameters(limits.parameterCount);
    let part: MultipartPart;
    stream.on('header', (headers) => (part = open(headers as PartHeaders)));
    stream.on('data', (chunk) => append(part, chunk as Buffer));
    // Ignored, because the parser emits the same error itself.
    stream.on('error', () => undefined);
    // From here on the stream buffers nothing, so its listeners run, and throw, within `write`.
    stream.read(0);
  });

  return pipeBody(raw, limits.bodySize + limits.uploadSize * limits.uploadCount, {
    write(chunk) {
      newFileBytes = 0;
      try {
        dicer.write(chunk);
      } catch (error) {
        throw malformed(error);
      }
      received += chunk.length;
      uploaded += newFileBytes;
      if (received - uploaded > limits.bodySize) {
        throw payloadTooLarge(
          `Apart from its files, the body is larger than ${limits.bodySize} bytes.`,
        );
      }
      const textBytes = chunk.length - newFileBytes;
      return andThen(newFileBytes > 0 ? spool.grow(newFileBytes, uploads) : undefined, () =>
        textBytes > 0 ? spool.keep(textBytes, fields) : undefined,
      );
    },
    async end() {
      if (received === 0) return undefined;
      dicer.end();
      const error = await outcome;
      if (error || opened > parts.length) throw malformed(error);
      await memory.reserveHeap(received - uploaded);
      const content = await toFormContent(parts, spool);
      memory.forgetArrived();
      return content;
    },
  });
}
