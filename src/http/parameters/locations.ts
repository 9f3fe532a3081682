// A reader for each parameter location: path, query, querystring, header and cookie.
import type { Media, Parameter } from '../../document/api.js';
import { hasType } from '../../schema/outline.js';
import { possiblePropertiesOf } from '../../schema/possible-values.js';
import { compileForm } from '../body/form.js';
import { parseRequestJson } from '../body/request-json.js';
import { ValidationError } from '../errors.js';
import { FORM_TYPE, isJson } from '../media-type.js';
import { itemReader, type DecodeContext } from './decoding.js';
import { unescapeForm, unescapePercent, verbatim, type Unescape } from './escapes.js';
import { isExplodedObject, pairsReader, singleValueReader } from './pair-readers.js';
import { parsePairs, type Pairs } from './query-string.js';
import { isDelimited, textReader, type ValueReader } from './style-readers.js';

function contentReader(
  { schema }: Parameter,
  media: Media,
  unescape: Unescape,
  context: DecodeContext,
): ValueReader<string> {
  if (isJson(media.type)) return (text) => parseRequestJson(unescape(text), context.limits);
  if (media.type !== FORM_TYPE) {
    const read = itemReader(schema, context);
    return (text) => read(unescape(text));
  }
  const read = compileForm(schema, media.encoding, unescapeForm, context);
  return (text) => {
    const texts = parsePairs(unescape(text), '&', unescapeForm, context.limits.parameterCount);
    const { value, issues } = read({ texts });
    if (issues.length > 0) throw new ValidationError(issues);
    return value;
  };
}

export function pathReader(parameter: Parameter, context: DecodeContext): ValueReader<string> {
  const { name, style, content } = parameter;
  if (content) return contentReader(parameter, content, unescapePercent, context);
  if (style === 'matrix') {
    const read = pairsReader(parameter, [], unescapePercent, context);
    const advice = `Must start with ;${isExplodedObject(parameter) ? 'name' : name}=.`;
    return (text) => {
      const pairs = parsePairs(text, ';', unescapePercent, context.limits.parameterCount);
      const value = text.startsWith(';') ? read(pairs) : undefined;
      if (value === undefined) throw new ValidationError(advice);
      return value;
    };
  }
  const read = textReader(parameter, unescapePercent, context);
  if (style !== 'label') return read;
  return (text) => {
    if (!text.startsWith('.')) throw new ValidationError('Must start with a dot.');
    return read(text.slice(1));
  };
}

function namedReader(
  parameter: Parameter,
  siblings: readonly Parameter[],
  unescape: Unescape,
  context: DecodeContext,
): ValueReader<Pairs> {
  const { name, content, required } = parameter;
  if (content) return singleValueReader(name, contentReader(parameter, content, unescape, context));
  const read = pairsReader(parameter, siblings, unescape, context);
  // An empty exploded object leaves no pairs. So a missing required one is `{}`, if that is valid.
  const mayBeEmpty =
    required && isExplodedObject(parameter) && context.validatorFor(parameter.schema);
  return mayBeEmpty ? (pairs) => read(pairs) ?? (mayBeEmpty({}) ? {} : undefined) : read;
}

export function queryReader(
  parameter: Parameter,
  siblings: readonly Parameter[],
  context: DecodeContext,
): ValueReader<Pairs> {
  const { name, required, schema } = parameter;
  const read = namedReader(parameter, siblings, unescapeForm, context);
  // An allowed empty value means "not used", except for a required flag, where it means true.
  const isFlag = required && hasType(schema, 'boolean');
  if (!parameter.allowEmptyValue || (required && !isFlag)) return read;
  return (pairs) => {
    const texts = pairs.get(name);
    if (texts?.length !== 1 || texts[0] !== '') return read(pairs);
    return isFlag ? true : undefined;
  };
}

/** For `in: querystring`, where the whole query is one value. */
export function queryTextReader(parameter: Parameter, context: DecodeContext): ValueReader<string> {
  const media = parameter.content ?? { type: FORM_TYPE, encoding: new Map(), examples: new Map() };
  const isForm = media.type === FORM_TYPE;
  const read = contentReader(parameter, media, isForm ? verbatim : unescapePercent, context);
  return (text) => (text === '' && !(isForm && parameter.required) ? undefined : read(text));
}

/** Splits at commas outside quotes, and drops the whitespace and empty items that HTTP allows. */
const splitHeader = (text: string): string[] =>
  (text.match(/(?:"[^"]*"|[^,])+/g) ?? []).map((item) => item.trim()).filter((item) => item !== '');

export function headerReader(parameter: Parameter, context: DecodeContext): ValueReader<string> {
  const { content, style } = parameter;
  if (content) return contentReader(parameter, content, verbatim, context);
  return textReader(parameter, verbatim, context, isDelimited(style) ? undefined : splitHeader);
}

export function cookieReader(
  parameter: Parameter,
  siblings: readonly Parameter[],
  context: DecodeContext,
): ValueReader<Pairs> {
  const { name, style, explode, schema, content } = parameter;
  const unescape = style === 'cookie' ? verbatim : unescapePercent;
  const read = namedReader(parameter, siblings, unescape, context);
  if (content || !explode || !(hasType(schema, 'array') || isExplodedObject(parameter))) {
    // A browser repeats a name that is set for several paths, and puts the nearest first.
    return (cookies) => {
      const texts = cookies.get(name);
      return read(texts && texts.length > 1 ? new Map([[name, texts.slice(0, 1)]]) : cookies);
    };
  }
  if (style === 'cookie') return read;
  const members = isExplodedObject(parameter) ? possiblePropertiesOf(schema) : undefined;
  // The form style joins its pairs with `&`, even inside one cookie.
  return (cookies) => {
    const joined = [...cookies]
      .filter(([key]) => key === name || members?.schemaOf(key))
      .flatMap(([key, texts]) => texts.map((text) => `${key}=${text}`));
    return read(parsePairs(joined.join('&'), '&', unescape, context.limits.parameterCount));
  };
}
