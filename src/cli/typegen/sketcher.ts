import * as is from './sketch.js';
import type { JsonType, Schema } from '../../document/json-schema.js';
import { ALIKE, holdingsOf, likeness, locate } from '../../models/mapping/body-layout.js';
import type { SchemaCompiler } from '../../schema/contracts.js';
import { keyOf } from '../../schema/graph.js';
import { ANYTHING } from '../../schema/members.js';
import { isBinary, keyword, outline } from '../../schema/outline.js';
import { isNothing, listedValues } from '../../schema/parts.js';
import { unionsOf, type Union } from '../../schema/unions.js';
import { modelNameOf } from '../../store/catalog/model-name.js';
import type { Catalog, Model } from '../../store/model.js';
import type { Aliases } from './aliases.js';
import { both, either, named, objectWith, recordOf, type Member, type Sketch } from './sketch.js';
import { RESULT, type View } from './views.js';

export interface SketchTools {
  readonly aliases: Aliases;
  readonly catalog: Catalog;
  readonly schemas: SchemaCompiler;
  /** The names of the user's own string formats. */
  readonly formats: ReadonlySet<string>;
  rowOf(model: Model): Sketch;
}

const OBJECT_WORDS = ['properties', 'patternProperties', 'additionalProperties'] as const;
const ARRAY_WORDS = ['items', 'prefixItems'] as const;
const OTHER_WORDS = ['required', 'enum', 'const', 'format', 'discriminator'] as const;

const says = (part: Schema, words: readonly (keyof Schema)[]): boolean =>
  words.some((word) => part[word] !== undefined);

/** Equal for two schemas that differ only in what a type cannot say, or in admitting null. */
function identityOf(schema: Schema): string {
  const { parts, unions, types = [] } = outline(schema);
  const telling = parts.filter((part) =>
    says(part, [...OBJECT_WORDS, ...ARRAY_WORDS, ...OTHER_WORDS]),
  );
  const kinds = [...types].filter((type) => type !== 'null').sort();
  return `${keyOf([...telling, ...unions])} ${kinds.join()}`;
}

const queryOf = ({ name }: Model): Sketch => named('specset.Query', { const: name });

const namesNull = (schema: Schema): boolean =>
  outline(schema).types?.has('null') ?? outline(schema).parts.some((part) => part.orNull);

/** The types that a schema names, or else that its keywords are about. */
function typesOf(schema: Schema): JsonType[] | undefined {
  const { types, parts, required } = outline(schema);
  if (types) return [...types];
  const orNull: JsonType[] = namesNull(schema) ? ['null'] : [];
  if (required.size > 0 || parts.some((part) => says(part, OBJECT_WORDS))) {
    return ['object', ...orNull];
  }
  return parts.some((part) => says(part, ARRAY_WORDS)) ? ['array', ...orNull] : undefined;
}

/** Draws schemas as one view shows them, with `$ref` and `allOf` folded in. */
export class Sketcher {
  /** The schemas that are being drawn in place. One that is met again needs a name. */
  readonly #open = new Set<string>();

  constructor(
    readonly view: View,
    private readonly tools: SketchTools,
  ) {}

  of(schema: Schema): Sketch {
    return this.#refer(schema, 'later');
  }

  /** The schema with nothing required at its top level. */
  partial(schema: Schema): Sketch {
    return outline(schema).types?.has('array')
      ? this.of(schema)
      : named('Partial', this.of(schema));
  }

  /** The rows that an action may return bare, for specset to put in this wrapper or envelope. */
  bareRows(schema: Schema): Sketch {
    const wrapped = holdingsOf(schema).filter(({ wrapper }) => wrapper !== undefined);
    return either(
      wrapped.flatMap(({ wrapper, many, view }) =>
        this.#modelsShownBy(view)
          .filter((model) => locate(schema, model).wrapper === wrapper)
          .map((model) => {
            const row = this.tools.rowOf(model);
            return many ? either([named('ReadonlyArray', row), queryOf(model)]) : row;
          }),
      ),
    );
  }

  hasDefault(schema: Schema): boolean {
    return this.view.defaults === true && this.tools.schemas.defaultOf(schema) !== undefined;
  }

  #refer(schema: Schema, when: 'now' | 'later'): Sketch {
    const identity = identityOf(schema);
    const { parts, types } = outline(schema);
    const isScalar = types && !types.has('object') && !types.has('array');
    const component = parts.find(
      (part) =>
        part.name !== undefined &&
        identityOf(part) === identity &&
        (namesNull(schema) || !namesNull(part)),
    );
    const listed = isScalar && listedValues(schema);
    const needsName = component ? !isScalar || listed : !isScalar && this.#open.has(identity);
    if (!needsName) {
      const wasOpen = this.#open.has(identity);
      this.#open.add(identity);
      const sketch = this.#draw(schema);
      if (!wasOpen) this.#open.delete(identity);
      return sketch;
    }
    const target = component ?? schema;
    const suffix = listed ? '' : this.view.suffix;
    const key = `${suffix} ${component ? keyOf([component]) : identity} ${namesNull(target)}`;
    const wish = `${component?.name ?? 'Nested'} ${suffix}`;
    const alias = this.tools.aliases[when](key, wish, () => this.#draw(target)) ?? is.NEVER;
    return namesNull(schema) && !namesNull(target) ? either([alias, is.NULL]) : alias;
  }

