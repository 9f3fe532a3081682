import type { Diagnostics } from '../../document/diagnostics.js';
import { keyword } from '../../schema/outline.js';
import {
  isStored,
  type ColumnField,
  type Field,
  type KeyRelation,
  type TableRelation,
} from '../model.js';
import { isOwningSide } from './inverse-relations.js';
import { holdsData, writablePropertyOf, type PropertyBuilder } from './model-builder.js';
import { columnNameOf } from './relation-targets.js';
import { fitName, safeColumn, snakeCase } from './sql-names.js';
import { defaultOf } from './value-types.js';

type Common = Pick<Field, 'name' | 'model' | 'schema' | 'readOnly' | 'writeOnly' | 'formerNames'>;

function common({ name, owner, schema, readOnly, writeOnly, extensions }: PropertyBuilder): Common {
  const formerNames = extensions['x-renamed-from'] ?? [];
  return { name, model: owner.model, schema, readOnly, writeOnly, formerNames };
}

function storedColumn(property: PropertyBuilder): string {
  const column = columnNameOf(property);
  return property.owner.model.managed ? safeColumn(column) : column;
}

/** A column is NOT NULL only where every new row is sure to have a value for it. */
function isColumnNullable(property: PropertyBuilder, fallback?: unknown): boolean {
  const { owner, extensions, admitsNull } = property;
  if (property === owner.key) return false;
  if (admitsNull || property.isSparse) return true;
  if (extensions['x-auto']) return extensions['x-auto'] === 'user';
  const writer = writablePropertyOf(property);
  return fallback === undefined && (!writer?.required || writer.admitsNull);
}

function columnField(property: PropertyBuilder): ColumnField {
  const { schema, extensions, owner } = property;
  const hashid = property === owner.key && extensions['x-hashid'] === true;
  const type = hashid ? 'integer' : property.type;
  const many = type === 'file' && property.many;
  const hasDefault = property !== owner.key && !property.isSparse;
  const fallback = hasDefault ? defaultOf(schema, many ? 'json' : type) : undefined;
  return {
    ...common(property),
    kind: 'column',
    column: storedColumn(property),
    nullable: isColumnNullable(property, fallback),
    indexed: extensions['x-index'] ?? false,
    auto: extensions['x-auto'],
    type,
    many,
    format: hashid ? undefined : keyword(schema, 'format'),
    default: fallback,
    hashid,
  };
}

function joinTable(side: PropertyBuilder): Pick<TableRelation, 'table' | 'near' | 'far'> {
  if (!isOwningSide(side)) {
    const { table, near, far } = joinTable(side.partner!);
    return { table, near: far, far: near };
  }
  const through = side.relation?.through;
  if (through) return { table: through.table, near: through.from, far: through.to };
  const [near, far] = [side.owner, side.target!].map(({ model }) => `${snakeCase(model.name)}_id`);
  return {
    table: fitName(`${side.owner.model.table}_${snakeCase(side.name)}`),
    near: fitName(near === far ? `from_${near}` : near!),
    far: fitName(near === far ? `to_${far}` : far!),
  };
}

/** `by`, `via`, `inverse` and `path` point to other fields, so `connectFields` sets them later. */
const LATER = undefined as never;

function relationField(side: PropertyBuilder): Field {
  const { many, partner, relation, extensions } = side;
  const creates = relation?.create ?? false;
  const base = { ...common(side), target: side.target!.model, many, creates, by: LATER };
  if (many && (!partner || partner.many)) {
    const makesTable = isOwningSide(side) && side.owner.model.managed;
    return { ...base, kind: 'table', ...joinTable(side), makesTable, inverse: LATER };
  }
  if (!isOwningSide(side)) return { ...base, kind: 'reverse', via: LATER };
  const onDelete: KeyRelation['onDelete'] =
    relation?.onDelete ?? partner?.relation?.onDelete ?? 'restrict';
  // `set null` needs a nullable column, even if clients must give the relation on create.
  const nullable = onDelete === 'set null' || isColumnNullable(side);
  return {
    ...base,
    kind: 'key',
    column: storedColumn(side),
    nullable,
    optional:
      onDelete === 'set null' || (side.isSparse ? !side.required || side.admitsNull : nullable),
    indexed: true,
    auto: extensions['x-auto'],
    onDelete,
    armOf: side.armOf,
  };
}

export function makeField(property: PropertyBuilder): Field {
  const operationId = property.extensions['x-link'];
  if (operationId !== undefined) return { ...common(property), kind: 'link', operationId };
  if (property.extensions['x-computed']) return { ...common(property), kind: 'computed' };
  if (property.path) return { ...common(property), kind: 'source', path: LATER, by: undefined };
  return property.target ? relationField(property) : columnField(property);
}

/** Why a property's extensions do not fit the property or each other, if they do not. */
function misuse(property: PropertyBuilder): string | undefined {
  const { extensions, field, type, relation, owner } = property;
  const auto = extensions['x-auto'];
  const stored = isStored(field);
  if (auto && !stored) return 'x-auto needs a property with a column of its own';
  if (auto && auto !== 'user' && type !== 'date-time' && type !== 'date') {
    return `"x-auto: ${auto}" needs "type: string" and "format: date-time"`;
  }
  if (extensions['x-hashid'] && field?.kind === 'column' && property !== owner.key) {
    return "x-hashid belongs on the model's key, and a relation to the model then shows it too";
  }
  if (
    extensions['x-unique'] &&
    !stored &&
    (property.many || !(holdsData(property) || property.path))
  ) {
    return 'x-unique needs a property with a column of its own';
  }
  if (field?.kind !== 'table') return relation?.through && '"through" is for many-to-many';
  if (isOwningSide(property) && !owner.model.managed && !relation?.through) {
    return 'a model with "managed: false" must name its join table, with "through: { table, from, to }"';
  }
  return undefined;
}

export function checkExtensions(property: PropertyBuilder, diagnostics: Diagnostics): void {
  const cause = misuse(property);
  if (cause === undefined) return;
  diagnostics.error('extension_misplaced', {
    message: `${property.label}: ${cause}.`,
    fix: 'Change the property to fit, or remove the word.',
    at: property.schema,
  });
}
