import Sqlite from 'better-sqlite3';
import { serve, settings } from '../shared.js';
import { pastebin, SELECT } from './routes.js';

const db = new Sqlite(settings.database.replace('sqlite:', ''));
// As durable as specset's: each commit is on the disk before it is answered.
db.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON');

const count = db.prepare('SELECT count(*) FROM snippet').pluck();
const page = db.prepare(`${SELECT} ORDER BY s.id LIMIT ? OFFSET ?`);
const one = db.prepare(`${SELECT} WHERE s.id = ?`);
const user = db.prepare(`
  SELECT u.id, u.username FROM specset_credentials c JOIN "user" u ON u.id = c.user_key
  WHERE c.hash = ? AND (c.expires IS NULL OR c.expires > ?)`);
const insert = db.prepare(`
  INSERT INTO snippet (title, code, linenos, language, style, expires, created, owner_id)
  VALUES (?, ?, ?, ?, ?, ?, ?, ?)`);

await serve(
  pastebin({
    page: (limit, offset) => ({ count: count.get(), rows: page.all(limit, offset) }),
    find: (key) => one.get(key),
    userOf: (hash) => user.get(hash, Date.now()),
    insert: ({ title, code, linenos, language, style, expires, created }, { id }) =>
      insert.run(title, code, Number(linenos), language, style, expires, created, id)
        .lastInsertRowid,
  }),
);
