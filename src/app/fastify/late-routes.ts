// Plugins hear only of the routes that are added after them, and `createApp` returns before its
// caller adds any. So its routes wait until the app gets ready, which no hook of Fastify announces.
import type { FastifyInstance, RouteHandlerMethod } from 'fastify';
import { messageOf, once } from '../../util/values.js';
import type { ApiScope } from './routes.js';

type Method = (this: FastifyInstance, ...args: unknown[]) => unknown;

/** Has `listener` called before each call of a method. */
function before(instance: FastifyInstance, name: 'addHook' | 'ready', listener: Method): void {
  const original = Reflect.get(instance, name) as Method;
  Reflect.set(instance, name, function (this: FastifyInstance, ...args: unknown[]) {
    listener.apply(this, args);
    return original.apply(this, args);
  });
}

/** Fastify takes only one, and cannot be asked whether the app has set its own. */
function offerNotFoundHandler(app: FastifyInstance, handler: RouteHandlerMethod): void {
  try {
    app.setNotFoundHandler(handler);
  } catch (error) {
    if (!messageOf(error).includes('already set')) throw error;
  }
}

export function addRoutesLast(
  app: FastifyInstance,
  { scope, addRoutes }: ApiScope,
  notFound: RouteHandlerMethod,
): void {
  const finished = { urls: [] as string[], hasRouteHooks: false };
  app.addHook('onRoute', ({ url }) => void finished.urls.push(url));
  // Fastify hands every other kind of hook down to the scopes that exist already.
  before(app, 'addHook', function (name, hook) {
    if (this !== app || name !== 'onRoute') return;
    scope.addHook(name, hook as () => void);
    finished.hasRouteHooks = true;
  });

  let isBooted = false;
  // Fastify waits for the promise, so what an `onRoute` hook throws makes `ready` reject.
  const add = (): unknown =>
    Promise.resolve().then(() => {
      offerNotFoundHandler(app, notFound);
      addRoutes(finished);
    });
  const addAtEnd = once(() => isBooted || app.after(add));
  // Closing boots an app that never got ready.
  app.addHook('preClose', () => void (isBooted = true));
  before(app, 'ready', addAtEnd);
  // Each plugin's instance has a `ready` of its own, which starts the app as well.
  app.addHook('onRegister', (instance) => before(instance, 'ready', addAtEnd));
}
