// Reads the parts of a multipart form whose Content-Type is JSON, which carry a value exactly.
import { randomUUID } from 'node:crypto';
import type { JsonType, Schema } from '../../document/json-schema.js';
import { possibleTypesOf } from '../../schema/possible-values.js';
import { isStoredFileSchema } from '../../schema/stored-file.js';
import type { Pairs } from '../parameters/query-string.js';
import { schemaOfField, stepsOf } from './field-names.js';

/** A JSON part that lies inside a property, such as `cover[tags]`. */
export interface NestedJson {
  readonly text: string;
  /** How many steps its name has. */
  readonly depth: number;
}

const STARTS: readonly (readonly [JsonType, RegExp])[] = [
  ['string', /^(?:"|%22)/],
  ['array', /^(?:\[|%5B)/i],
  ['null', /^null$/],
];

/**
 * Whether text that is marked as JSON is to be parsed. A string may come without quotes, so a
 * string field that holds `{"a":1}` keeps that text.
 */
export function isJsonFor(schema: Schema, text: string): boolean {
  const kinds = possibleTypesOf(schema);
  if (!kinds.has('string') || kinds.has('object') || isStoredFileSchema(schema)) return true;
  return STARTS.some(([kind, start]) => kinds.has(kind) && start.test(text));
}

/** Puts a token in the place of each nested JSON part, so that it is nested as a text would be. */
export function withJsonTokens(
  sent: Pairs,
  marked: ReadonlySet<string>,
  files: ReadonlyMap<string, File> | undefined,
  form: Schema,
): { texts: Pairs; nested: Map<string, NestedJson> } {
  const texts = new Map(sent);
  const nested = new Map<string, NestedJson>();
  for (const name of marked) {
    const depth = stepsOf(name, form).length;
    if (depth === 1) continue;
    const schema = schemaOfField(name, form);
    const toToken = (text: string): string => {
      if (text === '' || files?.has(text) || !isJsonFor(schema, text)) return text;
      const token = randomUUID();
      nested.set(token, { text, depth });
      return token;
    };
    texts.set(name, sent.get(name)!.map(toToken));
  }
  return { texts, nested };
}
