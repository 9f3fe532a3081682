// Turns the foreign keys and join tables of an inspected database into relations.
import { claimName } from '../../util/text.js';
import type { DialectName } from '../driver.js';
import { findBySqlName, type ExistingForeignKey } from '../migrations/existing.js';
import { asciiName } from './document-names.js';
import type { MappedTable } from './table-mapping.js';

/** Makes a relation of a foreign key, or says why it cannot be one. */
function link(
  from: MappedTable,
  { columns, table, targets, onDelete }: ExistingForeignKey,
  all: readonly MappedTable[],
  dialect: DialectName,
): string | undefined {
  if (columns.length > 1) return 'it has several columns';
  const property = from.properties.find(({ column }) => column.name === columns[0]);
  if (!property) return 'its column is left out';
  if (property === from.key) return "its column is also the table's key";
  const targetTable = findBySqlName(
    all.map((each) => each.table),
    table,
    dialect,
  );
  const target = all.find((each) => each.table === targetTable);
  if (!target) return 'that table is not served';
  const column = findBySqlName(
    target.table.columns,
    targets[0] ?? target.table.primaryKey[0] ?? '',
    dialect,
  );
  if (!target.key || target.key.column !== column) return "it does not point to that table's key";
  property.relation = { target, onDelete };
  property.schema = target.key.schema;
  return undefined;
}

export function linkTables(
  all: readonly MappedTable[],
  dialect: DialectName,
  notes: string[],
): void {
  for (const from of all) {
    for (const foreignKey of from.table.foreignKeys) {
      const reason = link(from, foreignKey, all, dialect);
      if (reason === undefined) continue;
      const source = `"${from.table.name}" (${foreignKey.columns.join(', ')})`;
      notes.push(
        `The foreign key from ${source} to "${foreignKey.table}" is not a relation, because ${reason}.`,
      );
    }
  }
}

/** Turns each table of two foreign keys and nothing else into a list on the first one's model. */
export function foldJoinTables(all: readonly MappedTable[]): MappedTable[] {
  return all.filter(({ table, properties: [near, far], key }) => {
    const { columns, primaryKey } = table;
    if (key || columns.length !== 2 || primaryKey.length !== 2) return true;
    if (!near?.relation || !far?.relation) return true;
    const [owner, target] = [near.relation.target, far.relation.target];
    const taken = new Set([...owner.properties.map(({ name }) => name), ...owner.members.keys()]);
    const name = claimName(taken, asciiName(owner === target ? table.name : target.table.name));
    owner.members.set(name, {
      target,
      table: table.name,
      from: near.column.name,
      to: far.column.name,
    });
    return false;
  });
}
