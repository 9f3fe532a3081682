import { setupError } from '../../document/diagnostics.js';
import { claimName } from '../../util/text.js';
import type { Driver } from '../driver.js';
import { inTransaction } from '../meta.js';
import { existingTables } from '../migrations/existing.js';
import { asciiName, modelName } from './document-names.js';
import { foldJoinTables, linkTables } from './foreign-keys.js';
import { widenIntegers } from './long-integers.js';
import { modelSchema, type OpenApiObject } from './model-schema.js';
import { mapTable, type MappedTable } from './table-mapping.js';
import { PARAMETERS, pathItemsOf } from './table-operations.js';

export interface Inspection {
  /** OpenAPI 3.1 as plain data in which no object occurs twice, so that YAML needs no aliases. */
  readonly document: OpenApiObject;
  readonly report: {
    readonly models: readonly { name: string; table: string; path: string }[];
    /** What was hidden or could not be mapped, a sentence each. */
    readonly notes: readonly string[];
  };
}

function limitationOf({ table, key, creatable }: MappedTable, write: boolean): string | undefined {
  if (key) {
    if (!write || creatable) return undefined;
    return `Rows of "${table.name}" cannot be created, because a column that is left out needs a value.`;
  }
  const lack = table.primaryKey.length > 1 ? 'has a key of several columns' : 'has no usable key';
  return `${table.view ? 'View' : 'Table'} "${table.name}" ${lack}, so it can only be listed.`;
}

/** Writes a document that serves an existing database as it is. It only reads. */
export async function inspectDatabase(
  driver: Driver,
  { write = false, title = 'Database' }: { write?: boolean; title?: string } = {},
): Promise<Inspection> {
  const { dialect } = driver;
  const existing = await inTransaction(driver, 'snapshot', (db) => existingTables(db, dialect));
  const notes: string[] = [];
  const readable = existing
    .filter(({ name }) => !/^specset_/i.test(name))
    .map((table) => mapTable(table, dialect, notes))
    .filter(({ table, properties }) => {
      if (properties.length === 0) notes.push(`"${table.name}" has no column that can be served.`);
      return properties.length > 0;
    });
  if (readable.length === 0) {
    throw setupError('inspect_nothing', {
      message: ['The database has no tables to serve.', ...notes].join(' '),
      fix: 'Check the database URL. On PostgreSQL, only the first schema of the search path is read.',
    });
  }
  for (const mapped of readable) await widenIntegers(driver, mapped, notes);
  linkTables(readable, dialect, notes);
  const served = foldJoinTables(readable);
  notes.push(...served.flatMap((mapped) => limitationOf(mapped, write) ?? []));

  const [takenModels, takenPaths] = [new Set<string>(), new Set(['docs'])];
  const names = new Map(
    served.map((each) => [each, claimName(takenModels, modelName(each.table.name), '')]),
  );
  const entries = [...names].map(([mapped, name]) => {
    return { mapped, name, collection: claimName(takenPaths, asciiName(mapped.table.name)) };
  });
  const document = {
    openapi: '3.1.0',
    info: { title, version: '1.0.0' },
    security: [],
    paths: Object.fromEntries(
      entries.flatMap(({ mapped, name, collection }) =>
        Object.entries(pathItemsOf(mapped, collection, name, write)),
      ),
    ),
    components: {
      parameters: PARAMETERS,
      schemas: Object.fromEntries(
        entries.map(({ mapped, name }) => [name, modelSchema(mapped, names)]),
      ),
    },
  };
  const models = entries.map(({ mapped, name, collection }) => {
    return { name, table: mapped.table.name, path: `/${collection}` };
  });
  return {
    document: JSON.parse(JSON.stringify(document)) as OpenApiObject,
    report: { models, notes },
  };
}
