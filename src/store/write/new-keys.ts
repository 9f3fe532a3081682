// Gives new rows the keys that neither the client nor the database's own sequence gives.
import { ApiError } from '../../http/errors.js';
import type { Connection } from '../driver.js';
import { wantedTables } from '../migrations/table-layout.js';
import type { StoreAccess } from '../query/store-access.js';
import type { Table } from '../query/tables.js';
import { counterSetting, greatestKey, lastKey } from '../transfer/sequences.js';
import { keyCounterOf, randomValueFor, type KeyCounter } from '../values/made-values.js';
import type { PendingWrite } from './pending-write.js';
import { reachable, withKeys } from './write-checks.js';

/** A schema may allow few keys, so each round asks about this many more than are needed. */
const SPARE_KEYS = 50;
const MAX_ROUNDS = 100;
/** A random key of this length is taken to be new. */
const UNREPEATABLE = 32;

/** `count` of the keys that `next` gives, which no row has. */
async function freeKeys(
  access: StoreAccess,
  table: Table,
  count: number,
  next: () => string | undefined,
): Promise<string[]> {
  const free = new Set<string>();
  for (let round = 0; round < MAX_ROUNDS && free.size < count; round++) {
    const length = count - free.size + (round > 0 ? SPARE_KEYS : 0);
    const keys = Array.from({ length }, next).filter((key) => key !== undefined);
    const doubtful = table.key.operands(keys.filter((key) => key.length < UNREPEATABLE));
    const taken =
      doubtful.length > 0
        ? await reachable(access.unscoped(), table, withKeys(table, doubtful))
        : undefined;
    for (const key of keys) if (!taken?.has(table.key.operand(key))) free.add(key);
    if (keys.length < length) break;
  }
  if (free.size >= count) return [...free].slice(0, count);
  const { name, key } = table.model;
  throw new ApiError(409, 'keys_exhausted', `No unused ${key!.name} is left for a new ${name}.`);
}

/** The counter's row stays locked until the transaction ends, so no two rows get the same key. */
async function countedKeys(
  access: StoreAccess,
  table: Table,
  count: number,
  counter: KeyCounter,
): Promise<string[]> {
  const { model } = table;
  const { dialect } = access.tables;
  const db: Pick<Connection, 'run'> = { run: (sql, values) => access.write(sql, values) };
  const name = counterSetting(model.table);
  const lock = `INSERT INTO specset_meta (name, value) VALUES (?, '0')
    ON CONFLICT (name) DO UPDATE SET value = specset_meta.value RETURNING value`;
  const given = model.managed ? BigInt((await db.run(lock, [name]))[0]![0] as string) : 0n;
  const held =
    model.keySource === 'serial'
      ? BigInt(await lastKey(db, dialect, wantedTables(new Map([[model.name, model]]))[0]!.table))
      : await greatestKey(db, dialect, table.key);
  let last: bigint | undefined = given > held ? given : held;
  const keys = await freeKeys(access, table, count, () => {
    last = last === undefined ? last : counter(last);
    return last?.toString();
  });
  const advance = 'UPDATE specset_meta SET value = ? WHERE name = ?';
  if (model.managed) await db.run(advance, [keys.at(-1), name]);
  return keys;
}

export async function makeKeys(
  access: StoreAccess,
  table: Table,
  writes: readonly PendingWrite[],
): Promise<void> {
  const keyless = writes.filter(({ needsKey }) => needsKey);
  if (keyless.length === 0) return;
  const key = table.model.key!;
  const counter = keyCounterOf(key);
  const keys = await (counter
    ? countedKeys(access, table, keyless.length, counter)
    : freeKeys(access, table, keyless.length, () => randomValueFor(key.schema)));
  keyless.forEach((write, index) => write.set(table.key, keys[index]));
}
