// Reads and changes the members of a to-many relation.
import type { Row } from '../../document/register.js';
import { NotFoundError, ValidationError } from '../../http/errors.js';
import { pointerStep } from '../../util/values.js';
import type { Members } from '../database.js';
import { ConstraintError } from '../drivers/database-errors.js';
import { modelOfRow, type ReverseRelation, type TableRelation } from '../model.js';
import { keyFrom } from '../query/query-column.js';
import { unknownField } from '../query/query-paths.js';
import { sql, SQL_TRUE, sqlAnd } from '../query/sql-fragment.js';
import type { RowPredicate, StoreAccess } from '../query/store-access.js';
import { inScope } from '../query/where-clause.js';
import { quote } from '../sql.js';
import { MISSING_ROW_FAULT, type PendingWrite } from './pending-write.js';
import { keysOf, reachable, requireInScope, withKeys } from './write-checks.js';

type ToMany = ReverseRelation | TableRelation;
type MemberChange = 'add' | 'remove' | 'set';

/** Keeps the rows of the relation's target that belong to this owner. */
function belongingTo(relation: ToMany, owner: Row): RowPredicate {
  return ({ tables }) => {
    const table = tables.of(relation.model);
    const ownerKey = keysOf(table, [owner]);
    if (relation.kind === 'reverse') {
      return tables.among(tables.column(relation.via), 't0', ownerKey);
    }
    const near = tables.among(table.key, 't1', ownerKey);
    const links = `${quote(relation.table)} j JOIN ${table.quoted} t1 ON ${table.key.at('t1')} = j.${quote(relation.near)}`;
    return sql`${tables.of(relation.target).key.at('t0')} IN (SELECT j.${quote(relation.far)} FROM ${links} WHERE ${near})`;
  };
}

/** Holds only while the owner is in the caller's scope: a row that looks absent has no members. */
function ownerInScope({ model }: ToMany, owner: Row): RowPredicate {
  return (context) => {
    const scope = inScope(context, model, 1);
    if (scope === SQL_TRUE) return SQL_TRUE;
    const table = context.tables.of(model);
    const isOwner = context.tables.among(table.key, 't1', keysOf(table, [owner]));
    return sql`EXISTS (SELECT 1 FROM ${table.quoted} t1 WHERE ${sqlAnd([isOwner, scope])})`;
  };
}

async function link(
  access: StoreAccess,
  relation: ToMany,
  owner: Row,
  keys: unknown[],
): Promise<void> {
  const { tables } = access;
  const [own, target] = [tables.of(relation.model), tables.of(relation.target)];
  if (relation.kind === 'reverse') {
    const rows = access.query(target.model, [withKeys(target, keys)]).unscoped();
    const moved = await rows.update({ [relation.via.name]: owner });
    return requireInScope(access, target, moved);
  }
  const pairs = sqlAnd([
    tables.among(own.key, 't1', keysOf(own, [owner])),
    tables.among(target.key, 't0', keys),
  ]);
  const { text, values } =
    sql`INSERT INTO ${quote(relation.table)} (${quote(relation.near)}, ${quote(relation.far)}) SELECT ${own.key.at('t1')}, ${target.key.at('t0')} FROM ${own.quoted} t1, ${target.quoted} t0 WHERE ${pairs} ON CONFLICT DO NOTHING`;
  await access.write(text, values);
}

async function unlink(
  access: StoreAccess,
  relation: ToMany,
  owner: Row,
  keys: unknown[],
): Promise<void> {
  const { tables } = access;
  const [own, target] = [tables.of(relation.model), tables.of(relation.target)];
  if (relation.kind === 'reverse') {
    await access
      .query(target.model, [withKeys(target, keys)])
      .update({ [relation.via.name]: null });
    return;
  }
  const pairs = sqlAnd([
    tables.anyOf(
      own.key.codec.comparable(quote(relation.near)),
      keysOf(own, [owner]),
      own.key.placeholder,
    ),
    tables.anyOf(target.key.codec.comparable(quote(relation.far)), keys, target.key.placeholder),
  ]);
  await access.write(`DELETE FROM ${quote(relation.table)} WHERE ${pairs.text}`, pairs.values);
}

