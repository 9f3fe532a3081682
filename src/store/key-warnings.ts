// Names at start-up the keys that cannot do their job.
import type { Diagnostics } from '../document/diagnostics.js';
import type { Hashids } from './internal-api.js';
import type { Catalog, ColumnField } from './model.js';
import type { UnmanagedTables } from './unmanaged-tables.js';
import { fitsText, isPublicId, keyCounterOf, randomMakerOf } from './values/made-values.js';

/** Whether the server makes values for the field, and they do not fit its schema. */
function isMadeUnfit(field: ColumnField, unmanaged: UnmanagedTables, hashids: Hashids): boolean {
  const { model, schema } = field;
  if (field !== model.key) return isPublicId(field) && !randomMakerOf(schema);
  if (field.hashid) return ![1, 2, 3].every((key) => fitsText(schema, hashids.encode(model, key)));
  if (model.keySource === 'client' || unmanaged.fills(field)) return false;
  const counter = keyCounterOf(field);
  return counter ? counter(0n) === undefined : model.keySource === 'made' && !randomMakerOf(schema);
}

export function warnOfKeys(
  catalog: Catalog,
  unmanaged: UnmanagedTables,
  hashids: Hashids,
  diagnostics: Diagnostics,
): void {
  for (const model of catalog.values()) {
    for (const field of model.stored) {
      if (field.kind !== 'column' || !isMadeUnfit(field, unmanaged, hashids)) continue;
      diagnostics.warn('made_value_unfit', {
        message: `The server makes ${model.name}.${field.name}, but can make no value that fits its schema.`,
        fix: 'Loosen its format, pattern or bounds, have clients send it, or set it in "performCreate".',
        at: field.schema,
      });
    }
    const table = unmanaged.withoutUniqueKey(model);
    if (!table || table.view) continue;
    const primary = table.primaryKey.join(', ');
    diagnostics.warn('key_not_unique', {
      message: `${model.name}.${model.key!.name} is its key, but is not unique in table "${table.name}"${primary && `, whose primary key is (${primary})`}. Rows that share a key cannot be changed or deleted.`,
      fix: 'Name a unique column in "x-model: { key }", or give "key: false" to only list the rows.',
      at: model.key!.schema,
    });
  }
}
