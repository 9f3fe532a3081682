import type { Schema } from '../../document/json-schema.js';
import { isReadOnly, isWriteOnly } from '../../schema/outline.js';
import { named, type Sketch } from './sketch.js';

/** One of the ways to look at a schema. Each gives a component a type of its own. */
export interface View {
  /** Ends the names of its types. */
  readonly suffix: string;
  readonly hides: (property: Schema) => boolean;
  readonly binary: Sketch;
  /** The user's code makes the value, rather than reads it. */
  readonly written?: true;
  /** Strings of the user's formats are that format's values. */
  readonly parsed?: true;
  /** A property with a default is always there. */
  readonly defaults?: true;
}

/** A body as a handler gets it on PATCH. */
export const PATCH: View = {
  suffix: 'Patch',
  hides: isReadOnly,
  binary: named('File'),
  parsed: true,
};

/** Any other body or parameter as a handler gets it. */
export const INPUT: View = { ...PATCH, suffix: 'Input', defaults: true };

/** What a handler returns. */
export const RESULT: View = {
  suffix: 'Result',
  hides: isWriteOnly,
  binary: named('Bytes'),
  written: true,
  parsed: true,
};

/** What a client sends. */
export const REQUEST: View = {
  suffix: 'Request',
  hides: isReadOnly,
  binary: named('Blob | Uint8Array'),
  written: true,
};

/** What a client gets. */
export const RESPONSE: View = { suffix: '', hides: isWriteOnly, binary: named('string') };
