// Finds the rows anywhere in an action's result, and hands them to their row serializers.
import type { Endpoint } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import type { Row } from '../../document/register.js';
import { keyword } from '../../schema/outline.js';
import { ANYTHING } from '../../schema/possible-values.js';
import { modelOfRow, type Model } from '../../store/model.js';
import { isQuery } from '../../store/query/store-query.js';
import { addTo, remember } from '../../util/collections.js';
import { mapSequentially } from '../../util/sequential.js';
import { andThen, once, setOwn, type Awaitable, type Fields } from '../../util/values.js';
import {
  declaredProperties,
  itemOf,
  objectBranchOf,
  scalarBranchOf,
} from '../mapping/body-layout.js';
import type { Identifier } from '../mapping/field-mapping.js';
import { RowBatch, type FieldSerializer } from './batch.js';
import { identifierField } from './field-serializers.js';
import { gatedIfIndirect } from './gated.js';
import {
  compileRowSerializer,
  type RowSerializer,
  type SerializeValues,
  type ValueBatch,
} from './row-serializer.js';

/** What may hold rows, sorted so that all of one kind are shown together. */
type ValueKind = Model | 'query' | 'list' | 'object';

function valueKindOf(value: unknown): ValueKind | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (Array.isArray(value)) return 'list';
  const plain = [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);
  return modelOfRow(value) ?? (isQuery(value) ? 'query' : plain ? 'object' : undefined);
}

/** The indexes of the values, by the key that each gives. */
function groups<Key>(
  values: readonly unknown[],
  keyOf: (value: unknown) => Key | undefined,
): [Key, number[]][] {
  const found = new Map<Key, number[]>();
  values.forEach((value, index) => {
    const key = keyOf(value);
    if (key !== undefined) addTo(found, key, index);
  });
  return [...found];
}

/**
 * Serializes one position in a response's schema. It gets all the values that an answer has there
 * at once, so the number of statements depends on the schema and not on the number of rows.
 */
export class NestedSerializer {
  readonly #rowSerializers = new Map<Model, RowSerializer>();
  readonly #fields = new Map<Model, FieldSerializer>();
  readonly #members = new Map<string, NestedSerializer | undefined>();
  readonly #item = once(() => this.#inner(itemOf(this.schema) ?? this.schema));
  readonly #declared = once(() => declaredProperties(this.schema));

  constructor(
    private readonly endpoint: Endpoint,
    private readonly schema: Schema,
    private readonly by?: Identifier,
  ) {}

  rowSerializerOf(model: Model): RowSerializer {
    let serializer = this.#rowSerializers.get(model);
    if (!serializer) {
      const { endpoint, schema } = this;
      const showValues: SerializeValues = (at, by) => {
        const position = new NestedSerializer(endpoint, at, by);
        return (given) => position.serialize(given);
      };
      serializer = compileRowSerializer(
        { endpoint, serializeValues: showValues, trail: [] },
        model,
        schema,
      );
      this.#rowSerializers.set(model, serializer);
    }
    return serializer;
  }

  /** Gives the values with every row in them replaced by what clients see of it. */
  serialize(given: ValueBatch): Awaitable<readonly unknown[]> {
    const { values } = given;
    const first = valueKindOf(values[0]);
    if (values.every((value) => valueKindOf(value) === first)) {
      return first ? this.#serializeAll(first, given) : values;
    }
    const shown = [...values];
    const done = mapSequentially(groups(values, valueKindOf), ([kind, indexes]) =>
      andThen(
        this.#serializeAll(kind, { ...given, values: indexes.map((at) => values[at]) }),
        (some) => indexes.forEach((at, index) => (shown[at] = some[index])),
      ),
    );
    return andThen(done, () => shown);
  }

  /** The serializer of the items, where this position holds a list. */
  get item(): NestedSerializer {
    return this.#item();
  }

  /** The serializer of a property. Undefined where the schema would leave the property out. */
  member(name: string): NestedSerializer | undefined {
    const declared = this.#declared();
    const schema = declared.get(name);
    // All undeclared names share one entry, which keeps the map as small as the schema.
    const key = schema ? `.${name}` : '';
    if (!this.#members.has(key)) {
      const others = keyword(this.schema, 'additionalProperties');
      const open = declared.size === 0 || keyword(this.schema, 'patternProperties') !== undefined;
      const inner = schema ?? (others || (open ? ANYTHING : undefined));
      this.#members.set(key, inner && this.#inner(inner));
    }
    return this.#members.get(key);
  }

  #inner(schema: Schema): NestedSerializer {
    return schema === this.schema ? this : new NestedSerializer(this.endpoint, schema, this.by);
  }

  #serializeAll(kind: ValueKind, given: ValueBatch): Awaitable<readonly unknown[]> {
    if (kind === 'list') return this.#serializeLists(given);
    if (kind === 'object') return this.#serializeObjects(given);
    if (kind !== 'query') {
      return this.#fieldOf(kind)(new RowBatch(given.ctx, given.values as Row[]), given.selection);
    }
    const lists = mapSequentially(given.values.filter(isQuery), (query) => query.all());
    return andThen(lists, (values) => this.#serializeLists({ ...given, values }));
  }

  #fieldOf(model: Model): FieldSerializer {
    return remember(this.#fields, model, () => {
      const { endpoint, schema } = this;
      const by = this.by === 'url' || this.by?.model === model ? this.by : model.key;
      if (by && scalarBranchOf(schema) && !objectBranchOf(schema)) {
        return identifierField(endpoint, model, by);
      }
      return gatedIfIndirect(endpoint, model, schema, this.rowSerializerOf(model).serialize);
    });
  }

  #serializeLists(given: ValueBatch): Awaitable<readonly unknown[]> {
    const lists = given.values as readonly unknown[][];
    const values = lists.length === 1 ? lists[0]! : lists.flat();
    return andThen(this.item.serialize({ ...given, values }), (items) => {
      if (items === values) return lists;
      let end = 0;
      return lists.map(({ length }) => items.slice(end, (end += length)));
    });
  }

  #serializeObjects(given: ValueBatch): Awaitable<readonly unknown[]> {
    const objects = given.values as readonly Fields[];
    const holders = new Map<string, number[]>();
    objects.forEach((object, index) => {
      for (const name of Object.keys(object)) {
        if (valueKindOf(object[name])) addTo(holders, name, index);
      }
    });
    let copies: Fields[] | undefined;
    const done = mapSequentially([...holders], ([name, indexes]) => {
      const values = indexes.map((at) => objects[at]![name]);
      return andThen(this.member(name)?.serialize({ ...given, values }) ?? values, (shown) => {
        if (shown === values) return;
        copies ??= objects.map((object) => ({ ...object }));
        indexes.forEach((at, index) => setOwn(copies![at]!, name, shown[index]));
      });
    });
    return andThen(done, () => copies ?? objects);
  }
}
