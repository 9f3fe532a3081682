import Fastify, { type FastifyInstance } from 'fastify';
import { describe, onTestFinished } from 'vitest';
import specset, { type Options } from '../../src/index.js';
import { start } from './apps.js';

type Prepare = (app: FastifyInstance) => unknown;

/** Starts the API in an app that `prepare` has given its plugins, hooks and routes. */
export type Serve = (options: Options, prepare?: Prepare) => Promise<FastifyInstance>;

const afterCreateApp: Serve = async (options, prepare) => {
  const app = await start(options);
  await prepare?.(app);
  return app;
};

const asPlugin =
  (prefix: string): Serve =>
  async (options, prepare) => {
    const app = Fastify();
    onTestFinished(() => app.close());
    await prepare?.(app);
    await app.register(specset, { ...options, prefix });
    return app;
  };

/** The same tests for each way to put the API in an app. `base` is where its paths start. */
export function eachHost(tests: (serve: Serve, base: string) => void): void {
  describe('after createApp', () => tests(afterCreateApp, ''));
  describe('as a plugin', () => tests(asPlugin(''), ''));
  describe('as a plugin with a prefix', () => tests(asPlugin('/api'), '/api'));
}
