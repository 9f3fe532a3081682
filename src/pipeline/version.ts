import { versioningOf, type Endpoint } from '../core/endpoint.js';
import type { RequestStage } from '../core/request-context.js';
import { ApiError } from '../http/errors.js';
import { varyOn } from '../http/vary.js';
import type { Versioning } from '../policies/versioning.js';

/** The status that refuses a version: it is a wrong address, unless a header carried it. */
export function versionRefusalStatus({ carrier }: Versioning): number {
  if (carrier?.in === 'accept') return 406;
  return carrier && carrier.in !== 'header' ? 404 : 400;
}

export function versionStage(endpoint: Endpoint): RequestStage | undefined {
  const versioning = versioningOf(endpoint);
  if (!versioning) return undefined;
  const { allowed, carrier } = versioning;
  const { site, builtin, pathNames, runtime } = endpoint;
  const inPath = carrier?.in === 'path';
  const position = inPath ? pathNames.indexOf(carrier.name) : -1;
  const known = allowed ?? [...new Set(runtime.sites.flatMap(({ version }) => version ?? []))];

  return (ctx) => {
    if (carrier?.in === 'header') varyOn(ctx.reply, carrier.name);
    const named = inPath
      ? (ctx.raw.pathValues[position] ?? site.version)
      : versioning.read(ctx.request);
    // Every host has a first label, and `api.example.com` is no request for the version `api`.
    const isPlainHost = carrier?.in === 'host' && known.length > 0 && !known.includes(named!);
    const version = (isPlainHost ? undefined : named) ?? versioning.default;
    const isServed = version === (site.version ?? version) && (allowed?.includes(version!) ?? true);
    if (version !== undefined && isServed) {
      ctx.version = version;
    } else if (!builtin) {
      // The docs and the API root are spared: they must open in a browser, which names no version.
      const cause =
        version === undefined ? 'The request names no version.' : 'There is no such version.';
      const choices = known.length > 0 ? ` Use one of: ${known.join(', ')}.` : '';
      throw new ApiError(versionRefusalStatus(versioning), 'invalid_version', cause + choices);
    }
  };
}
