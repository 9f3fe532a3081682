import pg from 'pg';
import { serve, settings } from '../shared.js';
import { pastebin, SELECT } from './routes.js';

pg.types.setTypeParser(pg.types.builtins.INT8, Number);
const pool = new pg.Pool({ connectionString: settings.database, max: 10 });

/** A statement with a name is prepared once on each connection. */
const prepare =
  (name, text) =>
  async (...values) =>
    (await pool.query({ name, text, values })).rows;

const count = prepare('count', 'SELECT count(*) FROM snippet');
const page = prepare('page', `${SELECT} ORDER BY s.id LIMIT $1 OFFSET $2`);
const one = prepare('one', `${SELECT} WHERE s.id = $1`);

await serve(
  pastebin({
    async page(limit, offset) {
      const [[total], rows] = await Promise.all([count(), page(limit, offset)]);
      return { count: total.count, rows };
    },
    find: async (key) => (await one(key))[0],
  }),
);
