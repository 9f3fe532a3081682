import type { Schema } from '../../document/json-schema.js';
import { isReadOnly, isWriteOnly } from '../../schema/outline.js';
import { namedType, type TsType } from './ts-type.js';

/**
 * One use of a schema, such as in a request or in a response. A component gets a type for each:
 * `BookInput`, `BookResult`, `Book` and so on.
 */
export interface TypeVariant {
  /** The suffix of its type names. */
  readonly suffix: string;
  readonly hides: (property: Schema) => boolean;
  readonly binary: TsType;
  /** The user's code makes the value, rather than reads it. */
  readonly written?: true;
  /** A string in one of the user's formats has the type of the parsed value. */
  readonly parsed?: true;
  /** A property with a default is always there. */
  readonly defaults?: true;
}

/** A body as a handler gets it on PATCH. */
export const PATCH: TypeVariant = {
  suffix: 'Patch',
  hides: isReadOnly,
  binary: namedType('File'),
  parsed: true,
};

/** Any other body or parameter as a handler gets it. */
export const INPUT: TypeVariant = { ...PATCH, suffix: 'Input', defaults: true };

/** What a handler returns. */
export const RESULT: TypeVariant = {
  suffix: 'Result',
  hides: isWriteOnly,
  binary: namedType('Bytes'),
  written: true,
  parsed: true,
};

/** What a client sends. */
export const REQUEST: TypeVariant = {
  suffix: 'Request',
  hides: isReadOnly,
  binary: namedType('Blob | Uint8Array'),
  written: true,
};

/** What a client gets. */
export const RESPONSE: TypeVariant = {
  suffix: '',
  hides: isWriteOnly,
  binary: namedType('string'),
};
