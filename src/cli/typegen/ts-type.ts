/**
 * A TypeScript type, written as the small subset of JSON Schema that `openapi-typescript` is given.
 */
export interface TsType {
  readonly type?: string;
  readonly const?: unknown;
  readonly properties?: Readonly<Record<string, TsType>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: TsType;
  readonly items?: TsType;
  readonly prefixItems?: readonly TsType[];
  readonly anyOf?: readonly TsType[];
  readonly allOf?: readonly TsType[];
  readonly description?: string | undefined;
  readonly deprecated?: boolean | undefined;
  /** A type that JSON Schema cannot express, or that is declared elsewhere in the file. */
  readonly named?: { readonly text: string; readonly of?: TsType | undefined };
}

export const namedType = (text: string, of?: TsType): TsType => ({
  type: 'object',
  named: { text, of },
});

export const TS_UNKNOWN: TsType = {};
export const TS_NEVER = namedType('never');
export const TS_UNDEFINED = namedType('undefined');
export const TS_NULL: TsType = { type: 'null' };
export const TS_STRING: TsType = { type: 'string' };
export const TS_NUMBER: TsType = { type: 'number' };
export const TS_OBJECT = namedType('object');
export const TS_DATE = namedType('Date');
const TS_EMPTY = namedType('Record<never, never>');

export function unionType(tsTypes: readonly TsType[]): TsType {
  const flat = tsTypes.flatMap((tsType) => tsType.anyOf ?? tsType);
  if (flat.includes(TS_UNKNOWN)) return TS_UNKNOWN;
  const real = flat.filter((tsType) => tsType !== TS_NEVER);
  if (real.length < 2) return real[0] ?? TS_NEVER;
  const anyOf = [...new Map(real.map((tsType) => [JSON.stringify(tsType), tsType])).values()];
  return anyOf.length > 1 ? { anyOf } : anyOf[0]!;
}

export function intersectionType(tsTypes: readonly TsType[]): TsType {
  const allOf = tsTypes.filter((tsType) => tsType !== TS_UNKNOWN && tsType !== TS_EMPTY);
  return allOf.length > 1
    ? { allOf }
    : (allOf[0] ?? (tsTypes.includes(TS_EMPTY) ? TS_EMPTY : TS_UNKNOWN));
}

export interface TsProperty {
  readonly name: string;
  readonly tsType: TsType;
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

export function objectType(members: readonly TsProperty[]): TsType {
  if (members.length === 0) return TS_EMPTY;
  return {
    type: 'object',
    properties: Object.fromEntries(
      // The `anyOf` wrapper keeps the keywords of the member's type out of its doc comment.
      members.map(({ name, tsType, description, deprecated }) => [
        name,
        { anyOf: [tsType], description: summaryOf(description), deprecated },
      ]),
    ),
    required: members.filter(({ optional }) => !optional).map(({ name }) => name),
  };
}

export const recordType = (values: TsType): TsType => ({
  type: 'object',
  additionalProperties: values,
});
