// Models around M0 that have few routes or none. Row 1 of each is under Ann's, and row 2 under Bob's.
import { isAdmin, isOwnerOrReadOnly } from '../../../src/index.js';
import { id, listOf, model, object, orNull, ref, text, to, whole, type Route } from '../support.js';

export const CARD_WAYS = ['nestedObjects', 'nestedList', 'nestedUpdate'] as const;

const keyOf = (name: string, options = {}) => ({ ...orNull('integer'), ...to(name, options) });
const under = (inverse: string, options = {}) => keyOf('M0', { inverse, ...options });
const partsOf = (name: string) => ({ ...listOf(ref(name)), ...to(name, { inverse: 'parent' }) });

export const satelliteSchemas = {
  Board: model({ id, owner: keyOf('User'), pins: { ...listOf(whole), ...to('M0') } }),
  Card: model({ id, text }),
  Chore: model({ id, done: orNull('boolean'), parent: under('chores') }),
  Ticket: model({ id, parent: under('tickets') }),
  Entry: model({ id, text, parent: under('entries', { onDelete: 'cascade' }) }),
  Remark: model({ id, text, entry: keyOf('Entry') }),
  Reply: model({ id, text, remark: keyOf('Remark') }),
};

export const satelliteProperties = (cards: string) => ({
  cards: { ...listOf(cards === 'nestedObjects' ? ref('Card') : whole), ...to('Card') },
  chores: { ...listOf(whole), ...to('Chore', { inverse: 'parent' }) },
  tickets: partsOf('Ticket'),
  entries: { ...partsOf('Entry'), readOnly: true },
  entry: { oneOf: [whole, ref('Entry'), { type: 'null' }], ...to('Entry') },
  reply: keyOf('Reply'),
});

export const SATELLITE_PATHS = ['entry', 'reply'];

export function satelliteRoutes(cards: string): Record<string, Route> {
  const [card, ticket] = [ref('Card'), ref('Ticket')];
  return {
    ...(cards !== 'nestedObjects' && {
      'GET /m0/{parentId}/cards': { id: 'cards.list', gives: listOf(card) },
      'POST /m0/{parentId}/cards': { id: 'cards.create', body: card, gives: card },
    }),
    ...(cards === 'nestedUpdate' && {
      'PATCH /m0/{parentId}/cards/{id}': { id: 'cards.partialUpdate', body: card, gives: card },
    }),
    'PATCH /chores/{id}': {
      id: 'chores.partialUpdate',
      body: object({ done: orNull('boolean') }),
      gives: ref('Chore'),
    },
    'GET /boards/{id}': { id: 'boards.retrieve', gives: ref('Board') },
    'PUT /boards/{parentId}/pins/{id}': { id: 'pins.add', gives: ref('M0') },
    'POST /tickets': { id: 'tickets.create', body: object({}), gives: ticket },
    'POST /m0/{parentId}/tickets': { id: 'm0Tickets.create', body: ticket, gives: ticket },
    'GET /entries/{entryId}/remarks': { id: 'remarks.list', gives: listOf(ref('Remark')) },
    'GET /remarks/{remarkId}/replies': { id: 'replies.list', gives: listOf(ref('Reply')) },
  };
}

export const satelliteSettings = {
  boards: { permissions: [isOwnerOrReadOnly()] },
  tickets: { fieldPermissions: { parent: { write: [isAdmin] } } },
};

export async function seedSatellites(db) {
  for (const row of [1, 2]) {
    const values = {
      Board: { owner: row },
      Card: { text: 'mine' },
      Chore: { parent: row },
      Entry: { text: 'mine', parent: row },
      Remark: { text: 'mine', entry: row },
      Reply: { text: 'mine', remark: row },
    };
    for (const [name, own] of Object.entries(values)) await db.query(name).create(own);
    await db
      .query('M0')
      .where({ id: row })
      .update({ cards: [row] });
  }
  await db.query('M0').where({ id: 1 }).update({ entry: 2, reply: 2 });
}

export const SATELLITES_WITH_TEXT = ['Card', 'Entry', 'Remark', 'Reply'];

export const GUARDED_SATELLITES = [
  'SELECT * FROM "board_pins"',
  'SELECT * FROM "card" WHERE id = 2',
  'SELECT parent_id FROM "chore" WHERE id = 2',
  'SELECT * FROM "ticket" WHERE parent_id IS NOT NULL',
  'SELECT * FROM "entry" WHERE parent_id = 2 ORDER BY id',
];

export const SATELLITE_READS = [
  '/m0/2/cards',
  '/entries/2/remarks',
  '/remarks/2/replies',
  ...SATELLITE_PATHS.flatMap((name) => [
    `/m0?expand=${name}`,
    `/m0?${name}__text__icontains=SECRET`,
  ]),
];

export const SATELLITE_WRITES: [line: string, body?: unknown][][] = [
  ...[2, { id: 2 }].map((card): [string, unknown?][] => [
    ['PATCH /m0/4', { cards: [card] }],
    ['GET /m0/4/cards'],
    ['PATCH /m0/4/cards/2', { text: 'changed' }],
  ]),
  [['POST /m0/4/cards', { id: 2 }]],
  [['PATCH /m0/4', { chores: [2] }]],
  [['PATCH /m0/4', { tickets: [{}] }]],
  [['POST /m0/4/tickets', {}]],
  [['PUT /boards/2/pins/1']],
  [['PATCH /m0/4', { entry: { text: 'changed', parent: 2 } }]],
];
