import type { JsonType, Schema } from '../../document/json-schema.js';
import { answerLayoutOf, wrappedListsOf } from '../../models/mapping/answer-layout.js';
import {
  MIN_SIMILARITY,
  modelSimilarity,
  possibleLayouts,
} from '../../models/mapping/body-layout.js';
import type { SchemaCompiler } from '../../schema/compiler-types.js';
import { schemaListKey } from '../../schema/graph.js';
import { isBinary, keyword, outline } from '../../schema/outline.js';
import { isNothing, listedValues } from '../../schema/parts.js';
import { ANYTHING } from '../../schema/possible-values.js';
import { unionsOf, type Union } from '../../schema/unions.js';
import { modelNameOf } from '../../store/catalog/model-name.js';
import type { Catalog, Model } from '../../store/model.js';
import type { Aliases } from './aliases.js';
import {
  intersectionType,
  namedType,
  objectType,
  recordType,
  TS_DATE,
  TS_NEVER,
  TS_NULL,
  TS_OBJECT,
  TS_STRING,
  TS_UNKNOWN,
  unionType,
  type TsProperty,
  type TsType,
} from './ts-type.js';
import { RESULT, type TypeVariant } from './variants.js';

export interface ConverterContext {
  readonly aliases: Aliases;
  readonly catalog: Catalog;
  readonly schemas: SchemaCompiler;
  /** The names of the user's own string formats. */
  readonly formats: ReadonlySet<string>;
  rowOf(model: Model): TsType;
}

const OBJECT_KEYWORDS = ['properties', 'patternProperties', 'additionalProperties'] as const;
const ARRAY_KEYWORDS = ['items', 'prefixItems'] as const;
const OTHER_KEYWORDS = ['required', 'enum', 'const', 'format', 'discriminator'] as const;

const hasAnyKeyword = (part: Schema, keywords: readonly (keyof Schema)[]): boolean =>
  keywords.some((name) => part[name] !== undefined);

/** Equal for two schemas that differ only in what a type cannot say, or in admitting null. */
function typeIdentityOf(schema: Schema): string {
  const { parts, unions, types = [] } = outline(schema);
  const relevant = parts.filter((part) =>
    hasAnyKeyword(part, [...OBJECT_KEYWORDS, ...ARRAY_KEYWORDS, ...OTHER_KEYWORDS]),
  );
  const kinds = [...types].filter((type) => type !== 'null').sort();
  return `${schemaListKey([...relevant, ...unions])} ${kinds.join()}`;
}

const queryTypeOf = ({ name }: Model): TsType => namedType('specset.Query', { const: name });

const declaresNull = (schema: Schema): boolean =>
  outline(schema).types?.has('null') ?? outline(schema).parts.some((part) => part.orNull);

/** The types that a schema names, or else that its keywords are about. */
function typesOf(schema: Schema): JsonType[] | undefined {
  const { types, parts, required } = outline(schema);
  if (types) return [...types];
  const orNull: JsonType[] = declaresNull(schema) ? ['null'] : [];
  if (required.size > 0 || parts.some((part) => hasAnyKeyword(part, OBJECT_KEYWORDS))) {
    return ['object', ...orNull];
  }
  return parts.some((part) => hasAnyKeyword(part, ARRAY_KEYWORDS))
    ? ['array', ...orNull]
    : undefined;
}

/** Converts schemas to the types of one variant, with `$ref` and `allOf` merged in. */
export class SchemaConverter {
  /**
   * The schemas that are being converted inline. One that is met again is recursive, and needs a
   * name.
   */
  readonly #inProgress = new Set<string>();

  constructor(
    readonly variant: TypeVariant,
    private readonly context: ConverterContext,
  ) {}

  of(schema: Schema): TsType {
    return this.#refer(schema, 'later');
  }

  /** The schema with nothing required at its top level. */
  partial(schema: Schema): TsType {
    return outline(schema).types?.has('array')
      ? this.of(schema)
      : namedType('Partial', this.of(schema));
  }

