import type { StoredFile } from '../database.js';
import { ConstraintError } from '../drivers/database-errors.js';
import { filesIn, removeFiles } from '../file-storage.js';
import type { KeyRelation, Model } from '../model.js';
import { everyRow, fetchRows, selectSql, unordered, type QuerySpec } from '../query/select.js';
import type { RowPredicate, StoreAccess } from '../query/store-access.js';
import { quote } from '../sql.js';
import { protectedError } from './constraint-faults.js';
import { requireOwnKeys } from './write-checks.js';

function referrers(model: Model, onDelete: KeyRelation['onDelete']): KeyRelation[] {
  return model.referrers.filter(
    (relation): relation is KeyRelation =>
      relation.kind === 'key' && relation.onDelete === onDelete,
  );
}

function pointingTo(relation: KeyRelation, keys: readonly unknown[]): RowPredicate {
  return ({ tables }) => tables.among(tables.column(relation), 't0', keys);
}

/** Whether deleting rows of a model can take files along, its own or by a cascade. */
function reachesFiles(start: Model): boolean {
  const models = new Set([start]);
  for (const model of models) {
    if (model.stored.some((field) => field.kind === 'column' && field.type === 'file')) return true;
    for (const relation of referrers(model, 'cascade')) models.add(relation.model);
  }
  return false;
}

/** Locks the rows, and gives their keys as operands and their files. */
async function lockRows(
  access: StoreAccess,
  spec: QuerySpec,
): Promise<{ keys: unknown[]; files: StoredFile[] }> {
  const { key, columns } = spec.table;
  const fileColumns = columns.filter(({ type }) => type === 'file');
  const list = [key, ...fileColumns].map((column) => column.at('t0')).join(', ');
  const statement = selectSql(access, { ...spec, locked: true }, list);
  const rows = await fetchRows(access, spec, statement);
  const filesOf = ([, ...stored]: unknown[]): StoredFile[] =>
    fileColumns.flatMap(({ decode }, index) =>
      stored[index] === null ? [] : filesIn(decode(stored[index])),
    );
  const keys = key.operands(rows.map(([stored]) => key.decode(stored)));
  return { keys, files: rows.flatMap(filesOf) };
}

/** The database cascades by itself, but knows nothing of the files that those rows hold. */
async function removeCascadedFiles(
  access: StoreAccess,
  start: Model,
  keys: unknown[],
): Promise<void> {
  const seen = new Map([[start, new Set(keys)]]);
  const pending: [Model, unknown[]][] = [[start, keys]];
  for (const [parent, parentKeys] of pending) {
    for (const relation of referrers(parent, 'cascade')) {
      const { model } = relation;
      if (!reachesFiles(model)) continue;
      const children = everyRow(access.tables.of(model), [pointingTo(relation, parentKeys)]);
      const found = await lockRows(access, unordered(children));
      await removeFiles(access, found.files);
      const known = seen.get(model) ?? new Set();
      seen.set(model, known);
      const fresh = found.keys.filter((key) => !known.has(key) && known.add(key));
      if (fresh.length > 0) pending.push([model, fresh]);
    }
  }
}

/** Names the relation that blocks a delete, if the caller can see one of the blocking rows. */
async function describeObstacle(
  access: StoreAccess,
  model: Model,
  keys: unknown[],
): Promise<string> {
  for (const relation of referrers(model, 'restrict')) {
    if (await access.query(relation.model, [pointingTo(relation, keys)]).exists()) {
      return `${relation.model.name}.${relation.name} still refers to it`;
    }
  }
  return 'other rows still depend on it';
}

function refusal(model: Model, obstacle: string): Error {
  return protectedError(`The ${model.name} cannot be deleted: ${obstacle}.`);
}

/** No constraint points at a table that specset did not make, so `onDelete` is done here. */
async function releaseReferrers(access: StoreAccess, model: Model, keys: unknown[]): Promise<void> {
  for (const relation of model.referrers) {
    if (relation.kind === 'table') {
      if (!relation.makesTable && !relation.inverse?.makesTable) continue;
      const { text, values } = access.tables.anyOf(quote(relation.far), keys);
      await access.write(`DELETE FROM ${quote(relation.table)} WHERE ${text}`, values);
    } else if (relation.model.managed) {
      const rows = access.query(relation.model, [pointingTo(relation, keys)]).unscoped();
      if (relation.onDelete === 'cascade') {
        await rows.delete();
      } else if (relation.onDelete === 'set null') {
        await rows.update({ [relation.name]: null });
      } else if (await rows.exists()) {
        throw refusal(model, await describeObstacle(access, model, keys));
      }
    }
  }
}

export function deleteRows(outer: StoreAccess, spec: QuerySpec): Promise<number> {
  const { table } = spec;
  const { model } = table;
  return outer.atomically(async (access) => {
    const { keys, files } = await lockRows(access, spec);
    if (keys.length === 0) return 0;
    await requireOwnKeys(access, table, keys);
    await removeFiles(access, files);
    if (model.managed) await removeCascadedFiles(access.unscoped(), model, keys);
    else await releaseReferrers(access, model, keys);
    const { text, values } = access.tables.among(table.key, 't0', keys);
    try {
      await access.write(`DELETE FROM ${table.quoted} AS t0 WHERE ${text}`, values);
    } catch (error) {
      if (!(error instanceof ConstraintError)) throw error;
      throw refusal(model, await describeObstacle(access, model, keys));
    }
    return keys.length;
  });
}
