import { once } from 'node:events';

export const settings = JSON.parse(process.argv[2]);

/** Listens on a free port, and tells the harness which. Takes Fastify or a server of Node's. */
export async function serve(app) {
  const server = app.server ?? app;
  const listening = once(server, 'listening');
  await app.listen({ port: 0, host: '127.0.0.1' });
  await listening;
  console.log(`http://127.0.0.1:${server.address().port}`);
}
