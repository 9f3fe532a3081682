// The pastebin's measured routes, as one would write them in Fastify. `store` holds the SQL.
import { createHash, createHmac } from 'node:crypto';
import Fastify from 'fastify';
import Hashids from 'hashids';
import { settings } from '../shared.js';

// Salted as specset salts this model, so that both give the same ids.
const salt = createHmac('sha256', settings.salt).update('model:Snippet').digest('base64url');
const hashids = new Hashids(salt, 8);

const string = { type: 'string' };
const nullable = { type: 'string', nullable: true };
const object = (properties, required = []) => ({ type: 'object', properties, required });
const writable = {
  title: { type: 'string', maxLength: 100, default: '' },
  code: { type: 'string', minLength: 1 },
  linenos: { type: 'boolean', default: false },
  language: {
    type: 'string',
    enum: ['python', 'javascript', 'typescript', 'sql', 'text'],
    default: 'python',
  },
  style: { type: 'string', enum: ['friendly', 'monokai'], default: 'friendly' },
  expires: { ...nullable, format: 'date-time', default: null },
};
const snippet = object({
  url: string,
  id: string,
  ...writable,
  expires: nullable,
  owner: string,
  created: string,
  highlight: string,
});
const SCHEMAS = {
  list: {
    querystring: object({
      page: { type: 'integer', minimum: 1, default: 1 },
      page_size: { type: 'integer', minimum: 1, maximum: 100, default: 10 },
    }),
    response: {
      200: object({
        count: { type: 'integer' },
        next: nullable,
        previous: nullable,
        results: { type: 'array', items: snippet },
      }),
    },
  },
  retrieve: { params: object({ id: string }), response: { 200: snippet } },
  create: { body: object(writable, ['code']), response: { 201: snippet } },
};

const baseOf = ({ protocol, host }) => `${protocol}://${host}/snippets`;

function shown(row, base) {
  const id = hashids.encode(row.id);
  const url = `${base}/${id}`;
  return {
    url,
    id,
    title: row.title,
    code: row.code,
    linenos: Boolean(row.linenos),
    language: row.language,
    style: row.style,
    expires: row.expires,
    owner: row.owner,
    created: row.created,
    highlight: `${url}/highlight`,
  };
}

/** SQLite answers at once, and must not pay for a promise. */
const andThen = (value, next) => (value instanceof Promise ? value.then(next) : next(value));

export function pastebin(store) {
  const app = Fastify({ logger: false });
  const refuse = (reply, status) => void reply.code(status).send({ status });

  app.get('/snippets', { schema: SCHEMAS.list }, (request, reply) => {
    const { page, page_size: size } = request.query;
    const base = baseOf(request);
    return andThen(store.page(size, (page - 1) * size), ({ count, rows }) => {
      if (rows.length === 0 && page > 1) return refuse(reply, 404);
      const link = (number) => `${base}?page_size=${size}&page=${number}`;
      return {
        count,
        next: page * size < count ? link(page + 1) : null,
        previous: page > 1 ? link(page - 1) : null,
        results: rows.map((row) => shown(row, base)),
      };
    });
  });

  app.get('/snippets/:id', { schema: SCHEMAS.retrieve }, (request, reply) => {
    const { id } = request.params;
    const [key] = hashids.isValidId(id) ? hashids.decode(id) : [];
    return andThen(key && store.find(key), (row) =>
      row ? shown(row, baseOf(request)) : refuse(reply, 404),
    );
  });

  app.post('/snippets', { schema: SCHEMAS.create }, (request, reply) => {
    const { headers, body } = request;
    const token = headers.authorization?.replace(/^Bearer /, '') ?? '';
    const user = store.userOf(createHash('sha256').update(token).digest('hex'));
    if (!user) return refuse(reply, 401);
    if (/^\d+$/.test(body.title) || (body.language === 'text' && body.linenos)) {
      return refuse(reply, 400);
    }
    const row = { ...body, owner: user.username, created: new Date().toISOString() };
    const answer = shown({ ...row, id: store.insert(row, user) }, baseOf(request));
    reply.code(201).header('location', answer.url).send(answer);
  });

  return app;
}

export const SELECT = `
  SELECT s.id, title, code, linenos, language, style, expires, created, u.username AS owner
  FROM snippet s LEFT JOIN "user" u ON u.id = s.owner_id`;
