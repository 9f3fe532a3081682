import { createJiti } from 'jiti';
import { Skip } from './skip.js';

/** Gives `work` the URL of an empty database, in a throwaway cluster like those of the tests. */
export async function withPostgres(work) {
  const support = await createJiti(import.meta.url).import('../../test/support/postgres.ts');
  const cluster = await support.startPostgres().catch((error) => {
    throw new Skip(error.message);
  });
  try {
    return await work(await cluster.newDatabaseUrl());
  } finally {
    await cluster.close();
  }
}
