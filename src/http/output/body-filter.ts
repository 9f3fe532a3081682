// Removes from a response body whatever its schema does not allow the client to see.
import type { Media } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import type { Issue, SchemaCompiler, Shaper } from '../../schema/compiler-types.js';
import { hasType, isBinary, keyword, outline } from '../../schema/outline.js';
import { ANYTHING } from '../../schema/possible-values.js';
import { isRecord, once } from '../../util/values.js';
import { rowSchemaOf } from '../formats/list-envelope.js';
import { EVENTS_TYPE, isJson, isSequence } from '../media-type.js';

/** Filters the bodies of one declared media type, whole or by item. Each compiles on first use. */
export interface BodyFilter {
  readonly whole: () => Shaper;
  readonly item: () => (item: unknown, index: number) => unknown;
}

/** A schema of type string describes the text on the wire, and says nothing of the data in it. */
export const isOpaque = (schema: Schema): boolean =>
  isBinary(schema) ||
  (hasType(schema, 'string') && !hasType(schema, 'object') && !hasType(schema, 'array'));

const mediaWithDataSchema = new WeakMap<Media, Media>();

/**
 * Documents often declare a CSV or xlsx body as a plain string, next to a JSON body with the real
 * schema. The JSON schema then filters both, or the download would show what the JSON hides.
 */
export function withDataSchema(media: Media, content: readonly Media[]): Media {
  const describesData = ({ schema }: Media): boolean => schema !== undefined && !isOpaque(schema);
  if (describesData(media) || media.itemSchema || media.type === EVENTS_TYPE) return media;
  let resolved = mediaWithDataSchema.get(media);
  if (!resolved) {
    const schema = content.find((each) => isJson(each.type) && describesData(each))?.schema;
    const itemSchema = schema && isSequence(media.type) ? rowSchemaOf(schema) : undefined;
    resolved = schema && !isJson(media.type) ? { ...media, schema, itemSchema } : media;
    mediaWithDataSchema.set(media, resolved);
  }
  return resolved;
}

/** The schema of one item. Before OpenAPI 3.2, `schema` described either the list or one item. */
export function itemSchemaOf({ type, schema, itemSchema }: Media): Schema | undefined {
  if (itemSchema || !schema || isOpaque(schema)) return itemSchema;
  if (!isSequence(type)) return rowSchemaOf(schema);
  return outline(schema).items ?? (hasType(schema, 'array') ? undefined : schema);
}

/** An event's `data` is text. Any other value is filtered by `contentSchema` and becomes JSON. */
function eventDataShaper(schema: Schema, schemas: SchemaCompiler): Shaper {
  const kinds = [...outline(schema).unions.flat(), schema].flatMap((branch) => {
    const { properties } = outline(branch);
    const [data, event = ANYTHING] = [properties.get('data'), properties.get('event')];
    const content = data && keyword(data, 'contentSchema');
    if (!data || (!content && !isOpaque(data))) return [];
    const name = keyword(event, 'const');
    const names = name === undefined ? keyword(event, 'enum') : [name];
    return { names, described: content !== undefined, shape: schemas.shaper(content ?? ANYTHING) };
  });
  kinds.sort((a, b) => Number(b.described) - Number(a.described));
  return (item) => {
    if (!isRecord(item) || item.data === undefined || typeof item.data === 'string') return item;
    const kind = kinds.find(({ names }) => !names || names.includes(item.event));
    return kind ? { ...item, data: JSON.stringify(kind.shape(item.data)) } : item;
  };
}

/** If `report` is given, filtered bodies are also validated, and it is called with any issues. */
export function createBodyFilter(
  media: Media,
  schemas: SchemaCompiler,
  report: ((issues: readonly Issue[]) => never) | undefined,
): BodyFilter {
  const checked = (schema: Schema | undefined): ((value: unknown, index?: number) => unknown) => {
    const shape = schemas.shaper(schema ?? ANYTHING);
    if (!report || !schema) return (value) => shape(value);
    const validate = schemas.response(schema);
    return (value, index) => {
      const shaped = shape(value);
      const issues = validate(shaped);
      const at = index === undefined ? '' : `/${index}`;
      return issues
        ? report(issues.map((issue) => ({ ...issue, pointer: at + issue.pointer })))
        : shaped;
    };
  };
  const describesText = media.schema && isOpaque(media.schema) && !/json$|\*$/.test(media.type);
  return {
    whole: once(() => checked(describesText ? undefined : (media.schema ?? media.itemSchema))),
    item: once(() => {
      const schema = itemSchemaOf(media);
      const filter = checked(schema);
      if (media.type !== EVENTS_TYPE || !schema) return filter;
      const shapeData = eventDataShaper(schema, schemas);
      return (item, index) => filter(shapeData(item), index);
    }),
  };
}
