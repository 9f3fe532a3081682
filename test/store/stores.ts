import { onTestFinished } from 'vitest';
import { ValidationError } from '../../src/http/errors.js';
import { openStore, type Session, type Store } from '../../src/store/store.js';
import { catalogOf, model } from './catalogs.js';

type Options = Omit<Parameters<typeof openStore>[0], 'catalog' | 'url'>;

/** A store for these schemas that is closed when the test ends. */
export async function storeFor(
  url: string,
  schemas: string,
  options: Options = {},
): Promise<Store> {
  const store = await openStore({ catalog: await catalogOf(schemas), url, ...options });
  onTestFinished(() => store.close());
  return store;
}

/** What a write was refused for, as `pointer code`. */
export async function faultsOf(write: Promise<unknown>): Promise<string[]> {
  try {
    await write;
    return [];
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    return error.faults.map(({ pointer, code }) => `${pointer} ${code}`);
  }
}

export async function pluck(rows: { all(): Promise<object[]> }, name: string): Promise<unknown[]> {
  return (await rows.all()).map((row) => (row as Record<string, unknown>)[name]);
}

export const LIBRARY =
  model(
    'Author',
    `name: { type: string, x-unique: true }, team: { type: string }, secret: { type: string, format: password },
     mentor: { type: integer, x-relation: { model: Author, onDelete: set null } },
     books: { type: array, readOnly: true, items: { type: integer }, x-relation: { model: Book, inverse: author } }`,
  ) +
  model(
    'Book',
    `title: { type: string }, team: { type: string }, pages: { type: integer }, price: { type: string, format: decimal },
     published: { type: string, format: date-time }, notes: { type: array, items: {} },
     author: { type: integer, x-relation: { model: Author } },
     writer: { type: string, readOnly: true, x-source: author.name },
     tags: { type: array, items: { type: integer }, x-relation: { model: Tag, inverse: books } }`,
    'x-model: { unique: [title, author] }, required: [title]',
  ) +
  model('Tag', 'name: { type: string }, team: { type: string }', 'x-model: { ordering: name }');

/** Keys count from 1 in the order given here. */
export async function fillLibrary(db: Session): Promise<void> {
  await db.query('Author').createMany([
    { id: 1, name: 'ann', team: 'red' },
    { id: 2, name: 'bob', team: 'blue', mentor: 1 },
    { id: 3, name: 'cy', team: 'red', mentor: 2 },
  ]);
  await db.query('Tag').createMany([
    { name: 'sea', team: 'red' },
    { name: 'air', team: 'red' },
    { name: 'war', team: 'blue' },
  ]);
  await db.query('Book').createMany([
    {
      title: 'Été 100%',
      team: 'red',
      pages: 10,
      price: '9.50',
      published: '2024-01-31T23:30:00-01:00',
      author: 1,
      tags: [1, 2, 3],
      notes: ['a', 1],
    },
    {
      title: 'a_b\\c',
      team: 'red',
      pages: 200,
      price: '10',
      published: '2024-02-10T00:00:00Z',
      author: 2,
      tags: [3],
      notes: ['ab', '1'],
    },
    {
      title: 'Zebra',
      team: 'blue',
      pages: 30,
      price: '-2',
      published: '2023-05-01T00:00:00Z',
      author: 1,
      tags: [1],
    },
    { title: 'ΟΔΟΣ', team: 'red' },
  ]);
}
