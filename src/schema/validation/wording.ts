// The codes and messages that validation issues share.
import type { JsonType } from '../../document/json-schema.js';
import type { Issue } from '../compiler-types.js';

/** An issue, before its place is known. */
export type Complaint = Omit<Issue, 'pointer'>;

const SHOWN_CHOICES = 12;

const TYPE_NAMES: Record<JsonType, string> = {
  string: 'a string',
  number: 'a number',
  integer: 'an integer',
  boolean: 'true or false',
  object: 'an object',
  array: 'an array',
  null: 'null',
};

export const invalidValue = (message: string): Complaint => ({ code: 'invalid', message });

export const IS_REQUIRED: Complaint = { code: 'required', message: 'Is required.' };
export const NOT_NULL: Complaint = { code: 'null', message: 'Must not be null.' };
export const UNEXPECTED: Complaint = { code: 'unexpected', message: 'Is not allowed here.' };

export function joinWithOr(words: readonly string[]): string {
  const hidden = words.length - SHOWN_CHOICES;
  const all = hidden > 1 ? [...words.slice(0, SHOWN_CHOICES), `one of ${hidden} more`] : words;
  return all.length > 1 ? `${all.slice(0, -1).join(', ')} or ${all.at(-1)}` : all.join('');
}

export function wrongType(types: Iterable<JsonType>): Complaint {
  const names = [...types].map((type) => TYPE_NAMES[type]);
  return names.length > 0 ? invalidValue(`Must be ${joinWithOr(names)}.`) : UNEXPECTED;
}

export function wrongChoice(values: readonly unknown[]): Complaint {
  const shown = [...new Set(values.map((value) => JSON.stringify(value)))];
  const message = shown.length > 0 ? `Must be ${joinWithOr(shown)}.` : 'No value is allowed here.';
  return { code: 'invalid_choice', message };
}
