// Finds the operations that a document's OAuth flows name as their `tokenUrl`.
import type { Api, Operation } from '../../document/api.js';
import { perObject } from '../../util/collections.js';
import { decodeBasic } from './carriers.js';
import type { SchemeCheck } from './scheme-check.js';

const withoutEndSlash = (path: string): string => path.replace(/\/$/, '');

export const isAbsoluteUrl = (url: string): boolean => /^(?:[a-z][a-z\d+.-]*:)?\/\//i.test(url);

/** The operation that a flow's `tokenUrl` leads to, if it is one of this document's. */
export function operationAtTokenUrl(api: Api, flow: string, url: string): Operation | undefined {
  const base = `http://localhost${api.basePath}/`;
  // The other flows need a log-in page or a list of clients, so a whole URL is an outside issuer's.
  if (!URL.canParse(url, base) || (isAbsoluteUrl(url) && flow !== 'password')) return undefined;
  const wanted = withoutEndSlash(new URL(url, base).pathname);
  const posts = api.operations.filter(({ method }) => method === 'POST');
  const pathOf = ({ path }: Operation): string => withoutEndSlash(path);
  return (
    posts.find((each) => (each.basePath ?? api.basePath) + pathOf(each) === wanted) ??
    // The URL may leave out the base path, or have a prefix that only the app or a proxy knows.
    posts
      .filter((each) => pathOf(each) !== '' && wanted.endsWith(pathOf(each)))
      .sort((a, b) => b.path.length - a.path.length)[0]
  );
}

const tokenOperationsOf = perObject((api: Api): ReadonlySet<Operation | undefined> => {
  const flows = [...api.securitySchemes.values()].flatMap((scheme) =>
    scheme.type === 'oauth2' ? Object.entries(scheme.tokenUrls) : [],
  );
  return new Set(flows.map(([flow, url]) => operationAtTokenUrl(api, flow, url)));
});

export const isTokenUrl = (api: Api, operation: Operation): boolean =>
  tokenOperationsOf(api).has(operation);

const isBlank = (text: string): boolean => text === '' || text === 'undefined';

/** Basic at a token URL names the client. Swagger UI sends it even when it knows of no client. */
export function forClients(check: SchemeCheck): SchemeCheck {
  return {
    ...check,
    extract(ctx) {
      const token = check.extract(ctx);
      const client = token === undefined ? undefined : decodeBasic(token);
      return client && isBlank(client.username) && isBlank(client.password) ? undefined : token;
    },
  };
}
