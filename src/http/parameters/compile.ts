import type { Operation, Parameter } from '../../document/api.js';
import { namesInTemplate } from '../../document/path-template.js';
import type { SchemaCompiler } from '../../schema/contracts.js';
import { pointerStep, setOwn } from '../../util/values.js';
import type { Fault } from '../errors.js';
import type { Inputs, RawRequest } from '../exchange.js';
import type { Limits } from '../limits.js';
import { parseCookies } from './cookies.js';
import { unescapeForm } from './escapes.js';
import {
  cookieReader,
  headerReader,
  pathReader,
  queryReader,
  queryTextReader,
} from './locations.js';
import { parsePairs, type Pairs } from './query.js';
import { compileCheck, createReading, issuesOf, MISSING, report } from './reading.js';
import type { Reader } from './shapes.js';
import { compileSplits } from './splits.js';

/** One parameter, from its source to a valid value, its default, or a fault. */
interface Slot<Source> {
  readonly key: string;
  readonly fill: (source: Source | undefined, faults: Fault[]) => unknown;
}

type Values = Record<string, unknown>;

const NO_PAIRS: Pairs = new Map();

/** OpenAPI describes these elsewhere, and says to ignore parameters of their names. */
const RESERVED_HEADER = /^(?:accept|content-type|authorization)$/i;

function compileSlot<Source>(
  parameter: Parameter,
  read: Reader<Source>,
  schemas: SchemaCompiler,
): Slot<Source> {
  const { name, schema, required } = parameter;
  const location = parameter.in === 'querystring' ? 'query' : parameter.in;
  const key = location === 'header' ? name.toLowerCase() : name;
  const pointer = pointerStep(key);
  const check = compileCheck(schemas, schema, { defaults: true }, { in: location, pointer });
  const fallback = schemas.defaultOf(schema);
  const isShared = typeof fallback === 'object';
  const isFinal = fallback === undefined || (!isShared && !schemas.reviver(schema));
  return {
    key,
    fill(source, faults) {
      let value: unknown;
      try {
        if (source !== undefined) value = read(source);
      } catch (error) {
        return report(faults, location, pointer, issuesOf(error));
      }
      if (value !== undefined) return check(value, faults);
      if (required) return report(faults, location, pointer, MISSING);
      return isFinal ? fallback : check(isShared ? structuredClone(fallback) : fallback, faults);
    },
  };
}

function fillAll<Source>(
  slots: readonly Slot<Source>[],
  source: Source,
  values: Values,
  faults: Fault[],
): Values {
  for (const slot of slots) {
    const value = slot.fill(source, faults);
    if (value !== undefined) setOwn(values, slot.key, value);
  }
  return values;
}

function pathFiller(
  template: string,
  slots: readonly Slot<readonly string[]>[],
): (texts: readonly string[], faults: Fault[]) => Values {
  const fill = (texts: readonly string[], faults: Fault[]): Values =>
    fillAll(slots, texts, {}, faults);
  const otherSplits = compileSplits(template);
  if (!otherSplits) return fill;
  const fits = (texts: readonly string[]): boolean => {
    const faults: Fault[] = [];
    fill(texts, faults);
    return faults.length === 0;
  };
  return (texts, faults) =>
    fill(fits(texts) ? texts : ([...otherSplits(texts)].find(fits) ?? texts), faults);
}

function headerText(headers: RawRequest['headers'], name: string): string | undefined {
  const value = headers[name];
  if (typeof value === 'string') return value;
  return Array.isArray(value) ? value.join(name === 'cookie' ? '; ' : ', ') : undefined;
}

/** Node's own object serves until a value differs from its text; then a copy does. */
function fillHeaders(
  slots: readonly Slot<string>[],
  sent: RawRequest['headers'],
  faults: Fault[],
): Values {
  let copy: Values | undefined;
  for (const slot of slots) {
    const text = headerText(sent, slot.key);
    const value = slot.fill(text, faults);
    if (value !== text && value !== undefined) setOwn((copy ??= { ...sent }), slot.key, value);
  }
  return copy ?? sent;
}

/** Makes the function that decodes and validates all of an operation's parameters. */
export function compileParameters(
  operation: Operation,
  { schemas, limits }: { readonly schemas: SchemaCompiler; readonly limits: Limits },
): (raw: RawRequest, into: Inputs, faults: Fault[]) => void {
  const reading = createReading(schemas, limits);
  const slots = <Source>(
    location: Parameter['in'],
    reader: (parameter: Parameter, siblings: readonly Parameter[]) => Reader<Source>,
  ): Slot<Source>[] =>
    operation.parameters
      .filter((parameter) => parameter.in === location)
      .filter(({ name }) => location !== 'header' || !RESERVED_HEADER.test(name))
      .map((parameter, _, all) => compileSlot(parameter, reader(parameter, all), schemas));

  const templateNames = namesInTemplate(operation.path);
  const path = slots<readonly string[]>('path', (parameter) => {
    const read = pathReader(parameter, reading);
    const index = templateNames.indexOf(parameter.name);
    return (texts) => (texts[index] === undefined ? undefined : read(texts[index]));
  }).filter(({ key }) => templateNames.includes(key));
  const fillPath = pathFiller(operation.path, path);
  const query = slots('query', (parameter, all) => queryReader(parameter, all, reading));
  const wholeQuery = slots('querystring', (parameter) => queryTextReader(parameter, reading));
  const headers = slots('header', (parameter) => headerReader(parameter, reading));
  const cookies = slots('cookie', (parameter, all) => cookieReader(parameter, all, reading));

  return (raw, into, faults) => {
    const { queryText } = raw;
    const cookieText = cookies.length > 0 ? headerText(raw.headers, 'cookie') : undefined;
    const pairs =
      query.length > 0 && queryText !== ''
        ? parsePairs(queryText, '&', unescapeForm, limits.parameterCount)
        : NO_PAIRS;
    into.params = fillPath(raw.pathValues, faults);
    into.query = fillAll(wholeQuery, queryText, fillAll(query, pairs, {}, faults), faults);
    into.headers = fillHeaders(headers, raw.headers, faults);
    into.cookies = fillAll(cookies, cookieText ? parseCookies(cookieText) : NO_PAIRS, {}, faults);
  };
}
