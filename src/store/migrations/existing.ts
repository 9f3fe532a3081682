// Reads the tables, columns, indexes and foreign keys that a database really has.
import type { Connection, DialectName } from '../driver.js';

export interface ExistingColumn {
  readonly name: string;
  /** As declared, in lower case: `varchar(40)`. */
  readonly type: string;
  readonly notNull: boolean;
  /** The SQL of the default, if there is one. */
  readonly default: string | null;
  /** The database works the value out from other columns. */
  readonly generated: boolean;
  /** The database numbers new rows. */
  readonly serial: boolean;
  /** The values of a PostgreSQL enum. */
  readonly labels?: readonly string[] | null;
}

interface ExistingIndex {
  readonly name: string;
  /** Unique over all rows, and on plain columns. */
  readonly unique: boolean;
  readonly columns: readonly string[];
  /** On PostgreSQL, the state of a build beside writes that has not ended well. */
  readonly unfinished?: 'running' | 'stopped' | null;
}

export interface ExistingForeignKey {
  readonly columns: readonly string[];
  readonly table: string;
  /** Empty where the other table's primary key is meant. */
  readonly targets: readonly string[];
  readonly onDelete: string;
}

export interface ExistingTable {
  readonly name: string;
  readonly view: boolean;
  /** Empty for a broken view, or a virtual table whose module is missing. */
  readonly columns: readonly ExistingColumn[];
  readonly primaryKey: readonly string[];
  readonly indexes: readonly ExistingIndex[];
  readonly foreignKeys: readonly ExistingForeignKey[];
  /** On PostgreSQL: it is in a later schema of the search path than the one that specset writes to. */
  readonly elsewhere?: boolean;
  /** On PostgreSQL, the names of its triggers. */
  readonly triggers?: readonly string[];
  /** On PostgreSQL, the constraints that older rows have not been checked against. */
  readonly unvalidated?: readonly string[];
}

const postgresNames = (table: string, numbers: string): string => `array(
  SELECT a.attname FROM unnest(${numbers}) WITH ORDINALITY k(number, position)
  JOIN pg_attribute a ON a.attrelid = ${table} AND a.attnum = k.number ORDER BY k.position)`;

// Given a table, `pg_get_expr` would lock it. Only a generated column's expression needs one.
const POSTGRES_DEFAULT =
  "CASE WHEN a.attgenerated = '' THEN pg_get_expr(d.adbin, 0) ELSE 'GENERATED' END";

const POSTGRES_TABLES = `SELECT json_build_object(
  'name', t.relname, 'view', t.relkind IN ('v', 'm'), 'elsewhere', s.nspname <> current_schema(),
  'triggers', array(SELECT tgname FROM pg_trigger WHERE tgrelid = t.oid AND NOT tgisinternal ORDER BY 1),
  'unvalidated', array(SELECT conname FROM pg_constraint WHERE conrelid = t.oid AND NOT convalidated),
  'columns', array(
    SELECT json_build_object(
      'name', a.attname,
      'type', CASE WHEN y.typtype = 'd' THEN format_type(y.typbasetype, y.typtypmod)
        ELSE format_type(a.atttypid, a.atttypmod) END,
      'notNull', a.attnotnull, 'default', ${POSTGRES_DEFAULT},
      'generated', a.attgenerated <> '',
      'serial', a.attidentity <> '' OR coalesce(${POSTGRES_DEFAULT} LIKE 'nextval(%', false),
      'labels', (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = y.oid))
    FROM pg_attribute a JOIN pg_type y ON y.oid = a.atttypid
    LEFT JOIN pg_attrdef d ON d.adrelid = t.oid AND d.adnum = a.attnum
    WHERE a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum),
  'primaryKey', ${postgresNames('t.oid', "(SELECT conkey FROM pg_constraint WHERE conrelid = t.oid AND contype = 'p')")},
  'indexes', array(
    SELECT json_build_object(
      'name', n.relname, 'unique', i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL,
      'unfinished', CASE WHEN i.indisvalid THEN NULL
        WHEN n.oid IN (SELECT index_relid FROM pg_stat_progress_create_index WHERE datname = current_database())
        THEN 'running' ELSE 'stopped' END,
      'columns', ${postgresNames('t.oid', '(i.indkey::int2[])[0:i.indnkeyatts - 1]')})
    FROM pg_index i JOIN pg_class n ON n.oid = i.indexrelid
    WHERE i.indrelid = t.oid AND NOT i.indisprimary ORDER BY n.relname),
  'foreignKeys', array(
    SELECT json_build_object(
      'columns', ${postgresNames('t.oid', 'f.conkey')},
      'table', CASE WHEN o.relnamespace = t.relnamespace THEN o.relname::text ELSE o.oid::regclass::text END,
      'targets', ${postgresNames('o.oid', 'f.confkey')},
      'onDelete', CASE f.confdeltype WHEN 'c' THEN 'cascade' WHEN 'n' THEN 'set null' ELSE 'restrict' END)
    FROM pg_constraint f JOIN pg_class o ON o.oid = f.confrelid
    WHERE f.conrelid = t.oid AND f.contype = 'f' AND f.conparentid = 0 ORDER BY f.conname))::text
FROM pg_class t JOIN pg_namespace s ON s.oid = t.relnamespace
WHERE s.nspname = ANY (current_schemas(false)) AND pg_table_is_visible(t.oid)
  AND t.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT t.relispartition
ORDER BY t.relname`;

