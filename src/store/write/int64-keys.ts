// An int64 key is stored as it is written, so that it names its row in the way that the client wrote it.
import { isInt64 } from '../model.js';
import type { StoreAccess } from '../query/store-access.js';
import type { Table } from '../query/tables.js';
import type { PendingWrite } from './pending-write.js';
import { reachable } from './write-checks.js';

/** Adds a fault for each new key whose number is taken in another spelling, as `007` is by `7`. */
export async function checkInt64Keys(
  access: StoreAccess,
  table: Table,
  writes: readonly PendingWrite[],
): Promise<void> {
  const { key, model } = table;
  const { order } = key.codec;
  if (!order || !isInt64(model.key!)) return;
  const given = writes.filter((write) => !write.needsKey && write.columns.has(key));
  if (given.length === 0) return;
  const numbers = given.map((write) => order.operand(write.columns.get(key)));
  const stored = await reachable(access.unscoped(), table, ({ tables }) =>
    tables.anyOf(key.sortableAt('t0'), numbers),
  );
  const taken = new Set([...stored].map(order.operand));
  for (const [index, write] of given.entries()) {
    // The same spelling is left to the database's own constraint.
    if (taken.has(numbers[index]) && !stored.has(write.columns.get(key))) {
      const message = `Another ${model.name} has this ${key.name}.`;
      write.addFault(key.name, { code: 'unique', message });
    }
    taken.add(numbers[index]);
  }
}
