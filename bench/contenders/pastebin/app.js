import { join } from 'node:path';
import { createJiti } from 'jiti';
import { createApp } from '../../../dist/index.js';

const ROOT = join(import.meta.dirname, '../../..');

/** The pastebin of this repository, with its own document and handlers. */
export async function createPastebin({ database, salt }) {
  const jiti = createJiti(import.meta.url);
  return createApp({
    document: join(ROOT, 'openapi/openapi.yaml'),
    viewsets: {
      snippets: await jiti.import(join(ROOT, 'handlers/snippets.ts'), { default: true }),
    },
    database,
    hashids: { salt },
    logger: false,
  });
}
