import type { Operation, Parameter } from '../../document/api.js';
import { namesInTemplate } from '../../document/path-template.js';
import type { SchemaCompiler } from '../../schema/compiler-types.js';
import { pointerStep, setOwn } from '../../util/values.js';
import type { Fault } from '../errors.js';
import type { Inputs, RawRequest } from '../exchange.js';
import type { Limits } from '../limits.js';
import { parseCookies } from './cookies.js';
import {
  addFaults,
  compileValueCheck,
  createDecodeContext,
  issuesOf,
  MISSING,
} from './decoding.js';
import { unescapeForm } from './escapes.js';
import {
  cookieReader,
  headerReader,
  pathReader,
  queryReader,
  queryTextReader,
} from './locations.js';
import { compileSplits } from './path-splits.js';
import { parsePairs, type Pairs } from './query-string.js';
import type { ValueReader } from './style-readers.js';

/** One parameter. `fill` reads it and gives its validated value or default, or adds a fault. */
interface CompiledParameter<Source> {
  readonly key: string;
  readonly fill: (source: Source | undefined, faults: Fault[]) => unknown;
}

type ParameterValues = Record<string, unknown>;

const NO_PAIRS: Pairs = new Map();

/** OpenAPI describes these elsewhere, and says to ignore parameters of their names. */
const RESERVED_HEADER = /^(?:accept|content-type|authorization)$/i;

function compileParameter<Source>(
  parameter: Parameter,
  read: ValueReader<Source>,
  schemas: SchemaCompiler,
): CompiledParameter<Source> {
  const { name, schema, required } = parameter;
  const location = parameter.in === 'querystring' ? 'query' : parameter.in;
  const key = location === 'header' ? name.toLowerCase() : name;
  const pointer = pointerStep(key);
  const check = compileValueCheck(schemas, schema, { defaults: true }, { in: location, pointer });
  const fallback = schemas.defaultOf(schema);
  const isMutable = typeof fallback === 'object';
  const isFinal = fallback === undefined || (!isMutable && !schemas.reviver(schema));
  return {
    key,
    fill(source, faults) {
      let value: unknown;
      try {
        if (source !== undefined) value = read(source);
      } catch (error) {
        return addFaults(faults, location, pointer, issuesOf(error));
      }
      if (value !== undefined) return check(value, faults);
      if (required) return addFaults(faults, location, pointer, MISSING);
      return isFinal ? fallback : check(isMutable ? structuredClone(fallback) : fallback, faults);
    },
  };
}

function fillAll<Source>(
  parameters: readonly CompiledParameter<Source>[],
  source: Source,
  values: ParameterValues,
  faults: Fault[],
): ParameterValues {
  for (const parameter of parameters) {
    const value = parameter.fill(source, faults);
    if (value !== undefined) setOwn(values, parameter.key, value);
  }
  return values;
}

function pathFiller(
  template: string,
  parameters: readonly CompiledParameter<readonly string[]>[],
): (texts: readonly string[], faults: Fault[]) => ParameterValues {
  const fill = (texts: readonly string[], faults: Fault[]): ParameterValues =>
    fillAll(parameters, texts, {}, faults);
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

/** Gives Node's own headers object, or a copy if any decoded value differs from its text. */
function fillHeaders(
  parameters: readonly CompiledParameter<string>[],
  sent: RawRequest['headers'],
  faults: Fault[],
): ParameterValues {
  let copy: ParameterValues | undefined;
  for (const parameter of parameters) {
    const text = headerText(sent, parameter.key);
    const value = parameter.fill(text, faults);
    if (value !== text && value !== undefined) setOwn((copy ??= { ...sent }), parameter.key, value);
  }
  return copy ?? sent;
}

type Decoders = { readonly schemas: SchemaCompiler; readonly limits: Limits };

/** Makes the function that decodes and validates the values in an operation's path. */
export function compilePathReader(
  operation: Operation,
  { schemas, limits }: Decoders,
): (texts: readonly string[], faults: Fault[]) => ParameterValues {
  const context = createDecodeContext(schemas, limits);
  const templateNames = namesInTemplate(operation.path);
  const path = operation.parameters
    .filter((parameter) => parameter.in === 'path')
    .map((parameter) => {
      const read = pathReader(parameter, context);
      const index = templateNames.indexOf(parameter.name);
      const readOwn: ValueReader<readonly string[]> = (texts) =>
        texts[index] === undefined ? undefined : read(texts[index]);
      return compileParameter(parameter, readOwn, schemas);
    })
    .filter(({ key }) => templateNames.includes(key));
  return pathFiller(operation.path, path);
}

/** Makes the function that decodes and validates all of an operation's parameters. */
export function compileParameters(
  operation: Operation,
  { schemas, limits }: Decoders,
  fillPath = compilePathReader(operation, { schemas, limits }),
): (
  raw: Pick<RawRequest, 'pathValues' | 'queryText' | 'headers'>,
  into: Inputs,
  faults: Fault[],
) => void {
  const context = createDecodeContext(schemas, limits);
  const compileLocation = <Source>(
    location: Parameter['in'],
    reader: (parameter: Parameter, siblings: readonly Parameter[]) => ValueReader<Source>,
  ): CompiledParameter<Source>[] =>
    operation.parameters
      .filter((parameter) => parameter.in === location)
      .filter(({ name }) => location !== 'header' || !RESERVED_HEADER.test(name))
      .map((parameter, _, all) => compileParameter(parameter, reader(parameter, all), schemas));

  const query = compileLocation('query', (parameter, all) => queryReader(parameter, all, context));
  const wholeQuery = compileLocation('querystring', (parameter) =>
    queryTextReader(parameter, context),
  );
  const headers = compileLocation('header', (parameter) => headerReader(parameter, context));
  const cookies = compileLocation('cookie', (parameter, all) =>
    cookieReader(parameter, all, context),
  );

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