  /**
   * The rows that an action may return unwrapped, for specset to put in this wrapper or envelope.
   */
  bareRows(schema: Schema): TsType {
    const wrapped = [...possibleLayouts(schema), ...wrappedListsOf(schema)].filter(
      ({ wrapper }) => wrapper !== undefined,
    );
    return unionType(
      wrapped.flatMap(({ wrapper, many, rowSchema }) =>
        this.#modelsShownBy(rowSchema)
          .filter((model) => answerLayoutOf(schema, model).wrapper === wrapper)
          .map((model) => {
            const row = this.context.rowOf(model);
            return many ? unionType([namedType('ReadonlyArray', row), queryTypeOf(model)]) : row;
          }),
      ),
    );
  }

  hasDefault(schema: Schema): boolean {
    return this.variant.defaults === true && this.context.schemas.defaultOf(schema) !== undefined;
  }

  #refer(schema: Schema, when: 'now' | 'later'): TsType {
    const identity = typeIdentityOf(schema);
    const { parts, types } = outline(schema);
    const isScalar = types && !types.has('object') && !types.has('array');
    const component = parts.find(
      (part) =>
        part.name !== undefined &&
        typeIdentityOf(part) === identity &&
        (declaresNull(schema) || !declaresNull(part)),
    );
    const listed = isScalar && listedValues(schema);
    const needsName = component ? !isScalar || listed : !isScalar && this.#inProgress.has(identity);
    if (!needsName) {
      const wasInProgress = this.#inProgress.has(identity);
      this.#inProgress.add(identity);
      const tsType = this.#convert(schema);
      if (!wasInProgress) this.#inProgress.delete(identity);
      return tsType;
    }
    const target = component ?? schema;
    const suffix = listed ? '' : this.variant.suffix;
    const key = `${suffix} ${component ? schemaListKey([component]) : identity} ${declaresNull(target)}`;
    const preferredName = `${component?.name ?? 'Nested'} ${suffix}`;
    const alias =
      this.context.aliases[when](key, preferredName, () => this.#convert(target)) ?? TS_NEVER;
    return declaresNull(schema) && !declaresNull(target) ? unionType([alias, TS_NULL]) : alias;
  }

  #convert(schema: Schema): TsType {
    const { parts, properties, required } = outline(schema);
    if (parts.some(isNothing)) return TS_NEVER;
    const orNull = declaresNull(schema) ? [TS_NULL] : [];
    const listed = listedValues(schema)?.filter((value) => value !== null);
    if (listed?.every((value) => typeof value !== 'object')) {
      const admitsNull = listedValues(schema)!.includes(null) || schema.orNull;
      return unionType([
        ...listed.map((value) => ({ const: value })),
        ...(admitsNull ? orNull : []),
      ]);
    }
    const unions = unionsOf(parts).flatMap((union) => this.#union(union, parts) ?? []);
    if (unions.length === 0 && isBinary(schema)) return unionType([this.variant.binary, ...orNull]);
    const own = typesOf(schema)?.map((type) => this.#ofType(type, schema));
    // Beside a union, the schema's own `type` matters only with properties, `required` or items.
    const addsToUnions = properties.size + required.size > 0 || keyword(schema, 'items');
    const base = own && (unions.length === 0 || addsToUnions) ? unionType(own) : TS_UNKNOWN;
    const rows = this.#modelsShownBy(schema).map((model) => this.context.rowOf(model));
    return unionType([intersectionType([base, ...unions]), ...rows, ...orNull]);
  }

  #union({ branches, tag }: Union, parts: readonly Schema[]): TsType | undefined {
    const branch = (one: Schema): TsType =>
      parts.includes(one) ? TS_UNKNOWN : this.#refer(one, 'now');
    if (!tag?.mandatory || tag.fallback) {
      return branches.length > 0 ? unionType(branches.map(branch)) : undefined;
    }
    const tagged = [...tag.targets].map(([value, target]) => {
      const declared = outline(target).properties.get(tag.name) ?? ANYTHING;
      const isText = outline(declared).types?.has('string') ?? true;
      const mark = objectType([{ name: tag.name, tsType: { const: value } }]);
      return intersectionType([
        branch(target),
        isText && !this.variant.hides(declared) ? mark : TS_UNKNOWN,
      ]);
    });
    const others = branches.filter((one) => outline(one).types?.has('object') === false);
    return unionType([...tagged, ...others.map(branch)]);
  }

