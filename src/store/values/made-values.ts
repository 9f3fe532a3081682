// The keys and UUIDs that the server makes, chosen so that they fit their schema.
import { randomUUID } from 'node:crypto';
import type { Schema } from '../../document/json-schema.js';
import { hasType, keyword, outline } from '../../schema/outline.js';
import { listedBy, listedValues } from '../../schema/parts.js';
import { matchesPattern, patternOf } from '../../schema/patterns.js';
import { pickOne, randomTextsFor } from '../../schema/sampling/random-text.js';
import { highest, lowest } from '../../schema/sampling/scalar-samples.js';
import { integerRange } from '../../schema/validation/numbers.js';
import { STRING_FORMATS } from '../../schema/validation/string-formats.js';
import { perObject } from '../../util/collections.js';
import { hasOwnUnique, isInt64, type ColumnField, type StoredField } from '../model.js';
import { MAX_INT64 } from './int64.js';

/** As many letters and digits hold as much chance as a UUID. */
const RANDOM_LENGTH = 22;
const TRIALS = 64;

/** A unique, `readOnly` UUID beside the key, which no client could supply. */
export function isPublicId(field: StoredField): boolean {
  if (keyword(field.schema, 'x-bind') === false) return false;
  if (field.kind !== 'column' || field.type !== 'uuid' || field === field.model.key) return false;
  if (!field.readOnly || field.writeOnly || hasType(field.schema, 'null')) return false;
  return field.model.managed && (field.name === 'uuid' || hasOwnUnique(field));
}

export function fitsText(schema: Schema, text: string): boolean {
  return outline(schema).parts.every(
    (part) =>
      text.length >= (part.minLength ?? 1) &&
      text.length <= (part.maxLength ?? Infinity) &&
      (part.pattern === undefined || matchesPattern(part.pattern, text)) &&
      STRING_FORMATS.get(part.format ?? '')?.test(text) !== false &&
      listedBy(part)?.includes(text) !== false,
  );
}

/** Ways to make a text, the best first: a UUID, a listed value, and the longest that a pattern allows. */
function* textMakers(schema: Schema): Generator<() => string> {
  yield () => randomUUID();
  const { parts } = outline(schema);
  const listed = listedValues(schema);
  if (listed?.length) {
    yield () => String(pickOne(listed));
    return;
  }
  const longest = Math.max(RANDOM_LENGTH, highest(parts, 'minLength'));
  for (const source of [keyword(schema, 'pattern'), '\\w+', '[1-9]\\d*']) {
    const expression = source === undefined ? undefined : patternOf(source);
    if (!expression) continue;
    // A pattern that is open at its end, such as `^usr_`, says only how a text starts.
    const isOpen = source === keyword(schema, 'pattern') && !expression.source.endsWith('$');
    const whole = isOpen
      ? new RegExp(`(?:${expression.source})\\w*`, expression.flags)
      : expression;
    const write = randomTextsFor(whole);
    for (let spare = longest; spare >= 0; spare--) yield () => write(spare);
  }
}

/** Makes random values that fit a schema. Undefined where none can be made. */
export const randomMakerOf = perObject((schema: Schema): (() => string) | undefined => {
  // A column of UUIDs holds them in lower case.
  const isUuid = keyword(schema, 'format') === 'uuid';
  const fits = (text: string): boolean =>
    fitsText(schema, text) && (!isUuid || text === text.toLowerCase());
  for (const maker of textMakers(schema)) {
    const make = isUuid ? () => maker().toLowerCase() : maker;
    const trials = Array.from({ length: TRIALS }, make).filter(fits);
    if (trials.length < TRIALS / 8) continue;
    return () => {
      let text = make();
      while (!fits(text)) text = make();
      return text;
    };
  }
  return undefined;
});

/** A value that fits the field or, where start-up has warned that there is none, a UUID. */
export const randomValueFor = (schema: Schema): string => (randomMakerOf(schema) ?? randomUUID)();

/** Gives the first key after this one that fits the schema, if there is any. */
export type KeyCounter = (after: bigint) => bigint | undefined;

function integerCounter(schema: Schema): KeyCounter | undefined {
  const { parts } = outline(schema);
  const least = Math.max(
    Math.ceil(highest(parts, 'minimum')),
    Math.floor(highest(parts, 'exclusiveMinimum')) + 1,
  );
  const most = Math.min(
    Math.floor(lowest(parts, 'maximum')),
    Math.ceil(lowest(parts, 'exclusiveMaximum')) - 1,
    ...parts.map((part) => integerRange(part)?.[1] ?? Number.MAX_SAFE_INTEGER),
  );
  const listed = listedValues(schema)?.filter(Number.isSafeInteger) as number[] | undefined;
  const step = [keyword(schema, 'multipleOf')].find(Number.isInteger) ?? 1;
  if (least <= 1 && most >= 2 ** 31 - 1 && !listed && step === 1) return undefined;
  return (after) => {
    const first = Math.ceil(Math.max(Number(after) + 1, least) / step) * step;
    const next = listed ? Math.min(...listed.filter((each) => each >= first)) : first;
    return next <= most ? BigInt(next) : undefined;
  };
}

/**
 * How specset counts a key out, unless the key is random, or the database's own sequence, which
 * starts at 1 and never ends, fits it.
 */
export const keyCounterOf = perObject((key: ColumnField): KeyCounter | undefined => {
  const { schema, model, hashid } = key;
  if (model.keySource === 'serial') {
    return hashid || !model.managed ? undefined : integerCounter(schema);
  }
  const fits = (number: bigint): boolean => number <= MAX_INT64 && fitsText(schema, String(number));
  if (!isInt64(key) || ![1n, 2n].every(fits)) return undefined;
  return (after) => (fits(after + 1n) ? after + 1n : undefined);
});
