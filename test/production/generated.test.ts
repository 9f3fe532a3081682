import { join } from 'node:path';
import { expect, it } from 'vitest';
import { eachDatabase } from '../support/databases.js';
import { CLI, ROOT, scratchFolder, signUp, startServer } from '../support/servers.js';
import { Contract, type Route } from './generator/contract.js';
import { RequestMaker } from './generator/requests.js';
import { call, STOREROOM } from './support.js';

// For a longer or another run: SEED=7 ROUNDS=500 npx vitest run test/production/generated
const SEED = Number(process.env.SEED ?? 1);
const ROUNDS = Number(process.env.ROUNDS ?? 16);

interface Subject {
  /** A project's folder, or else a document that needs no handlers. */
  project?: string;
  document?: string;
  base?: string;
  signIn?: (url: string, username: string) => Promise<{ headers: Record<string, string> }>;
  /** By operationId, the bodies that chance would never find. */
  bodies?: Record<string, object>;
}

const ADA = { username: 'ada', password: 'long enough' };
const ADA_BY_MAIL = { user: { ...ADA, email: 'ada@example.com' } };

async function register(url: string, username: string) {
  const user = { ...ADA, username, email: `${username}@example.com` };
  const { body } = await call(url, 'POST /users', { user });
  return { headers: { authorization: `Token ${body.user.token}` } };
}

const SUBJECTS: Record<string, Subject> = {
  pastebin: { project: ROOT, signIn: signUp, bodies: { 'auth.token': ADA } },
  Conduit: {
    project: join(ROOT, 'examples/conduit'),
    base: '/api',
    signIn: register,
    bodies: { 'users.login': ADA_BY_MAIL },
  },
  library: { document: join(ROOT, 'examples/library/openapi.yaml') },
  storeroom: {
    document: STOREROOM,
    signIn: signUp,
    bodies: { 'auth.token': ADA, 'auth.login': ADA },
  },
};

eachDatabase((newDatabaseUrl) => {
  it.each(Object.keys(SUBJECTS))(
    'the %s answers generated requests as its served document says',
    { timeout: ROUNDS * 10_000 },
    async (name) => {
      const {
        project = scratchFolder(),
        document,
        base = '',
        signIn,
        bodies = {},
      } = SUBJECTS[name];
      const command = [CLI, 'serve', ...(document ? [document] : [])];
      const server = await startServer({
        cwd: project,
        command,
        env: { DATABASE_URL: await newDatabaseUrl() },
      });
      const url = server.origin + base;
      const contract = new Contract(await (await fetch(`${url}/openapi.json`)).json());
      const maker = new RequestMaker(contract, SEED);
      // Ada only ever signs in, so that no request changes her password.
      await signIn?.(url, 'ada');
      const users = [await signIn?.(url, 'bob'), await signIn?.(url, 'cy')];

      // Hashing passwords would take most of the time.
      const isCostly = ({ method, path }: Route) => method !== 'GET' && /^\/(auth|user)/.test(path);
      const breaches: string[] = [];
      const [unreached, refused] = [new Set(contract.routes), new Set<number>()];
      for (let round = 0; round < ROUNDS || (unreached.size > 0 && round < ROUNDS + 100); round++) {
        for (const route of round < ROUNDS
          ? contract.routes
          : contract.routes.filter(
              (each) => unreached.has(each) || (each.method === 'POST' && !isCostly(each)),
            )) {
          // Rows must be made faster than they are deleted.
          if (route.method === 'DELETE' && maker.below(2) === 0) continue;
          if (isCostly(route) && !unreached.has(route) && round % 3 > 0) continue;
          const who = Number(maker.below(5) === 0);
          const valid = round >= ROUNDS || round % 2 === 0;
          const known = maker.below(2) ? bodies[route.operation.operationId] : undefined;
          const request = maker.make(
            route,
            { ...users[who]?.headers, origin: server.origin },
            valid,
            known,
          );
          const response = await fetch(url + request.url, request);
          const [{ status }, type, text] = [
            response,
            response.headers.get('content-type') ?? undefined,
            await response.text(),
          ];
          const breach = contract.breach(route, status, type, text);
          if (breach) {
            breaches.push(
              `${JSON.stringify(request).slice(0, 500)}: ${status} ${text.slice(0, 300)}: ${breach}`,
            );
          }
          // A user who changes their password loses their token.
          if (status === 401 && valid && !isCostly(route)) {
            users[who] = await signIn?.(url, `user${maker.below(1e9)}`);
          }
          if (response.ok) unreached.delete(route);
          else refused.add(status);
          if (response.ok && type?.includes('json')) maker.remember(route, JSON.parse(text));
        }
      }
      expect(breaches.slice(0, 10), server.output().slice(-3000)).toEqual([]);
      expect([...unreached].map(({ operation }) => operation.operationId)).toEqual([]);
      expect(refused.size).toBeGreaterThanOrEqual(3);
    },
  );
});
