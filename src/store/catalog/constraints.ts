// Resolves each model's unique sets and default ordering, and checks that SQL names do not clash.
import type { Diagnostics } from '../../document/diagnostics.js';
import { didYouMean } from '../../util/suggest.js';
import { armsOf } from '../generic-relations.js';
import { isRelation, isStored, type Model, type StoredField } from '../model.js';
import type { ModelBuilder, ModelBuilders, PropertyBuilder } from './model-builder.js';
import { RESERVED_TABLE } from './sql-names.js';

/** The stored field that a name means: a property's name, an alias of it, or its column's name. */
function storedField({ properties, model }: ModelBuilder, name: string): StoredField | undefined {
  const property = properties.get(name);
  const [first = name, second] = property?.path ?? [];
  const holder = properties.get(first);
  if (second !== undefined && second !== holder?.target?.key?.name) return undefined;
  if (isStored(holder?.field)) return holder.field;
  return model.stored.find(({ column }) => column === name);
}

function reportUnknown(
  builder: ModelBuilder,
  option: string,
  name: string,
  diagnostics: Diagnostics,
): void {
  const { model, location } = builder;
  const hint = model.fields.has(name) ? '' : didYouMean(name, model.fields.keys());
  diagnostics.error('model_field_unknown', {
    message: `"${option}" of ${model.name} names "${name}", which is not a stored property.${hint}`,
    fix: 'Name a property that has a column: not a link, a computed one or a to-many relation.',
    ...location,
  });
}

export function resolveUniqueSets(builder: ModelBuilder, diagnostics: Diagnostics): void {
  const { model, options, properties } = builder;
  const isOneToOne = ({ field, partner }: PropertyBuilder): boolean =>
    field?.kind === 'key' && partner?.many === false;
  const singles = [...properties.values()]
    .filter((property) => property.extensions['x-unique'] || isOneToOne(property))
    .flatMap(({ name }) => storedField(builder, name) ?? []);
  if (
    model.key &&
    model.keySource !== 'serial' &&
    (model.keySource === 'client' || !model.key.readOnly)
  ) {
    singles.unshift(model.key);
  }
  const several = (options.unique ?? []).map((names) =>
    names.flatMap((name) => {
      const field = storedField(builder, name);
      if (!field) reportUnknown(builder, 'unique', name, diagnostics);
      return field ?? [];
    }),
  );
  // A generic relation's own column holds only copies, so each arm needs the constraint too.
  const withEachArm = (set: StoredField[]): StoredField[][] =>
    set.reduce<StoredField[][]>(
      (sets, field) =>
        sets.flatMap((start) => [field, ...armsOf(field)].map((each) => [...start, each])),
      [[]],
    );
  const sets = [...singles.map((field) => [field]), ...several.flatMap(withEachArm)].map((set) => [
    ...new Set(set),
  ]);
  const identity = (set: StoredField[]): string => JSON.stringify(set.map((f) => f.name).sort());
  model.unique = [...new Map(sets.map((set) => [identity(set), set])).values()];
}

/** An ordering term in the names of stored fields, such as `author__name`. */
function orderingPath(builders: ModelBuilders, model: Model, term: string): string | undefined {
  const builder = builders.get(model.name)!;
  const own = storedField(builder, term);
  if (own) return own.name;
  const path = builder.properties.get(term)?.path ?? term.split(/__|\./);
  const field = model.fields.get(path[0]!);
  if (path.length < 2 || !field || !isRelation(field) || field.many) return undefined;
  const rest = orderingPath(builders, field.target, path.slice(1).join('__'));
  return rest && `${field.name}__${rest}`;
}

export function resolveOrdering(
  builder: ModelBuilder,
  builders: ModelBuilders,
  diagnostics: Diagnostics,
): void {
  builder.model.ordering = (builder.options.ordering ?? []).flatMap((term) => {
    const [, sign, name = '', direction] = /^([+-]?)(.*?)(?: (asc|desc))?$/is.exec(term)!;
    const path = orderingPath(builders, builder.model, name);
    if (path === undefined) reportUnknown(builder, 'ordering', name, diagnostics);
    const descending = sign === '-' || direction?.toLowerCase() === 'desc';
    return path === undefined ? [] : `${descending ? '-' : ''}${path}`;
  });
}

/** SQLite ignores case in names, so names that differ only in case clash too. */
export function checkStorageNames(builders: ModelBuilders, diagnostics: Diagnostics): void {
  const claim = (taken: Map<string, string>, name: string, label: string, at: object): void => {
    const first = taken.get(name.toLowerCase());
    if (first === undefined) return void taken.set(name.toLowerCase(), label);
    diagnostics.error('storage_name_taken', {
      message: `${first} and ${label} would both be stored as "${name}".`,
      fix: 'Give one of them another name: "x-model: { table }" for a table, x-source for a column.',
      at,
    });
  };
  const tables = new Map<string, string>();
  for (const { model } of builders.values()) {
    if (RESERVED_TABLE.test(model.table) && (model.managed || /^specset_/i.test(model.table))) {
      tables.set(model.table.toLowerCase(), 'A system table');
    } else if (!model.managed) {
      continue;
    }
    claim(tables, model.table, model.name, model.schema);
    const columns = new Map<string, string>();
    for (const field of model.fields.values()) {
      const label = `${model.name}.${field.name}`;
      if (isStored(field)) claim(columns, field.column, label, field.schema);
      if (field.kind === 'table' && field.makesTable) {
        claim(tables, field.table, label, field.schema);
      }
    }
  }
}
