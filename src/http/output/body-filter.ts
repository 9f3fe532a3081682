import type { Media } from '../../document/api.js';
import type { Schema } from '../../document/json-schema.js';
import type { Issue, SchemaCompiler, Shaper } from '../../schema/contracts.js';
import { ANYTHING } from '../../schema/members.js';
import { hasType, isBinary, keyword, outline } from '../../schema/outline.js';
import { isRecord, once } from '../../util/values.js';
import { rowSchemaOf } from '../formats/envelope.js';
import { EVENTS_TYPE, isJson, isSequence } from '../media-type.js';

/** Cuts the bodies of one declared media type to its schema. Each part compiles on first use. */
export interface Cutter {
  readonly whole: () => Shaper;
  readonly item: () => (item: unknown, index: number) => unknown;
}

/** A schema of type string describes the text on the wire, and says nothing of the data in it. */
export const isOpaque = (schema: Schema): boolean =>
  isBinary(schema) ||
  (hasType(schema, 'string') && !hasType(schema, 'object') && !hasType(schema, 'array'));

const borrowers = new WeakMap<Media, Media>();

/**
 * Documents declare a CSV or xlsx body as a string beside the JSON that has the real schema. That
 * schema then cuts data for both, or the download would show what the JSON hides.
 */
export function withDataSchema(media: Media, content: readonly Media[]): Media {
  const describesData = ({ schema }: Media): boolean => schema !== undefined && !isOpaque(schema);
  if (describesData(media) || media.itemSchema || media.type === EVENTS_TYPE) return media;
  let borrower = borrowers.get(media);
  if (!borrower) {
    const schema = content.find((each) => isJson(each.type) && describesData(each))?.schema;
    const itemSchema = schema && isSequence(media.type) ? rowSchemaOf(schema) : undefined;
    borrower = schema && !isJson(media.type) ? { ...media, schema, itemSchema } : media;
    borrowers.set(media, borrower);
  }
  return borrower;
}

/** Before 3.2 a sequence had only `schema`, which documents use for the list or for one item. */
export function itemSchemaOf({ type, schema, itemSchema }: Media): Schema | undefined {
  if (itemSchema || !schema || isOpaque(schema)) return itemSchema;
  if (!isSequence(type)) return rowSchemaOf(schema);
  return outline(schema).items ?? (hasType(schema, 'array') ? undefined : schema);
}

/** An event's `data` is text; given as a value, it is cut by `contentSchema` and becomes JSON. */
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

/** With `report`, what does not fit the schema is passed to it. */
export function createCutter(
  media: Media,
  schemas: SchemaCompiler,
  report: ((issues: readonly Issue[]) => never) | undefined,
): Cutter {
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
      const cut = checked(schema);
      if (media.type !== EVENTS_TYPE || !schema) return cut;
      const shapeData = eventDataShaper(schema, schemas);
      return (item, index) => cut(shapeData(item), index);
    }),
  };
}
