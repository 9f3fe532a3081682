// The description of a form control, and what a schema says about the kind of input it needs.
import type { Schema } from '../../../document/json-schema.js';
import { hasType, isBinary, keyword, outline } from '../../../schema/outline.js';
import { isOnly, possibleTypesOf } from '../../../schema/possible-values.js';

export interface SelectOption {
  readonly value: unknown;
  readonly label: string;
}

/** One value that a form asks for. */
export interface Control {
  /**
   * `in` and `pointer` say where the value goes in the request, and match a fault to its control.
   */
  readonly in: 'body' | 'path' | 'query' | 'header';
  readonly pointer: string;
  readonly name: string;
  readonly label: string;
  readonly help: string | undefined;
  readonly schema: Schema;
  readonly required: boolean;
  /** The initial value. */
  readonly value: unknown;
  /** What is sent when it is left empty. Undefined leaves it out. */
  readonly whenEmpty?: unknown;
  /** It is sent only if the user changes it. */
  readonly onlyChanged?: boolean;
  readonly options?: readonly SelectOption[] | undefined;
  /** How a parameter's list or object is written: `explode`, `deep`, `json`, or a delimiter. */
  readonly style?: string;
  /** It belongs to some subtypes: those for which the control `name` has one of `values`. */
  readonly shownFor?: { readonly name: string; readonly values: readonly string[] };
  /** It is neither shown nor sent until one of those is chosen. */
  readonly hidden?: boolean;
  /** The controls of an object's properties. */
  readonly members?: readonly Control[];
}

/** How the page's script converts the entered text to a value. */
export type InputKind = 'string' | 'number' | 'date-time' | 'json' | 'file';

export const acceptsNull = (schema: Schema): boolean => possibleTypesOf(schema).has('null');

export function inputKindOf(schema: Schema): InputKind {
  if (isBinary(schema)) return 'file';
  if (isOnly(schema, 'integer', 'number')) return 'number';
  if (!isOnly(schema, 'string', 'integer', 'number')) return 'json';
  const format = keyword(schema, 'format');
  return format === 'date-time' ? format : 'string';
}

export const labelOfValue = (value: unknown): string =>
  typeof value === 'string' ? value || '(empty)' : JSON.stringify(value);

const YES_OR_NO = [
  { value: true, label: 'Yes' },
  { value: false, label: 'No' },
];

function optionsAt(schema: Schema): SelectOption[] | undefined {
  const only = keyword(schema, 'const');
  const listed = only === undefined ? keyword(schema, 'enum') : [only];
  const title = only === undefined ? undefined : schema.title;
  return listed
    ?.filter((value) => value !== null)
    .map((value) => ({ value, label: title ?? labelOfValue(value) }));
}

/** The values that a schema lists, itself or in every branch of a union. */
export function listedOptions(schema: Schema): SelectOption[] | undefined {
  const own = optionsAt(schema) ?? (isOnly(schema, 'boolean') ? YES_OR_NO : undefined);
  const branches = outline(schema).unions[0]?.filter((branch) => !hasType(branch, 'null'));
  const listed = branches?.map(optionsAt);
  return (
    own ??
    (listed?.length && listed.every((each) => each !== undefined) ? listed.flat() : undefined)
  );
}
