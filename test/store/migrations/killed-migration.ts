// Drops and retypes columns of the given database, and dies just before it would record that.
import { Diagnostics } from '../../../src/document/diagnostics.js';
import { loadApi } from '../../../src/document/load-api.js';
import { buildCatalog } from '../../../src/store/catalog/build.js';
import { openDriver } from '../../../src/store/drivers/open.js';
import { applyMigration, planMigration } from '../../../src/store/migrations/migrator.js';

const Book = { 'x-model': true, properties: { pages: { type: 'integer' } } };
const document = {
  openapi: '3.1.0',
  info: { title: 'Test', version: '1' },
  paths: {},
  components: { schemas: { Book } },
};
const catalog = buildCatalog([await loadApi(document, {}, new Diagnostics())], new Diagnostics());
const driver = await openDriver(process.argv[2]!, {
  onQuery(sql) {
    if (sql.includes('INSERT INTO specset_meta')) process.kill(process.pid, 'SIGKILL');
  },
});
await applyMigration(driver, catalog, await planMigration(driver, catalog));
await driver.close();
