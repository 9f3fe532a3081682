import type { Diagnostics } from '../../document/diagnostics.js';
import { keyword } from '../../schema/outline.js';
import {
  isStored,
  type ColumnField,
  type Field,
  type KeyRelation,
  type TableRelation,
} from '../model.js';
import { holdsData, writerOf, type PropertyDraft } from './model-builder.js';
import { fitName, safeColumn, snakeCase } from './names.js';
import { leads } from './pairs.js';
import { columnOf } from './targets.js';
import { defaultOf } from './value-types.js';

type Common = Pick<Field, 'name' | 'model' | 'schema' | 'readOnly' | 'writeOnly' | 'formerNames'>;

function common({ name, owner, schema, readOnly, writeOnly, words }: PropertyDraft): Common {
  const formerNames = words['x-renamed-from'] ?? [];
  return { name, model: owner.model, schema, readOnly, writeOnly, formerNames };
}

function storedColumn(property: PropertyDraft): string {
  const column = columnOf(property);
  return property.owner.model.managed ? safeColumn(column) : column;
}

/** A column is NOT NULL only where every new row is sure to have a value for it. */
function isNullable(property: PropertyDraft, fallback?: unknown): boolean {
  const { owner, words, admitsNull } = property;
  if (property === owner.key) return false;
  if (admitsNull) return true;
  if (words['x-auto']) return words['x-auto'] === 'user';
  const writer = writerOf(property);
  return fallback === undefined && (!writer?.required || writer.admitsNull);
}

function columnField(property: PropertyDraft): ColumnField {
  const { schema, words, owner } = property;
  const hashid = property === owner.key && words['x-hashid'] === true;
  const type = hashid ? 'integer' : property.type;
  const fallback = property === owner.key ? undefined : defaultOf(schema, type);
  return {
    ...common(property),
    kind: 'column',
    column: storedColumn(property),
    nullable: isNullable(property, fallback),
    indexed: words['x-index'] ?? false,
    auto: words['x-auto'],
    type,
    format: hashid ? undefined : keyword(schema, 'format'),
    default: fallback,
    hashid,
  };
}

function joinTable(side: PropertyDraft): Pick<TableRelation, 'table' | 'near' | 'far'> {
  if (!leads(side)) {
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

function relationField(side: PropertyDraft): Field {
  const { many, partner, relation, words } = side;
  const creates = relation?.create ?? false;
  const base = { ...common(side), target: side.target!.model, many, creates, by: LATER };
  if (many && (!partner || partner.many)) {
    const makesTable = leads(side) && side.owner.model.managed;
    return { ...base, kind: 'table', ...joinTable(side), makesTable, inverse: LATER };
  }
  if (!leads(side)) return { ...base, kind: 'reverse', via: LATER };
  const onDelete: KeyRelation['onDelete'] =
    relation?.onDelete ?? partner?.relation?.onDelete ?? 'restrict';
  return {
    ...base,
    kind: 'key',
    column: storedColumn(side),
    // A row must be able to outlive its target, even if a client has to name one at first.
    nullable: onDelete === 'set null' || isNullable(side),
    indexed: true,
    auto: words['x-auto'],
    onDelete,
  };
}

export function makeField(property: PropertyDraft): Field {
  const operationId = property.words['x-link'];
  if (operationId !== undefined) return { ...common(property), kind: 'link', operationId };
  if (property.words['x-computed']) return { ...common(property), kind: 'computed' };
  if (property.path) return { ...common(property), kind: 'source', path: LATER, by: undefined };
  return property.target ? relationField(property) : columnField(property);
}

/** Why a property's words do not go together, if they do not. */
function misuse(property: PropertyDraft): string | undefined {
  const { words, field, type, relation, owner } = property;
  const auto = words['x-auto'];
  const stored = isStored(field);
  if (auto && !stored) return 'x-auto needs a property with a column of its own';
  if (auto && auto !== 'user' && type !== 'date-time' && type !== 'date') {
    return `"x-auto: ${auto}" needs "type: string" and "format: date-time"`;
  }
  if (words['x-hashid'] && field?.kind === 'column' && property !== owner.key) {
    return "x-hashid belongs on the model's key, and a relation to the model then shows it too";
  }
  if (words['x-unique'] && !stored && (property.many || !(holdsData(property) || property.path))) {
    return 'x-unique needs a property with a column of its own';
  }
  if (field?.kind !== 'table') return relation?.through && '"through" is for many-to-many';
  if (leads(property) && !owner.model.managed && !relation?.through) {
    return 'a model with "managed: false" must name its join table, with "through: { table, from, to }"';
  }
  return undefined;
}

export function checkWords(property: PropertyDraft, diagnostics: Diagnostics): void {
  const cause = misuse(property);
  if (cause === undefined) return;
  diagnostics.error('extension_misplaced', {
    message: `${property.label}: ${cause}.`,
    fix: 'Change the property to fit, or remove the word.',
    at: property.schema,
  });
}
