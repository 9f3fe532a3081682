/** A small JSON Schema that says only what a type can: what `openapi-typescript` is given. */
export interface Sketch {
  readonly type?: string;
  readonly const?: unknown;
  readonly properties?: Readonly<Record<string, Sketch>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: Sketch;
  readonly items?: Sketch;
  readonly prefixItems?: readonly Sketch[];
  readonly anyOf?: readonly Sketch[];
  readonly allOf?: readonly Sketch[];
  readonly description?: string | undefined;
  readonly deprecated?: boolean | undefined;
  /** A type that JSON Schema has no word for, or that is declared elsewhere in the file. */
  readonly named?: { readonly text: string; readonly of?: Sketch | undefined };
}

export const named = (text: string, of?: Sketch): Sketch => ({
  type: 'object',
  named: { text, of },
});

export const UNKNOWN: Sketch = {};
export const NEVER = named('never');
export const UNDEFINED = named('undefined');
export const NULL: Sketch = { type: 'null' };
export const STRING: Sketch = { type: 'string' };
export const NUMBER: Sketch = { type: 'number' };
export const OBJECT = named('object');
export const DATE = named('Date');
const EMPTY = named('Record<never, never>');

export function either(sketches: readonly Sketch[]): Sketch {
  const flat = sketches.flatMap((sketch) => sketch.anyOf ?? sketch);
  if (flat.includes(UNKNOWN)) return UNKNOWN;
  const real = flat.filter((sketch) => sketch !== NEVER);
  if (real.length < 2) return real[0] ?? NEVER;
  const anyOf = [...new Map(real.map((sketch) => [JSON.stringify(sketch), sketch])).values()];
  return anyOf.length > 1 ? { anyOf } : anyOf[0]!;
}

export function both(sketches: readonly Sketch[]): Sketch {
  const allOf = sketches.filter((sketch) => sketch !== UNKNOWN && sketch !== EMPTY);
  return allOf.length > 1 ? { allOf } : (allOf[0] ?? (sketches.includes(EMPTY) ? EMPTY : UNKNOWN));
}

export interface Member {
  readonly name: string;
  readonly sketch: Sketch;
  readonly optional?: boolean;
  readonly description?: string | undefined;
  readonly deprecated?: boolean | undefined;
}

/** The first sentence: whole descriptions would make up most of a large document's file. */
const summaryOf = (description = ''): string =>
  description
    .trim()
    .split(/\n\s*\n|(?<=\w\w\.)\s+(?=[A-Z])/, 1)[0]!
    .replace(/\s+/g, ' ');

export function objectWith(members: readonly Member[]): Sketch {
  if (members.length === 0) return EMPTY;
  return {
    type: 'object',
    properties: Object.fromEntries(
      // The wrapper keeps the member's own keywords out of its comment.
      members.map(({ name, sketch, description, deprecated }) => [
        name,
        { anyOf: [sketch], description: summaryOf(description), deprecated },
      ]),
    ),
    required: members.filter(({ optional }) => !optional).map(({ name }) => name),
  };
}

export const recordOf = (values: Sketch): Sketch => ({
  type: 'object',
  additionalProperties: values,
});
