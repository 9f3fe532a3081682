import type { StoredFile } from '../database.js';
import { ConstraintError } from '../drivers/database-errors.js';
import { filesIn, removeFiles } from '../file-storage.js';
import type { KeptLink, KeyRelation, Model } from '../model.js';
import { everyRow, fetchRows, selectSql, unordered, type QuerySpec } from '../query/select.js';
import type { RowPredicate, StoreAccess } from '../query/store-access.js';
import { quote } from '../sql.js';
import { protectedError } from './constraint-faults.js';
import { requireOwnKeys } from './write-checks.js';

const HAS_COLUMN = {
  sqlite: 'SELECT 1 FROM pragma_table_info(?) WHERE name = ?',
  postgres:
    'SELECT 1 FROM pg_attribute WHERE attrelid = to_regclass(quote_ident(?)) AND attname = ?',
};

function referrers(model: Model, onDelete: KeyRelation['onDelete']): KeyRelation[] {
  return model.referrers.filter(
    (relation): relation is KeyRelation =>
      relation.kind === 'key' && relation.onDelete === onDelete,
  );
}

function pointingTo(relation: KeyRelation, keys: readonly unknown[]): RowPredicate {
  return ({ tables }) => tables.among(tables.column(relation), 't0', keys);
}

const keptLinks = (model: Model, onDelete: KeptLink['onDelete']): KeptLink[] =>
  model.keptLinks?.filter((link) => link.onDelete === onDelete) ?? [];

/** Whether deleting rows of a model can reach files or a kept link, its own or by a cascade. */
function needsFollowing(start: Model): boolean {
  const models = new Set([start]);
  for (const model of models) {
    if (model.stored.some((field) => field.kind === 'column' && field.type === 'file')) return true;
    if (model.keptLinks?.length) return true;
    for (const relation of referrers(model, 'cascade')) models.add(relation.model);
  }
  return false;
}

/** Names the first of these links that points to one of the rows, with the way out. */
async function describeKeptLink(
  access: StoreAccess,
  links: readonly KeptLink[],
  keys: unknown[],
): Promise<string | undefined> {
  for (const { table, column, isTableKept } of links) {
    // Another process may have dropped it since this one started.
    const isThere = await access.run(HAS_COLUMN[access.tables.dialect], [table, column]);
    if (isThere.length === 0) continue;
    const { text, values } = access.tables.anyOf(quote(column), keys);
    const rows = await access.run(`SELECT 1 FROM ${quote(table)} WHERE ${text} LIMIT 1`, values);
    if (rows.length === 0) continue;
    return isTableKept
      ? `table ${table}, which is kept for another version, still depends on it. Drop that table once no version needs it`
      : `column ${table}.${column}, which is kept for another version, still depends on it. "specset migrate --apply" drops that column`;
  }
  return undefined;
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

/**
 * The database cascades by itself, but knows nothing of the files that those rows hold, and would
 * also follow a link that this version lacks. Gives the keys of the rows that it has gone through.
 */
async function followCascades(
  access: StoreAccess,
  start: Model,
  keys: unknown[],
): Promise<[Model, unknown[]][]> {
  const seen = new Map([[start, new Set(keys)]]);
  const pending: [Model, unknown[]][] = [[start, keys]];
  for (const [parent, parentKeys] of pending) {
    const obstacle = await describeKeptLink(access, keptLinks(parent, 'cascade'), parentKeys);
    if (obstacle) throw refusal(start, obstacle);
    for (const relation of referrers(parent, 'cascade')) {
      const { model } = relation;
      if (!needsFollowing(model)) continue;
      const children = everyRow(access.tables.of(model), [pointingTo(relation, parentKeys)]);
      const found = await lockRows(access, unordered(children));
      await removeFiles(access, found.files);
      const known = seen.get(model) ?? new Set();
      seen.set(model, known);
      const fresh = found.keys.filter((key) => !known.has(key) && known.add(key));
      if (fresh.length > 0) pending.push([model, fresh]);
    }
  }
  return pending;
}

/** Names the relation that blocks a delete, if the caller can see one of the blocking rows. */
async function describeObstacle(
  access: StoreAccess,
  model: Model,
  keys: unknown[],
  reached: readonly [Model, unknown[]][] = [],
): Promise<string> {
  for (const relation of referrers(model, 'restrict')) {
    if (await access.query(relation.model, [pointingTo(relation, keys)]).exists()) {
      return `${relation.model.name}.${relation.name} still refers to it`;
    }
  }
  for (const [each, itsKeys] of reached) {
    const obstacle = await describeKeptLink(access, keptLinks(each, 'restrict'), itsKeys);
    if (obstacle) return obstacle;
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
    const reached = model.managed ? await followCascades(access.unscoped(), model, keys) : [];
    if (!model.managed) await releaseReferrers(access, model, keys);
    const { text, values } = access.tables.among(table.key, 't0', keys);
    try {
      await access.write(`DELETE FROM ${table.quoted} AS t0 WHERE ${text}`, values);
    } catch (error) {
      if (!(error instanceof ConstraintError)) throw error;
      throw refusal(model, await describeObstacle(access, model, keys, reached));
    }
    return keys.length;
  });
}