const SQLITE_TABLES = `SELECT name, type, wr FROM pragma_table_list
WHERE schema = 'main' AND type <> 'shadow' AND substr(name, 1, 7) <> 'sqlite_' ORDER BY name`;
const SQLITE_COLUMNS = `SELECT name, lower(type), "notnull", dflt_value, pk, hidden
FROM pragma_table_xinfo(?) WHERE hidden <> 1`;
const SQLITE_INDEXES = `SELECT l.name, l."unique" AND NOT l.partial AND min(i.cid) >= 0,
  json_group_array(i.name ORDER BY i.seqno)
FROM pragma_index_list(?) l, pragma_index_info(l.name) i WHERE l.origin <> 'pk' GROUP BY l.name`;
const SQLITE_FOREIGN_KEYS = `SELECT json_group_array("from" ORDER BY seq), "table",
  json_group_array("to" ORDER BY seq) FILTER (WHERE "to" IS NOT NULL), lower(on_delete)
FROM pragma_foreign_key_list(?) GROUP BY id`;

const parseNames = (json: unknown): string[] => JSON.parse(json as string) as string[];

async function sqliteTable(
  db: Connection,
  [name, type, noRowid]: unknown[],
): Promise<ExistingTable> {
  let columns: unknown[][] = [];
  try {
    columns = await db.run(SQLITE_COLUMNS, [name]);
  } catch (error) {
    if (type === 'table') throw error;
  }
  const keys = columns.filter((row) => Number(row[4])).sort((a, b) => Number(a[4]) - Number(b[4]));
  const isRowid = (row: unknown[]): boolean =>
    keys.length === 1 && keys[0] === row && row[1] === 'integer' && !Number(noRowid);
  return {
    name: name as string,
    view: type === 'view',
    columns: columns.map((row) => ({
      name: row[0] as string,
      type: row[1] as string,
      notNull: Boolean(Number(row[2])),
      default: row[3] as string | null,
      generated: Number(row[5]) > 1,
      serial: isRowid(row),
    })),
    primaryKey: keys.map(([column]) => column as string),
    indexes: (await db.run(SQLITE_INDEXES, [name])).map(([index, unique, names]) => ({
      name: index as string,
      unique: Boolean(Number(unique)),
      columns: parseNames(names),
    })),
    foreignKeys: (await db.run(SQLITE_FOREIGN_KEYS, [name])).map(([from, table, to, onDelete]) => ({
      columns: parseNames(from),
      table: table as string,
      targets: parseNames(to),
      onDelete: onDelete as string,
    })),
  };
}

/** The tables and views that a statement can name, whoever made them. */
export async function reachableTables(
  db: Connection,
  dialect: DialectName,
): Promise<ExistingTable[]> {
  if (dialect === 'postgres') {
    const rows = await db.run(POSTGRES_TABLES);
    return rows.map(([json]) => JSON.parse(json as string) as ExistingTable);
  }
  const tables = [];
  for (const row of await db.run(SQLITE_TABLES)) tables.push(await sqliteTable(db, row));
  return tables;
}

/** Those of them that are where specset makes its own. */
export async function existingTables(
  db: Connection,
  dialect: DialectName,
): Promise<ExistingTable[]> {
  return (await reachableTables(db, dialect)).filter(({ elsewhere }) => !elsewhere);
}

/** Finds a table or column as the database would: SQLite ignores case. */
export function findBySqlName<Item extends { readonly name: string }>(
  items: readonly Item[],
  name: string,
  dialect: DialectName,
): Item | undefined {
  const folded = dialect === 'sqlite' ? name.toLowerCase() : undefined;
  return (
    items.find((item) => item.name === name) ??
    items.find((item) => item.name.toLowerCase() === folded)
  );
}
