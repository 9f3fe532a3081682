// A route constraint that asks specset's router, so that a catch-all such as `/books*` leaves
// `/bookshelf.png` to the app's other routes, and never clashes with one of them.
import type { FastifyInstance } from 'fastify';

type UrlTest = (url: string) => boolean;
type Strategy = Parameters<FastifyInstance['addConstraintStrategy']>[0];

const NAME = 'specset';

/** The router stores a bit for each route of a node, and asks for the bits that fit a request. */
function createStorage(): object {
  const routes: { test: UrlTest; bits: number }[] = [];
  return {
    set: (test: UrlTest, bits: number) => void routes.push({ test, bits }),
    get(url: unknown): number {
      let found = 0;
      if (typeof url !== 'string') return found;
      for (const { test, bits } of routes) if (test(url)) found |= bits;
      return found;
    },
  };
}

/** The `constraints` of a route that takes only the URLs that pass the test. */
export function onlyWhere(fastify: FastifyInstance, test: UrlTest): Record<string, UrlTest> {
  if (!fastify.hasConstraintStrategy(NAME)) {
    fastify.addConstraintStrategy({
      name: NAME,
      storage: createStorage as Strategy['storage'],
      deriveConstraint: ({ url }) => url,
    });
  }
  return { [NAME]: test };
}
