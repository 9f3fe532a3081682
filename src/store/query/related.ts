// Loads or counts the related rows of many rows in one statement.
import type { Row } from '../../document/register.js';
import type { Where } from '../database.js';
import type { RelatedOptions } from '../internal-api.js';
import type { Relation } from '../model.js';
import { parseWhere } from './conditions.js';
import { orderBy } from './order-by.js';
import { hopOf, type Hop } from './query-paths.js';
import { limitTo } from './select.js';
import { sql, sqlAnd, type SqlFragment } from './sql-fragment.js';
import type { StoreAccess } from './store-access.js';
import type { Tables } from './tables.js';
import { allHold, inScope } from './where-clause.js';

/** Holds for the rows of `t0` that belong to any of these values of the owners. */
function linkedTo(tables: Tables, hop: Hop, links: unknown[]): SqlFragment {
  const { codec, placeholder } = hop.outer;
  const link = codec.comparable(hop.inner('t0'));
  return links.length === 1
    ? { text: `${link} = ${placeholder}`, values: links }
    : tables.anyOf(link, links, placeholder);
}

export async function loadRelated(
  access: StoreAccess,
  relation: Relation,
  owners: readonly Row[],
  { limit, only }: RelatedOptions,
): Promise<Map<unknown, Row[]>> {
  const { tables } = access;
  const hop = hopOf(tables, relation);
  const target = tables.of(relation.target);
  const byOwner = new Map<unknown, Row[]>();

  // Owners that hold the same value share one list.
  const lists = new Map<unknown, Row[]>();
  const listOfOwner = owners.map((owner) => {
    const value = hop.outer.of(owner) ?? null;
    const link = value === null ? undefined : hop.outer.operand(value);
    if (link !== undefined && !lists.has(link)) lists.set(link, []);
    return lists.get(link);
  });
  if (lists.size === 0) return byOwner;

  const linked = linkedTo(tables, hop, [...lists.keys()]);
  const { list, columns, read } = only ? target.briefReader(only.name) : target.reader();
  let statement = sql`SELECT ${list}, ${hop.inner('t0')} FROM ${hop.from('t0')} WHERE ${sqlAnd([inScope(access, target.model, 0), linked])}`;
  if (relation.many) statement = sql`${statement}${orderBy(access, target.defaultOrder())}`;
  if (limit !== undefined) statement = sql`${statement}${limitTo(limit)}`;

  for (const stored of await access.run(statement.text, statement.values)) {
    lists.get(hop.outer.operand(hop.outer.decode(stored[columns.length])))?.push(read(stored));
  }
  const keyName = relation.model.key?.name;
  owners.forEach((owner, index) => {
    const rows = listOfOwner[index];
    if (rows?.length) byOwner.set(keyName === undefined ? owner : owner[keyName], rows);
  });
  return byOwner;
}

/** For each owner, how many of its related rows are in scope and meet the conditions. */
export async function countRelated(
  access: StoreAccess,
  relation: Relation,
  owners: readonly Row[],
  conditions: Where,
): Promise<number[]> {
  const { tables } = access;
  const hop = hopOf(tables, relation);
  const links = owners.map((owner) => hop.outer.operand(hop.outer.of(owner)));
  const where = sqlAnd([
    inScope(access, relation.target, 0),
    linkedTo(tables, hop, [...new Set(links)]),
    allHold(access, parseWhere(tables, tables.of(relation.target), conditions), 0),
  ]);
  const link = hop.inner('t0');
  const { text, values } =
    sql`SELECT ${link}, count(*) FROM ${hop.from('t0')} WHERE ${where} GROUP BY ${link}`;
  const counts = new Map<unknown, number>();
  for (const [stored, count] of await access.run(text, values)) {
    counts.set(hop.outer.operand(hop.outer.decode(stored)), count as number);
  }
  return links.map((each) => counts.get(each) ?? 0);
}
