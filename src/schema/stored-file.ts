// Marks the binary schemas of a request whose file a model stores, and shows as a link.
import type { Schema } from '../document/json-schema.js';
import { outline } from './outline.js';

const MARK: Schema = {};

export const asStoredFile = (schema: Schema): Schema => ({
  ...schema,
  allOf: [...(schema.allOf ?? []), MARK],
});

/** Text in such a place is never the file's content. It keeps the file, or clears it. */
export const isStoredFileSchema = (schema: Schema): boolean => outline(schema).parts.includes(MARK);

/** Whether a value looks like the link to a file. The model layer checks whose link it is. */
export const isFileLink = (value: unknown): value is string =>
  typeof value === 'string' && /[?&]download=/.test(value);
