export type JsonType = 'string' | 'number' | 'integer' | 'boolean' | 'object' | 'array' | 'null';

/**
 * JSON Schema 2020-12 as a linked graph, which may have cycles. References are already followed,
 * each place in a document has one object, and `true` and `false` are `{}` and `{ not: {} }`
 * (except where a keyword's type says otherwise). Once it is loaded, only `markServerSet`
 * changes a schema.
 */
export interface Schema {
  /** The target of `$ref`. It applies together with the other keywords. */
  readonly ref?: Schema;
  /** The name under `components/schemas`. */
  readonly name?: string;
  /** Null passes, whatever the other keywords say: `nullable` beside a reference or a union. */
  readonly orNull?: true;

  readonly type?: readonly JsonType[];
  readonly enum?: readonly unknown[];
  readonly const?: unknown;
  readonly format?: string;

  readonly multipleOf?: number;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly exclusiveMinimum?: number;
  readonly exclusiveMaximum?: number;

  readonly minLength?: number;
  readonly maxLength?: number;
  readonly pattern?: string;
  readonly contentMediaType?: string;
  readonly contentEncoding?: string;
  readonly contentSchema?: Schema;

  readonly items?: Schema | false;
  readonly prefixItems?: readonly Schema[];
  readonly unevaluatedItems?: Schema | false;
  readonly contains?: Schema;
  readonly minContains?: number;
  readonly maxContains?: number;
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly uniqueItems?: boolean;

  readonly properties?: ReadonlyMap<string, Schema>;
  readonly patternProperties?: ReadonlyMap<string, Schema>;
  readonly additionalProperties?: Schema | false;
  readonly unevaluatedProperties?: Schema | false;
  readonly propertyNames?: Schema;
  readonly required?: readonly string[];
  readonly dependentRequired?: ReadonlyMap<string, readonly string[]>;
  readonly dependentSchemas?: ReadonlyMap<string, Schema>;
  readonly minProperties?: number;
  readonly maxProperties?: number;

  readonly allOf?: readonly Schema[];
  readonly anyOf?: readonly Schema[];
  readonly oneOf?: readonly Schema[];
  readonly not?: Schema;
  readonly if?: Schema;
  readonly then?: Schema;
  readonly else?: Schema;
  readonly discriminator?: Discriminator;

  readonly title?: string;
  readonly description?: string;
  readonly default?: unknown;
  /** Holds `example` too. */
  readonly examples?: readonly unknown[];
  readonly readOnly?: boolean;
  readonly writeOnly?: boolean;
  readonly deprecated?: boolean;
  readonly xml?: XmlHints;

  readonly [extension: `x-${string}`]: unknown;
}

export interface Discriminator {
  readonly propertyName: string;
  /** Every value and its schema, the implicit ones (schema names) included. */
  readonly mapping: ReadonlyMap<string, Schema>;
  readonly defaultMapping?: Schema;
}

export interface XmlHints {
  readonly name?: string;
  readonly namespace?: string;
  readonly prefix?: string;
  /** `attribute: true` and `wrapped: true` arrive as `attribute` and `element`. */
  readonly nodeType?: 'element' | 'attribute' | 'text' | 'cdata' | 'none';
}
