// The answer to OPTIONS, as the `metadata` option sees it. metadata/ builds it.

/** One field of a request body. The names are those that clients of Django REST framework read. */
export interface FieldMetadata {
  readonly type: string;
  readonly format?: string;
  readonly required: boolean;
  readonly read_only: boolean;
  readonly write_only: boolean;
  readonly nullable: boolean;
  readonly label?: string;
  readonly help_text?: string;
  readonly default?: unknown;
  readonly min_length?: number;
  readonly max_length?: number;
  readonly min_value?: number;
  readonly max_value?: number;
  readonly pattern?: string;
  readonly choices?: readonly { readonly value: unknown; readonly display_name: string }[];
  /** The items of an array. */
  readonly child?: FieldMetadata;
  /** The fields of an object. */
  readonly children?: Readonly<Record<string, FieldMetadata>>;
}

/** The answer to OPTIONS. */
export interface Metadata {
  readonly name: string;
  readonly description: string;
  /** The media types that answers can have, and those that bodies can. */
  readonly renders: readonly string[];
  readonly parses: readonly string[];
  /** The fields of each method with a body that this caller may use. */
  readonly actions?: Readonly<Record<string, Readonly<Record<string, FieldMetadata>>>>;
}