  #draw(schema: Schema): Sketch {
    const { parts, properties, required } = outline(schema);
    if (parts.some(isNothing)) return is.NEVER;
    const orNull = namesNull(schema) ? [is.NULL] : [];
    const listed = listedValues(schema)?.filter((value) => value !== null);
    if (listed?.every((value) => typeof value !== 'object')) {
      const admitsNull = listedValues(schema)!.includes(null) || schema.orNull;
      return either([...listed.map((value) => ({ const: value })), ...(admitsNull ? orNull : [])]);
    }
    const unions = unionsOf(parts).flatMap((union) => this.#union(union, parts) ?? []);
    if (unions.length === 0 && isBinary(schema)) return either([this.view.binary, ...orNull]);
    const own = typesOf(schema)?.map((type) => this.#ofType(type, schema));
    // Where the branches say it all, the bare types add nothing.
    const addsToUnions = properties.size + required.size > 0 || keyword(schema, 'items');
    const base = own && (unions.length === 0 || addsToUnions) ? either(own) : is.UNKNOWN;
    const rows = this.#modelsShownBy(schema).map((model) => this.tools.rowOf(model));
    return either([both([base, ...unions]), ...rows, ...orNull]);
  }

  #union({ branches, tag }: Union, parts: readonly Schema[]): Sketch | undefined {
    const branch = (one: Schema): Sketch =>
      parts.includes(one) ? is.UNKNOWN : this.#refer(one, 'now');
    if (!tag?.binding || tag.fallback) {
      return branches.length > 0 ? either(branches.map(branch)) : undefined;
    }
    const tagged = [...tag.targets].map(([value, target]) => {
      const declared = outline(target).properties.get(tag.name) ?? ANYTHING;
      const isText = outline(declared).types?.has('string') ?? true;
      const mark = objectWith([{ name: tag.name, sketch: { const: value } }]);
      return both([branch(target), isText && !this.view.hides(declared) ? mark : is.UNKNOWN]);
    });
    const others = branches.filter((one) => outline(one).types?.has('object') === false);
    return either([...tagged, ...others.map(branch)]);
  }

  /** An action may return a row wherever a schema is a view of its model. */
  #modelsShownBy(schema: Schema): Model[] {
    if (this.view !== RESULT || outline(schema).properties.size === 0) return [];
    const { catalog } = this.tools;
    const own = catalog.get(modelNameOf(schema) ?? '');
    if (own) return [own];
    const scores = [...catalog.values()].map((model) => likeness(schema, model));
    const best = Math.max(ALIKE, ...scores);
    return [...catalog.values()].filter((_, index) => scores[index] === best);
  }

  #ofType(type: JsonType, schema: Schema): Sketch {
    if (type === 'object') return this.#object(schema);
    if (type === 'array') return this.#array(schema);
    if (type !== 'string') return { type: type === 'integer' ? 'number' : type };
    const format = keyword(schema, 'format') ?? '';
    if (this.view.parsed && this.tools.formats.has(format)) {
      const value = named('Parsed', { const: format });
      return this.view.written ? either([value, is.STRING]) : value;
    }
    const takesDate =
      this.view.written && (format === 'date-time' || (format === 'date' && this.view === RESULT));
    return takesDate ? either([is.STRING, is.DATE]) : is.STRING;
  }

  #array(schema: Schema): Sketch {
    const { items } = outline(schema);
    const first = (keyword(schema, 'prefixItems') ?? []).map((item) => this.of(item));
    const isClosed =
      keyword(schema, 'items') === false || keyword(schema, 'maxItems') === first.length;
    const isTuple = first.length > 0 && isClosed && keyword(schema, 'minItems') === first.length;
    if (isTuple && !this.view.written) return { type: 'array', prefixItems: first };
    const item = either([...first, isClosed ? is.NEVER : this.of(items ?? ANYTHING)]);
    if (!this.view.written) return { type: 'array', items: item };
    const queries = this.#modelsShownBy(items ?? ANYTHING).map(queryOf);
    return either([named('ReadonlyArray', item), ...queries]);
  }

  #object(schema: Schema): Sketch {
    const { parts, properties, required } = outline(schema);
    const members = [...new Set([...properties.keys(), ...required])].flatMap((name): Member[] => {
      const property = properties.get(name) ?? ANYTHING;
      if (this.view.hides(property)) return [];
      const optional = !required.has(name) && !this.hasDefault(property);
      // What a component says of itself is not repeated at each use.
      const { description, deprecated } = property.name === undefined ? property : ANYTHING;
      const note = this.view.written ? {} : { description, deprecated };
      return [{ name, sketch: this.of(property), optional, ...note }];
    });
    const others = parts.flatMap((part) => [
      ...(part.patternProperties?.values() ?? []),
      ...(part.additionalProperties ? [part.additionalProperties] : []),
    ]);
    const isFree = properties.size === 0 && keyword(schema, 'additionalProperties') !== false;
    if (others.length === 0 && (members.length > 0 || !isFree)) return objectWith(members);
    const values = others.length > 0 ? either(others.map((other) => this.of(other))) : is.UNKNOWN;
    const own = members.length > 0 ? objectWith(members) : is.UNKNOWN;
    if (!this.view.written || (own === is.UNKNOWN && values !== is.UNKNOWN)) {
      return both([own, recordOf(values)]);
    }
    // An interface has no index signature, and an object literal needs one for its other names.
    return both([own, either([recordOf(is.UNKNOWN), is.OBJECT])]);
  }
}
