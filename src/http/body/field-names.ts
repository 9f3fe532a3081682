// Reads the names of form fields that lie inside an object or a list.
import type { Schema } from '../../document/json-schema.js';
import {
  ANYTHING,
  itemsOf,
  possiblePropertiesOf,
  possibleTypesOf,
} from '../../schema/possible-values.js';

const HEAD = /^[^.[]+(?=[.[])/;
const STEP = /\[([^[\]]*)\]|\.?([^.[\]]+)/gy;

/** The property of the form that a name lies in, and the steps from there. */
export function stepsOf(name: string, form: Schema): string[] {
  const { named } = possiblePropertiesOf(form);
  const head = named.has(name) ? undefined : HEAD.exec(name)?.[0];
  const property = head === undefined ? undefined : named.get(head);
  if (!property) return [name];
  const kinds = possibleTypesOf(property);
  const rest = name.slice(head!.length);
  const steps = [...rest.matchAll(STEP)];
  const nests = kinds.size === 0 || kinds.has('object') || kinds.has('array');
  if (!nests || steps.map(([whole]) => whole).join('') !== rest) return [name];
  return [head!, ...steps.map(([, bracketed, dotted]) => bracketed ?? dotted!)];
}

/** Writes `photos[0].image`, `photos.0.image` and `photos[0]image` as `photos[0][image]`. */
export function inBrackets(name: string, form: Schema): string {
  const [head, ...steps] = stepsOf(name, form);
  return head + steps.map((step) => `[${step}]`).join('');
}

export function schemaOfField(name: string, form: Schema): Schema {
  return stepsOf(name, form).reduce((schema, step, depth) => {
    const isItem = depth > 0 && /^\d*$/.test(step) && possibleTypesOf(schema).has('array');
    return isItem ? itemsOf(schema) : (possiblePropertiesOf(schema).schemaOf(step) ?? ANYTHING);
  }, form);
}
