import type { Parameter } from '../../../document/api.js';
import { isJson } from '../../../http/media-type.js';
import { SEPARATORS } from '../../../http/parameters/style-readers.js';
import type { QueryInput } from '../../../models/lists/query-inputs.js';
import { keyword } from '../../../schema/outline.js';
import { pointerStep } from '../../../util/values.js';
import { sentenceCase } from '../markup.js';
import { isPassword } from '../safe-query.js';
import type { Control } from './form-control.js';

const OPERATORS = new Map([
  ['gte', 'from'],
  ['gt', 'above'],
  ['lte', 'up to'],
  ['lt', 'below'],
  ['in', 'is one of'],
  ['icontains', 'contains'],
  ['isnull', 'is empty'],
  ['ne', 'is not'],
  ['iexact', 'is'],
  ['startswith', 'starts with'],
  ['istartswith', 'starts with'],
  ['endswith', 'ends with'],
  ['iendswith', 'ends with'],
  ['range', 'between'],
]);

const DATE_OPERATORS = new Map([
  ['gt', 'after'],
  ['lt', 'before'],
]);

/** A browser sets these itself, and lets no script do so. */
const RESERVED_HEADERS = /^(accept|authorization|content-.*|cookie|host|origin|referer|sec-.*)$/i;

/** `created__gte` as `Created from`. */
function labelOf({ name, in: place, schema }: Parameter): string {
  if (place === 'header') return name;
  const [, stem, operator = ''] = /^(.+)__(\w+)$/.exec(name) ?? [];
  const isDate = keyword(schema, 'format')?.startsWith('date');
  const words = (isDate ? DATE_OPERATORS.get(operator) : undefined) ?? OPERATORS.get(operator);
  return words ? `${sentenceCase(stem!)} ${words}` : sentenceCase(name);
}

function styleOf({ content, style, explode, in: place }: Parameter): string {
  if (content && isJson(content.type)) return 'json';
  if (style === 'deepObject') return 'deep';
  return explode && place === 'query' ? 'explode' : (SEPARATORS[style] ?? ',');
}

export const canAsk = ({ name, in: place }: Parameter): boolean =>
  place === 'query' || place === 'path' || (place === 'header' && !RESERVED_HEADERS.test(name));

export function parameterControl(parameter: Parameter, value: unknown): Control {
  const { name, schema, required, description } = parameter;
  return {
    in: parameter.in as Control['in'],
    pointer: pointerStep(parameter.in === 'header' ? name.toLowerCase() : name),
    name,
    label: labelOf(parameter),
    help: description,
    schema,
    required,
    value: isPassword(name, schema) ? undefined : value,
    style: styleOf(parameter),
  };
}

/** The control for one member of a deepObject, with the label of a parameter called `plainName`. */
export function memberControl(input: QueryInput, plainName: string, value: unknown): Control {
  const { parameter, name, pointer, schema } = input;
  const description = keyword(schema, 'description');
  const alone = { ...parameter, name: plainName, schema, description, required: false };
  return { ...parameterControl(alone, value), name, pointer };
}