/** Members outside the caller's scope look absent: they cannot be named, and are left alone. */
async function changeMembers(
  access: StoreAccess,
  relation: ToMany,
  owner: Row,
  change: MemberChange,
  members: readonly unknown[],
  rowPointer = '',
): Promise<void> {
  const target = access.tables.of(relation.target);
  const pointer = rowPointer + pointerStep(relation.name);
  const named = members.map((member) => target.key.operand(keyFrom(member, target.model)));
  const keys = new Set<unknown>(named.filter((key) => key !== undefined));

  if (change !== 'remove' && named.length > 0) {
    const found = await reachable(access, target, withKeys(target, [...keys]));
    const faults = named.flatMap((key, index) =>
      found.has(key)
        ? []
        : { ...MISSING_ROW_FAULT, pointer: relation.many ? `${pointer}/${index}` : pointer },
    );
    if (faults.length > 0) throw new ValidationError(faults);
  }
  const current = await reachable(access, target, belongingTo(relation, owner));
  const leaving =
    change === 'add' ? [] : [...current].filter((key) => keys.has(key) === (change === 'remove'));
  const joining = change === 'remove' ? [] : [...keys].filter((key) => !current.has(key));

  if (leaving.length > 0 && relation.kind === 'reverse' && !relation.via.optional) {
    const message = `Each ${target.model.name} needs its ${relation.via.name}: move or delete it instead.`;
    throw new ValidationError({ pointer, code: 'protected', message });
  }
  try {
    if (leaving.length > 0) await unlink(access, relation, owner, leaving);
    if (joining.length > 0) await link(access, relation, owner, joining);
  } catch (error) {
    const vanished = error instanceof ConstraintError && error.kind === 'foreign key';
    throw vanished ? new ValidationError({ ...MISSING_ROW_FAULT, pointer }) : error;
  }
}

/** Sets the to-many relations that were among the values of a create or an update. */
export async function setPendingMembers(
  access: StoreAccess,
  write: PendingWrite,
  owner: Row,
): Promise<void> {
  for (const [relation, members] of write.members) {
    await changeMembers(access, relation, owner, 'set', members, write.pointer);
  }
}

export function toManyOf(rows: readonly object[], name: string): ToMany {
  const model = modelOfRow(rows[0]);
  if (!model || rows.some((row) => modelOfRow(row) !== model)) {
    throw new TypeError('Members belong to a row that a query gave, or to rows of one model.');
  }
  const field = model.fields.get(name);
  if (!field) throw unknownField(model, name);
  const relation = field.kind === 'source' && field.path.length === 1 ? field.path[0]! : field;
  if (relation.kind === 'reverse' || relation.kind === 'table') return relation;
  throw new TypeError(`${model.name}.${name} is not a relation with members.`);
}

export function relationMembers(outer: StoreAccess, row: object, name: string): Members {
  const relation = toManyOf([row], name);
  const owner = row as Row;
  const table = outer.tables.of(relation.model);
  const save = (change: MemberChange, members: readonly unknown[]): Promise<void> =>
    outer.atomically(async (access) => {
      // Locking the owner makes concurrent changes to its members run one after another.
      const self = access.query(table.model, [withKeys(table, keysOf(table, [owner]))]);
      if (!(await self.forUpdate().exists())) throw new NotFoundError();
      await changeMembers(access, relation, owner, change, members);
      await requireInScope(access, table, [owner]);
    });
  const apply: typeof save = (change, members) =>
    outer.tracked(`${table.model.name}.${name}.${change}()`, save(change, members));
  return {
    query: () =>
      outer.query(relation.target, [belongingTo(relation, owner), ownerInScope(relation, owner)]),
    add: (...members) => apply('add', members),
    remove: (...members) => apply('remove', members),
    set: (members) => apply('set', members),
  };
}
