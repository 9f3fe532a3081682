import type { Endpoint } from '../../core/endpoint.js';
import type { Schema } from '../../document/json-schema.js';
import type { Row } from '../../document/register.js';
import { ANYTHING } from '../../schema/members.js';
import { keyword } from '../../schema/outline.js';
import { modelOfRow, type Model } from '../../store/model.js';
import { isQuery } from '../../store/query/store-query.js';
import { addTo } from '../../util/collections.js';
import { inTurn } from '../../util/sequential.js';
import { andThen, once, setOwn, type Awaitable } from '../../util/values.js';
import { itemOf, objectOf, propertiesOf, scalarOf } from '../mapping/body-layout.js';
import type { By } from '../mapping/field-mapping.js';
import { Batch } from './batch.js';
import { nameColumn, type Column } from './fields.js';
import { compileView, type Given, type ShowValues, type View } from './row-serializer.js';

type Fields = Record<string, unknown>;

/** What may hold rows, sorted so that all of one kind are shown together. */
type Kind = Model | 'query' | 'list' | 'object';

function kindOf(value: unknown): Kind | undefined {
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
 * A place in a response's schema. It gets all the values that an answer has there at once, so the
 * number of statements depends on the schema and not on the number of rows.
 */
export class Place {
  readonly #views = new Map<Model, View>();
  readonly #columns = new Map<Model, Column>();
  readonly #members = new Map<string, Place | undefined>();
  readonly #item = once(() => this.#inner(itemOf(this.schema) ?? this.schema));
  readonly #declared = once(() => propertiesOf(this.schema));

  constructor(
    private readonly endpoint: Endpoint,
    private readonly schema: Schema,
    private readonly by?: By,
  ) {}

  viewOf(model: Model): View {
    let view = this.#views.get(model);
    if (!view) {
      const { endpoint, schema } = this;
      const showValues: ShowValues = (at, by) => {
        const place = new Place(endpoint, at, by);
        return (given) => place.show(given);
      };
      view = compileView({ endpoint, showValues, trail: [] }, model, schema);
      this.#views.set(model, view);
    }
    return view;
  }

  /** Gives the values with every row in them replaced by what clients see of it. */
  show(given: Given): Awaitable<readonly unknown[]> {
    const { values } = given;
    const first = kindOf(values[0]);
    if (values.every((value) => kindOf(value) === first)) {
      return first ? this.#showAll(first, given) : values;
    }
    const shown = [...values];
    const done = inTurn(groups(values, kindOf), ([kind, indexes]) =>
      andThen(this.#showAll(kind, { ...given, values: indexes.map((at) => values[at]) }), (some) =>
        indexes.forEach((at, index) => (shown[at] = some[index])),
      ),
    );
    return andThen(done, () => shown);
  }

  /** The place of the items of a list here. */
  get item(): Place {
    return this.#item();
  }

  /** The place of a property, unless the schema would not let it out. */
  member(name: string): Place | undefined {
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

  #inner(schema: Schema): Place {
    return schema === this.schema ? this : new Place(this.endpoint, schema, this.by);
  }

  #showAll(kind: Kind, given: Given): Awaitable<readonly unknown[]> {
    if (kind === 'list') return this.#showLists(given);
    if (kind === 'object') return this.#showObjects(given);
    if (kind !== 'query') {
      return this.#columnOf(kind)(new Batch(given.ctx, given.values as Row[]), given.selection);
    }
    const lists = inTurn(given.values.filter(isQuery), (query) => query.all());
    return andThen(lists, (values) => this.#showLists({ ...given, values }));
  }

  #columnOf(model: Model): Column {
    let column = this.#columns.get(model);
    if (!column) {
      const by = this.by === 'url' || this.by?.model === model ? this.by : model.key;
      const named = by && scalarOf(this.schema) && !objectOf(this.schema);
      column = named ? nameColumn(this.endpoint, model, by) : this.viewOf(model).show;
      this.#columns.set(model, column);
    }
    return column;
  }

  #showLists(given: Given): Awaitable<readonly unknown[]> {
    const lists = given.values as readonly unknown[][];
    const values = lists.length === 1 ? lists[0]! : lists.flat();
    return andThen(this.item.show({ ...given, values }), (items) => {
      if (items === values) return lists;
      let end = 0;
      return lists.map(({ length }) => items.slice(end, (end += length)));
    });
  }

  #showObjects(given: Given): Awaitable<readonly unknown[]> {
    const objects = given.values as readonly Fields[];
    const holders = new Map<string, number[]>();
    objects.forEach((object, index) => {
      for (const name of Object.keys(object)) {
        if (kindOf(object[name])) addTo(holders, name, index);
      }
    });
    let copies: Fields[] | undefined;
    const done = inTurn([...holders], ([name, indexes]) => {
      const values = indexes.map((at) => objects[at]![name]);
      return andThen(this.member(name)?.show({ ...given, values }) ?? values, (shown) => {
        if (shown === values) return;
        copies ??= objects.map((object) => ({ ...object }));
        indexes.forEach((at, index) => setOwn(copies![at]!, name, shown[index]));
      });
    });
    return andThen(done, () => copies ?? objects);
  }
}
