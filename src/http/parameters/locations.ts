import type { Media, Parameter } from '../../document/api.js';
import { membersOf } from '../../schema/members.js';
import { hasType } from '../../schema/outline.js';
import { compileForm } from '../body/form.js';
import { parseJson } from '../body/json.js';
import { ValidationError } from '../errors.js';
import { FORM, isJson } from '../media-type.js';
import { unescapeForm, unescapePercent, verbatim, type Unescape } from './escapes.js';
import { isSpread, pairsReader, soleReader } from './pairs.js';
import { parsePairs, type Pairs } from './query.js';
import { itemReader, type Reading } from './reading.js';
import { isDelimited, textReader, type Reader } from './shapes.js';

function contentReader(
  { schema }: Parameter,
  media: Media,
  unescape: Unescape,
  reading: Reading,
): Reader<string> {
  if (isJson(media.type)) return (text) => parseJson(unescape(text), reading.limits);
  if (media.type !== FORM) {
    const read = itemReader(schema, reading);
    return (text) => read(unescape(text));
  }
  const read = compileForm(schema, media.encoding, unescapeForm, reading);
  return (text) => {
    const texts = parsePairs(unescape(text), '&', unescapeForm, reading.limits.parameterCount);
    const { value, issues } = read({ texts });
    if (issues.length > 0) throw new ValidationError(issues);
    return value;
  };
}

export function pathReader(parameter: Parameter, reading: Reading): Reader<string> {
  const { name, style, content } = parameter;
  if (content) return contentReader(parameter, content, unescapePercent, reading);
  if (style === 'matrix') {
    const read = pairsReader(parameter, [], unescapePercent, reading);
    const advice = `Must start with ;${isSpread(parameter) ? 'name' : name}=.`;
    return (text) => {
      const pairs = parsePairs(text, ';', unescapePercent, reading.limits.parameterCount);
      const value = text.startsWith(';') ? read(pairs) : undefined;
      if (value === undefined) throw new ValidationError(advice);
      return value;
    };
  }
  const read = textReader(parameter, unescapePercent, reading);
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
  reading: Reading,
): Reader<Pairs> {
  const { name, content, required } = parameter;
  if (content) return soleReader(name, contentReader(parameter, content, unescape, reading));
  const read = pairsReader(parameter, siblings, unescape, reading);
  // No pairs is how an object with no properties is written; its schema says if that is enough.
  const mayBeEmpty = required && isSpread(parameter) && reading.judge(parameter.schema);
  return mayBeEmpty ? (pairs) => read(pairs) ?? (mayBeEmpty({}) ? {} : undefined) : read;
}

export function queryReader(
  parameter: Parameter,
  siblings: readonly Parameter[],
  reading: Reading,
): Reader<Pairs> {
  const { name, required, schema } = parameter;
  const read = namedReader(parameter, siblings, unescapeForm, reading);
  // An allowed empty value means "not used", except for a required flag, where it can only mean yes.
  const isFlag = required && hasType(schema, 'boolean');
  if (!parameter.allowEmptyValue || (required && !isFlag)) return read;
  return (pairs) => {
    const texts = pairs.get(name);
    if (texts?.length !== 1 || texts[0] !== '') return read(pairs);
    return isFlag ? true : undefined;
  };
}

/** For `in: querystring`, where the whole query is one value. */
export function queryTextReader(parameter: Parameter, reading: Reading): Reader<string> {
  const media = parameter.content ?? { type: FORM, encoding: new Map(), examples: new Map() };
  const isForm = media.type === FORM;
  const read = contentReader(parameter, media, isForm ? verbatim : unescapePercent, reading);
  return (text) => (text === '' && !(isForm && parameter.required) ? undefined : read(text));
}

/** Splits at the commas outside quotes, and drops the whitespace and empty items that HTTP allows. */
const splitHeader = (text: string): string[] =>
  (text.match(/(?:"[^"]*"|[^,])+/g) ?? []).map((item) => item.trim()).filter((item) => item !== '');

export function headerReader(parameter: Parameter, reading: Reading): Reader<string> {
  const { content, style } = parameter;
  if (content) return contentReader(parameter, content, verbatim, reading);
  return textReader(parameter, verbatim, reading, isDelimited(style) ? undefined : splitHeader);
}

export function cookieReader(
  parameter: Parameter,
  siblings: readonly Parameter[],
  reading: Reading,
): Reader<Pairs> {
  const { name, style, explode, schema, content } = parameter;
  const unescape = style === 'cookie' ? verbatim : unescapePercent;
  const read = namedReader(parameter, siblings, unescape, reading);
  if (content || !explode || !(hasType(schema, 'array') || isSpread(parameter))) {
    // A browser repeats a name that is set for several paths, and puts the nearest first.
    return (cookies) => {
      const texts = cookies.get(name);
      return read(texts && texts.length > 1 ? new Map([[name, texts.slice(0, 1)]]) : cookies);
    };
  }
  if (style === 'cookie') return read;
  const members = isSpread(parameter) ? membersOf(schema) : undefined;
  // The form style joins its pairs with `&`, even inside one cookie.
  return (cookies) => {
    const joined = [...cookies]
      .filter(([key]) => key === name || members?.schemaOf(key))
      .flatMap(([key, texts]) => texts.map((text) => `${key}=${text}`));
    return read(parsePairs(joined.join('&'), '&', unescape, reading.limits.parameterCount));
  };
}
