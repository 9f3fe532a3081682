import {
  hasUniqueIndex,
  needsValue,
  type MappedColumn,
  type MappedTable,
} from './table-mapping.js';

export type OpenApiObject = Record<string, unknown>;
type ModelNames = ReadonlyMap<MappedTable, string>;

/** The type of a property's values, with nothing about storage. */
export function valueSchema({ schema: { type, format } }: MappedColumn): OpenApiObject {
  return { type, format };
}

function isServerMade({ column, schema }: MappedColumn, isKey: boolean): boolean {
  if (column.generated) return true;
  return isKey && (column.serial || (schema.format === 'uuid' && column.default !== null));
}

function propertySchema(
  property: MappedColumn,
  { key, table }: MappedTable,
  names: ModelNames,
): OpenApiObject {
  const { name, column, schema, relation } = property;
  const nullable = !column.notNull && property !== key;
  const rule = relation?.onDelete;
  return {
    ...schema,
    type: nullable && schema.type ? [schema.type, 'null'] : schema.type,
    enum: schema.enum && (nullable ? [...schema.enum, null] : schema.enum),
    items: schema.type === 'array' ? {} : undefined,
    readOnly: schema.readOnly ?? (isServerMade(property, property === key) || undefined),
    'x-source': name === column.name ? undefined : column.name,
    'x-unique': (property !== key && hasUniqueIndex(table, column.name)) || undefined,
    'x-relation': relation && {
      model: names.get(relation.target),
      onDelete: rule === 'cascade' || rule === 'set null' ? rule : undefined,
    },
  };
}

function uniqueSets({ table, properties }: MappedTable): string[][] | undefined {
  const nameOf = new Map(properties.map(({ name, column }) => [column.name, name]));
  const sets = [table.primaryKey, ...table.indexes.filter((i) => i.unique).map((i) => i.columns)]
    .filter((columns) => columns.length > 1 && columns.every((column) => nameOf.has(column)))
    .map((columns) => columns.map((column) => nameOf.get(column)!));
  return sets.length > 0 ? sets : undefined;
}

export function modelSchema(mapped: MappedTable, names: ModelNames): OpenApiObject {
  const { table, key, properties, members } = mapped;
  const required = properties.filter((each) => each === key || needsValue(each.column));
  return {
    type: 'object',
    'x-model': {
      table: table.name,
      managed: false,
      key: key?.name ?? false,
      unique: uniqueSets(mapped),
    },
    required: required.length > 0 ? required.map(({ name }) => name) : undefined,
    properties: Object.fromEntries([
      ...properties.map((each) => [each.name, propertySchema(each, mapped, names)] as const),
      ...[...members].map(([name, { target, ...through }]) => {
        const relation = { model: names.get(target), through };
        return [
          name,
          { type: 'array', items: valueSchema(target.key!), 'x-relation': relation },
        ] as const;
      }),
    ]),
  };
}