  /** An action may return a row wherever the schema shows its model. */
  #modelsShownBy(schema: Schema): Model[] {
    if (this.variant !== RESULT || outline(schema).properties.size === 0) return [];
    const { catalog } = this.context;
    const own = catalog.get(modelNameOf(schema) ?? '');
    if (own) return [own];
    const scores = [...catalog.values()].map((model) => modelSimilarity(schema, model));
    const best = Math.max(MIN_SIMILARITY, ...scores);
    return [...catalog.values()].filter((_, index) => scores[index] === best);
  }

  #ofType(type: JsonType, schema: Schema): TsType {
    if (type === 'object') return this.#object(schema);
    if (type === 'array') return this.#array(schema);
    if (type !== 'string') return { type: type === 'integer' ? 'number' : type };
    const format = keyword(schema, 'format') ?? '';
    if (this.variant.parsed && this.context.formats.has(format)) {
      const value = namedType('Parsed', { const: format });
      return this.variant.written ? unionType([value, TS_STRING]) : value;
    }
    const takesDate =
      this.variant.written &&
      (format === 'date-time' || (format === 'date' && this.variant === RESULT));
    return takesDate ? unionType([TS_STRING, TS_DATE]) : TS_STRING;
  }

  #array(schema: Schema): TsType {
    const { items } = outline(schema);
    const first = (keyword(schema, 'prefixItems') ?? []).map((item) => this.of(item));
    const isClosed =
      keyword(schema, 'items') === false || keyword(schema, 'maxItems') === first.length;
    const isTuple = first.length > 0 && isClosed && keyword(schema, 'minItems') === first.length;
    if (isTuple && !this.variant.written) return { type: 'array', prefixItems: first };
    const item = unionType([...first, isClosed ? TS_NEVER : this.of(items ?? ANYTHING)]);
    if (!this.variant.written) return { type: 'array', items: item };
    const queries = this.#modelsShownBy(items ?? ANYTHING).map(queryTypeOf);
    return unionType([namedType('ReadonlyArray', item), ...queries]);
  }

  #object(schema: Schema): TsType {
    const { parts, properties, required } = outline(schema);
    const members = [...new Set([...properties.keys(), ...required])].flatMap(
      (name): TsProperty[] => {
        const property = properties.get(name) ?? ANYTHING;
        if (this.variant.hides(property)) return [];
        const optional = !required.has(name) && !this.hasDefault(property);
        // A component's description is not repeated on each property that refers to it.
        const { description, deprecated } = property.name === undefined ? property : ANYTHING;
        const note = this.variant.written ? {} : { description, deprecated };
        return [{ name, tsType: this.of(property), optional, ...note }];
      },
    );
    const others = parts.flatMap((part) => [
      ...(part.patternProperties?.values() ?? []),
      ...(part.additionalProperties ? [part.additionalProperties] : []),
    ]);
    const isFree = properties.size === 0 && keyword(schema, 'additionalProperties') !== false;
    if (others.length === 0 && (members.length > 0 || !isFree)) return objectType(members);
    const values =
      others.length > 0 ? unionType(others.map((other) => this.of(other))) : TS_UNKNOWN;
    const own = members.length > 0 ? objectType(members) : TS_UNKNOWN;
    if (!this.variant.written || (own === TS_UNKNOWN && values !== TS_UNKNOWN)) {
      return intersectionType([own, recordType(values)]);
    }
    // Accept both: an interface fits `object` but not `Record`, as it has no index signature, and
    // an object literal with extra properties needs `Record`.
    return intersectionType([own, unionType([recordType(TS_UNKNOWN), TS_OBJECT])]);
  }
}
