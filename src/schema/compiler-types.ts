import type { Schema } from '../document/json-schema.js';

/** One thing that is wrong with a value. */
export interface Issue {
  /** A JSON Pointer into the value. */
  readonly pointer: string;
  readonly code: string;
  readonly message: string;
}

/** Gives undefined for a valid value. */
export type Validator = (value: unknown) => readonly Issue[] | undefined;

/** Gives a copy with only what the schema allows in a response, ready for `JSON.stringify`. */
export type Shaper = (value: unknown) => unknown;

export interface RequestRules {
  /** Fill in the defaults of absent properties. */
  readonly defaults: boolean;
  /** Ignore `required` at the top level. */
  readonly partial?: boolean;
}

/** A string format of your own, named by `format` in the document. */
export interface Format<Value = unknown> {
  /** Turns a client's text into your value. Throw to refuse it; the client sees the message. */
  parse(text: string): Value;
  /** Turns your value into the text that is stored and sent. */
  render(value: Value): string;
}

/** Compiles the schemas of one app; what several schemas share is compiled once. */
export interface SchemaCompiler {
  /** The validator works in place: it drops `readOnly` properties and applies defaults. */
  request(schema: Schema, rules: RequestRules): Validator;
  /** Checks a shaped response, and changes nothing. */
  /** Whether a request's value passes. Unlike a validator, it changes nothing in the value. */
  fits(schema: Schema, value: unknown, partial: boolean): boolean;
  response(schema: Schema): Validator;
  shaper(schema: Schema): Shaper;
  /** The schema's default, unless it has none or the default breaks the schema. */
  defaultOf(schema: Schema): unknown;
  /** Turns the texts of custom formats in a valid value into their values, if the schema has any. */
  reviver(schema: Schema): ((value: unknown) => unknown) | undefined;
}
