import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Schema } from '../../document/json-schema.js';
import type { Row } from '../../document/register.js';
import { isWriteOnly } from '../../schema/outline.js';
import { Shaped } from '../../schema/shaping/plain.js';
import { isRelation, type Model, type Relation } from '../../store/model.js';
import { inTurn } from '../../util/sequential.js';
import { andThen, once, type Awaitable } from '../../util/values.js';
import { admitsNull, itemOf, objectOf, propertiesOf, scalarOf } from '../mapping/body-layout.js';
import { meaningOf, type By, type FieldPath } from '../mapping/field-mapping.js';
import { readersOf } from '../mapping/model-endpoints.js';
import type { Batch } from './batch.js';
import { computedColumn } from './computed.js';
import { expansionOf } from './expansion.js';
import { across, nameColumn, operationColumn, valueColumn, type Column } from './fields.js';
import { compileAssembly, type Slot } from './row-builder.js';
import type { Selection } from './selection.js';

/** Shows values that an action made itself, which may hold rows, at a place in the response. */
export type ShowValues = (schema: Schema, by?: By) => (given: Given) => ReturnType<Column>;

export interface Given {
  readonly ctx: RequestContext;
  readonly values: readonly unknown[];
  readonly selection: Selection | undefined;
}

export interface Property extends Slot {
  readonly column?: Column;
  /** What the related rows look like as objects. */
  readonly inner?: () => View;
  /** Whether the document shows a relation as objects: always, on request, or it does not say. */
  readonly nesting?: 'always' | 'optional' | 'unstated';
}

/** How one schema shows the rows of one model. */
export interface View {
  readonly model: Model;
  readonly properties: ReadonlyMap<string, Property>;
  readonly show: Column;
}

interface Setting {
  readonly endpoint: Endpoint;
  readonly showValues: ShowValues;
  /** The relations that are always nested on the way here. */
  readonly trail: readonly Relation[];
}

/** Schemas may nest each other without end. A tree goes on for a while; any other loop stops. */
function goesRound({ trail, endpoint }: Setting, relation: Relation): boolean {
  if (relation.target !== relation.model) return trail.includes(relation);
  return trail.length >= endpoint.runtime.limits.expandDepth;
}

function relationProperty(
  setting: Setting,
  schema: Schema,
  meaning: FieldPath,
): Omit<Property, keyof Slot> | undefined {
  const { endpoint, trail } = setting;
  const relation = meaning.path.at(-1) as Relation;
  const { target } = relation;
  const one = itemOf(schema) ?? schema;
  const object = objectOf(one);
  if (object && !scalarOf(one)) {
    if (goesRound(setting, relation)) return undefined;
    const view = compileView({ ...setting, trail: [...trail, relation] }, target, object);
    return { nesting: 'always', inner: () => view, column: across(meaning.path, view.show) };
  }
  const reader = once(() => readersOf(endpoint, target)[0]);
  const view = once(() =>
    object && propertiesOf(object).size > 0 ? object : (reader()?.view ?? target.schema),
  );
  const inner = once(() => compileView({ ...setting, trail: [] }, target, view(), reader()?.view));
  const named = valueColumn(endpoint, meaning);
  const expanded = once(() => {
    const names = nameColumn(endpoint, target, meaning.by!);
    // The response's own schema may say nothing of these objects, so they are cut here.
    const shape = endpoint.runtime.schemas.shaper(view());
    const objects: Column = async (batch, selection) =>
      (await inner().show(batch, selection)).map((shown) => new Shaped(shape(shown)));
    return across(meaning.path, expansionOf(objects, names, reader()?.endpoint));
  });
  return {
    nesting: object ? 'optional' : 'unstated',
    inner,
    column: (batch, selection) => (selection?.expanded ? expanded() : named)(batch, selection),
  };
}

