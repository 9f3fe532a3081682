// The interfaces that built-in and custom parsers and renderers implement.
import type { Schema } from '../document/json-schema.js';
import type { Awaitable } from '../util/values.js';
import type { Exchange } from './exchange.js';
import type { Limits } from './limits.js';

export interface ParseInfo {
  readonly mediaType: string;
  /** From `Content-Type`, in lower case. */
  readonly charset: string | undefined;
  readonly schema: Schema | undefined;
  readonly limits: Limits;
  /** @internal The most rows that a table may have, given the property that holds them, if any. */
  readonly maxRows?: (property: string | undefined) => number;
}

/** Reads request bodies. What it returns is then validated against the operation's schema. */
export interface Parser {
  /** Exact types, ranges such as `image/*`, or suffixes such as `+yaml`. */
  readonly mediaTypes: readonly string[];
  /** Anything that it throws is a 400 `parse_error` with that message. */
  parse(bytes: Buffer, info: ParseInfo): unknown;
}

export interface RenderInfo {
  readonly mediaType: string;
  /** For a renderer that `streams` and is given a list, this is the schema of an array. */
  readonly schema: Schema | undefined;
  readonly indent: number;
  readonly ctx: Exchange;
}

/** The type of a `Blob`, if it has one, replaces the `Content-Type`. */
export type Payload = string | Uint8Array | Blob | AsyncIterable<string | Uint8Array>;

/** Writes response bodies. The data is already filtered by the response schema. */
export interface Renderer {
  /** Exact types, ranges such as `image/*`, or suffixes such as `+yaml`. */
  readonly mediaTypes: readonly string[];
  /** The name that `?format=` and a path suffix use. */
  readonly format: string;
  /** It takes an async iterable of items in place of an array, and sends them as they come. */
  readonly streams?: boolean;
  /** Its output is a file to save, named after the operation with `format` as the extension. */
  readonly download?: boolean;
  render(data: unknown, info: RenderInfo): Awaitable<Payload>;
}
