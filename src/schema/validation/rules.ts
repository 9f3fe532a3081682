// Turns keywords such as `type`, `enum` and `minimum` into checks with their error messages.
import type { Schema } from '../../document/json-schema.js';
import { counted } from '../../util/text.js';
import { isRecord, messageOf } from '../../util/values.js';
import type { Format } from '../compiler-types.js';
import { isBinaryValue, listedBy } from '../parts.js';
import { patternOf } from '../patterns.js';
import type { AjvEngine, AjvFragment } from './ajv-engine.js';
import { allDiffer, ValueSet } from './equality.js';
import { integerRange, multipleTest } from './numbers.js';
import { STRING_FORMATS } from './string-formats.js';
import { invalidValue, wrongChoice, wrongType, type Complaint } from './wording.js';

/** One demand on a value as a whole: what Ajv checks, and what the client is told. */
export interface ValueRule {
  readonly fragment: AjvFragment;
  readonly complaint: (value: unknown) => Complaint;
  /** If a `first` rule fails, only it is reported. A `last` one is reported if no other fails. */
  readonly rank?: 'first' | 'last';
  /** It runs a pattern or a format, so it is asked only of a text that is not too long. */
  readonly readsText?: boolean;
}

type Bound = [keyword: keyof Schema, code: string, message: (limit: number) => string];

const properties = (count: number): string => counted(count, 'property', 'properties');

const BOUNDS: Bound[] = [
  ['minimum', 'min_value', (limit) => `Must be ${limit} or more.`],
  ['maximum', 'max_value', (limit) => `Must be ${limit} or less.`],
  ['exclusiveMinimum', 'min_value', (limit) => `Must be more than ${limit}.`],
  ['exclusiveMaximum', 'max_value', (limit) => `Must be less than ${limit}.`],
  ['minLength', 'min_length', (limit) => `Must have at least ${counted(limit, 'character')}.`],
  ['maxLength', 'max_length', (limit) => `Must have at most ${counted(limit, 'character')}.`],
  ['minItems', 'min_length', (limit) => `Must have at least ${counted(limit, 'item')}.`],
  ['maxItems', 'max_length', (limit) => `Must have at most ${counted(limit, 'item')}.`],
  ['minProperties', 'min_length', (limit) => `Must have at least ${properties(limit)}.`],
  ['maxProperties', 'max_length', (limit) => `Must have at most ${properties(limit)}.`],
];

/** Up to here, comparing with each value is quicker than looking it up. */
const SHORT_ENUM = 12;

const rule = (
  fragment: AjvFragment,
  complaint: Complaint,
  rank?: ValueRule['rank'],
): ValueRule => ({
  fragment,
  complaint: () => complaint,
  rank,
});

function refusalOf(format: Format, text: string): string | undefined {
  try {
    format.parse(text);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

function* formatRules({ format: name }: Schema, engine: AjvEngine): Generator<ValueRule> {
  if (name === undefined) return;
  const custom = engine.formats.get(name);
  const known = STRING_FORMATS.get(name);
  if (custom) {
    const test = (text: string): boolean => refusalOf(custom, text) === undefined;
    yield {
      fragment: engine.check(`format ${name}`, (value) => typeof value !== 'string' || test(value)),
      complaint: (value) => invalidValue(refusalOf(custom, value as string) || 'Is not valid.'),
    };
  } else if (known) {
    yield rule(
      { format: name },
      invalidValue(`Must be ${known.expected}, such as ${known.example}.`),
    );
  }
}

function* numberRules(part: Schema, engine: AjvEngine): Generator<ValueRule> {
  const { multipleOf: step, type } = part;
  if (step !== undefined && step > 0 && Number.isFinite(step)) {
    const isMultiple = multipleTest(step);
    const test = (value: unknown): boolean => typeof value !== 'number' || isMultiple(value);
    yield rule(
      engine.check(`multiple ${step}`, test),
      invalidValue(`Must be a multiple of ${step}.`),
    );
  }
  const range = integerRange(part);
  if (range) {
    const complaint = invalidValue(`Must be an integer from ${range[0]} to ${range[1]}.`);
    yield rule({ integerRange: range }, complaint, 'last');
  } else if (type?.includes('number')) {
    yield rule({ finite: true }, invalidValue('Must be a finite number.'), 'last');
  }
}

function* choiceRules(part: Schema, engine: AjvEngine): Generator<ValueRule> {
  for (const values of new Set([listedBy(part), part.enum])) {
    if (!values) continue;
    const isPlain = (value: unknown): boolean => !isRecord(value) && !Array.isArray(value);
    if (values.length > 0 && values.length <= SHORT_ENUM && values.every(isPlain)) {
      yield rule({ enum: values }, wrongChoice(values), 'first');
    } else {
      const set = new ValueSet(values);
      const fragment = engine.check(values, (value) => set.has(value));
      yield rule(fragment, wrongChoice(values), 'first');
    }
  }
}

/** The rules of one schema that need no subschema. */
export function* rulesOf(part: Schema, engine: AjvEngine): Generator<ValueRule> {
  const { type, pattern } = part;
  if (type) yield rule(type.length > 0 ? { type } : { not: {} }, wrongType(type), 'first');
  yield* choiceRules(part, engine);
  for (const [keyword, code, message] of BOUNDS) {
    const limit = part[keyword];
    if (!Number.isFinite(limit)) continue;
    yield rule({ [keyword]: limit }, { code, message: message(limit as number) });
  }
  yield* numberRules(part, engine);
  for (const each of formatRules(part, engine)) yield { ...each, readsText: true };
  if (pattern !== undefined && patternOf(pattern)) {
    const complaint = invalidValue(`Must match the pattern ${pattern}.`);
    yield { ...rule({ pattern }, complaint), readsText: true };
  }
  if (part.uniqueItems) {
    const fragment = engine.check('unique', (value) => !Array.isArray(value) || allDiffer(value));
    yield rule(fragment, { code: 'unique', message: 'Must not hold the same item twice.' });
  }
}

/** What is wrong with the size of a file, for which lengths count bytes. */
export function sizeComplaint(parts: readonly Schema[], value: unknown): Complaint | undefined {
  if (!isBinaryValue(value)) return undefined;
  const size = value instanceof Blob ? value.size : value.length;
  for (const { minLength = 0, maxLength = Infinity } of parts) {
    if (size < minLength) {
      return { code: 'min_length', message: `Must have at least ${counted(minLength, 'byte')}.` };
    }
    if (size > maxLength) {
      return { code: 'max_length', message: `Must have at most ${counted(maxLength, 'byte')}.` };
    }
  }
  return undefined;
}