/** Lets a copy of a row, as in `{ ...article, author }`, bring its own value for a property. */
function unlessGiven(
  name: string,
  stored: boolean,
  column: Column,
  show: ReturnType<ShowValues>,
): Column {
  const gives = (row: Row): boolean =>
    Object.hasOwn(row, name) && (!stored || (typeof row[name] === 'object' && row[name] !== null));
  const mixed = async (batch: Batch, selection: Selection | undefined): Promise<unknown[]> => {
    const rest = batch.where((row) => !gives(row));
    const made = rest.rows.length > 0 ? await column(rest, selection) : [];
    const values = batch.rows.filter(gives).map((row) => row[name]);
    const given = await show({ ctx: batch.ctx, values, selection });
    let [nextGiven, nextMade] = [0, 0];
    return batch.rows.map((row) => (gives(row) ? given[nextGiven++] : made[nextMade++]));
  };
  return (batch, selection) => (batch.rows.some(gives) ? mixed : column)(batch, selection);
}

function compileProperty(
  setting: Setting,
  model: Model,
  name: string,
  schema: Schema,
): Property | undefined {
  const { endpoint, showValues } = setting;
  const meaning = meaningOf(model, name, schema);
  if (isWriteOnly(schema) || meaning?.field?.writeOnly) return undefined;
  const slot = { name, omitsNull: !admitsNull(schema) };
  const by = meaning?.kind === 'path' ? meaning.by : undefined;
  const show = showValues(schema, by);
  const { kind } = meaning?.field ?? {};
  const open = (column: Column): Column =>
    kind === 'column' ? column : unlessGiven(name, kind === 'key', column, show);

  if (meaning?.kind === 'link') {
    return { ...slot, column: open(operationColumn(endpoint, model, meaning.operationId, schema)) };
  }
  if (meaning?.kind !== 'path') {
    const computed = computedColumn(endpoint, model, name, schema);
    const column: Column = (batch, selection) =>
      andThen(computed(batch), (values) => show({ ctx: batch.ctx, values, selection }));
    return { ...slot, column: open(column) };
  }
  const last = meaning.path.at(-1)!;
  if (isRelation(last)) {
    const relation = relationProperty(setting, schema, meaning);
    return relation && { ...slot, ...relation, column: open(relation.column!) };
  }
  if (last.writeOnly) return undefined;
  const direct = meaning.path.length === 1 && !last.hashid && last.type !== 'file';
  return direct
    ? { ...slot, field: last.name }
    : { ...slot, column: open(valueColumn(endpoint, meaning)) };
}

const SKIPPED: readonly unknown[] = [];

/** With `within`, only the properties that this other schema also lets out. */
export function compileView(setting: Setting, model: Model, schema: Schema, within?: Schema): View {
  const shownBy = (view: Schema): ReadonlyMap<string, Schema> =>
    propertiesOf(propertiesOf(view).size > 0 ? view : model.schema);
  const allowed = shownBy(within ?? schema);
  const all = [...shownBy(schema)]
    .filter(([name]) => allowed.has(name) && !isWriteOnly(allowed.get(name)!))
    .flatMap(([name, property]) => compileProperty(setting, model, name, property) ?? []);
  const made = all.filter(({ column }) => column);
  const assemble = once(() => compileAssembly(all));

  const showSome = (batch: Batch, selection: Selection): Awaitable<unknown[]> => {
    const columns = inTurn(made, ({ name, column }) =>
      selection.shows(name) ? column!(batch, selection.inner.get(name)) : SKIPPED,
    );
    const hidden = all.filter(({ name }) => !selection.shows(name));
    return andThen(columns, (values) => {
      const objects = assemble()(batch.rows, values);
      for (const { name } of hidden) for (const object of objects) delete object[name];
      return objects;
    });
  };
  return {
    model,
    properties: new Map(all.map((property) => [property.name, property])),
    show(batch, selection) {
      if (batch.rows.length === 0) return SKIPPED;
      if (selection) return showSome(batch, selection);
      const columns = inTurn(made, ({ column }) => column!(batch));
      return andThen(columns, (values) => assemble()(batch.rows, values));
    },
  };
}
