import type { Diagnostics } from '../../document/diagnostics.js';
import { didYouMean } from '../../util/suggest.js';
import { isRelation, isStored, type Model, type StoredField } from '../model.js';
import type { Drafts, ModelDraft, PropertyDraft } from './model-builder.js';
import { RESERVED_TABLE } from './names.js';

/** The field with a column that a name stands for: its own, a twin's, or the column's. */
function storedField({ properties, model }: ModelDraft, name: string): StoredField | undefined {
  const property = properties.get(name);
  const [first = name, second] = property?.path ?? [];
  const holder = properties.get(first);
  if (second !== undefined && second !== holder?.target?.key?.name) return undefined;
  if (isStored(holder?.field)) return holder.field;
  return model.stored.find(({ column }) => column === name);
}

function reportUnknown(
  draft: ModelDraft,
  option: string,
  name: string,
  diagnostics: Diagnostics,
): void {
  const { model, spot } = draft;
  const hint = model.fields.has(name) ? '' : didYouMean(name, model.fields.keys());
  diagnostics.error('model_field_unknown', {
    message: `"${option}" of ${model.name} names "${name}", which is not a stored property.${hint}`,
    fix: 'Name a property that has a column: not a link, a computed one or a to-many relation.',
    ...spot,
  });
}

export function settleUnique(draft: ModelDraft, diagnostics: Diagnostics): void {
  const { model, options, properties } = draft;
  const isOneToOne = ({ field, partner }: PropertyDraft): boolean =>
    field?.kind === 'key' && partner?.many === false;
  const singles = [...properties.values()]
    .filter((property) => property.words['x-unique'] || isOneToOne(property))
    .flatMap(({ name }) => storedField(draft, name) ?? []);
  if (
    model.key &&
    model.keySource !== 'serial' &&
    (model.keySource === 'client' || !model.key.readOnly)
  ) {
    singles.unshift(model.key);
  }
  const several = (options.unique ?? []).map((names) =>
    names.flatMap((name) => {
      const field = storedField(draft, name);
      if (!field) reportUnknown(draft, 'unique', name, diagnostics);
      return field ?? [];
    }),
  );
  const sets = [...singles.map((field) => [field]), ...several].map((set) => [...new Set(set)]);
  const identity = (set: StoredField[]): string => JSON.stringify(set.map((f) => f.name).sort());
  model.unique = [...new Map(sets.map((set) => [identity(set), set])).values()];
}

/** An ordering term in the names of stored fields, such as `author__name`. */
function orderingPath(drafts: Drafts, model: Model, term: string): string | undefined {
  const draft = drafts.get(model.name)!;
  const own = storedField(draft, term);
  if (own) return own.name;
  const path = draft.properties.get(term)?.path ?? term.split(/__|\./);
  const field = model.fields.get(path[0]!);
  if (path.length < 2 || !field || !isRelation(field) || field.many) return undefined;
  const rest = orderingPath(drafts, field.target, path.slice(1).join('__'));
  return rest && `${field.name}__${rest}`;
}

export function settleOrdering(draft: ModelDraft, drafts: Drafts, diagnostics: Diagnostics): void {
  draft.model.ordering = (draft.options.ordering ?? []).flatMap((term) => {
    const [, sign, name = '', direction] = /^([+-]?)(.*?)(?: (asc|desc))?$/is.exec(term)!;
    const path = orderingPath(drafts, draft.model, name);
    if (path === undefined) reportUnknown(draft, 'ordering', name, diagnostics);
    const descending = sign === '-' || direction?.toLowerCase() === 'desc';
    return path === undefined ? [] : `${descending ? '-' : ''}${path}`;
  });
}

/** SQLite ignores case in names, so names that differ only in case clash too. */
export function checkNames(drafts: Drafts, diagnostics: Diagnostics): void {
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
  for (const { model } of drafts.values()) {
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
