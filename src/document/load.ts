import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isRecord } from '../util/values.js';
import type { Api, Operation } from './api.js';
import { Diagnostics, setupError } from './diagnostics.js';
import { readOperations, type Site } from './read/operations.js';
import { Reader, type Version } from './read/reader.js';
import { SchemaReader } from './read/schemas.js';
import { readSecurity, readSecuritySchemes } from './read/security.js';
import { readBasePath } from './read/servers.js';
import { checkSpelling } from './read/spelling.js';
import { upgradeSwagger } from './read/swagger.js';
import { isRemote, shownName, trace, type Source } from './source-locations.js';
import { fetchSource } from './source/fetch.js';
import { nodeOf, textOf, type Node } from './source/grammar.js';
import { Links } from './source/ref-resolver.js';

/** What an `Api` was read from, which is all that it takes to write its document again. */
export interface Written {
  /** In the layout of OpenAPI 3. */
  readonly root: Node;
  readonly sites: ReadonlyMap<Operation, Site>;
  readonly schemas: SchemaReader;
}

const written = new WeakMap<Api, Written>();

export function writtenFormOf(api: Api): Written {
  const form = written.get(api);
  if (!form) throw new TypeError('This Api was not made by loadApi.');
  return form;
}

async function open(source: string | object, remoteRefs: boolean): Promise<[Source, string]> {
  if (typeof source !== 'string' && !(source instanceof URL)) {
    return [{ root: source }, pathToFileURL(resolve('document')).href];
  }
  const name = String(source);
  const isRemote = /^https?:\/\//.test(name);
  const location = isRemote || name.startsWith('file:') ? name : pathToFileURL(name).href;
  const found = isRemote && !remoteRefs ? 'URLs are off' : await fetchSource(location);
  if (typeof found !== 'string') return [found, location];
  throw setupError('document_unreadable', {
    message: `${name.includes('\n') ? 'The document' : name} cannot be read: ${found}.`,
    fix: isRemote
      ? 'Save a copy and give its path, or turn on the remoteRefs option.'
      : `Give the path of a JSON or YAML file, absolute or from ${process.cwd()}.`,
  });
}

function versionOf(source: Source): Version {
  const root = nodeOf(source.root);
  const stated = textOf(root.openapi ?? root.swagger)?.trim();
  const [, major, minor = '0'] = /^v?(\d)(?:\.(\d+)|$)/.exec(stated ?? '') ?? [];
  const version = (['2.0', '3.0', '3.1', '3.2'] as const).find((v) => v === `${major}.${minor}`);
  if (version) return version;
  const subject = source.file ? shownName(source.file) : 'The document';
  throw setupError('document_version', {
    message: stated
      ? `Version ${stated} is not supported; Swagger 2.0 and OpenAPI 3.0, 3.1 and 3.2 are.`
      : `${subject} ${source.root === undefined ? 'is empty' : 'has no "openapi" field, so it is not an OpenAPI document'}.`,
    fix: 'Start the document with a line such as "openapi: 3.1.0".',
    at: trace({}, root, [source]),
    key: 'openapi' in root ? 'openapi' : 'swagger',
  });
}

/** An unquoted `version: 1.10` is parsed as 1.1, so its digits are taken from the text. */
function apiVersionOf(value: unknown, { text = '' }: Source): string {
  if (typeof value === 'number') {
    for (const [, digits] of text.matchAll(/\bversion["']?\s*:\s*([\d.]+)/g)) {
      if (Number(digits) === value) return digits!;
    }
  }
  return value instanceof Date ? value.toISOString().slice(0, 10) : (textOf(value) ?? '0');
}

function readApi(root: Node, source: Source, reader: Reader): Api {
  checkSpelling(root, 'document', reader);
  if (root.paths && !isRecord(root.paths)) {
    reader.refuse(root, 'paths', '"paths" must be an object.', 'Make each path a key of it.');
  }
  const components = reader.follow(root.components) ?? {};
  const schemas = new SchemaReader(reader, reader.follow(components.schemas) ?? {});
  const securitySchemes = readSecuritySchemes(
    reader.follow(components.securitySchemes) ?? {},
    reader,
  );
  const shared = {
    basePath: readBasePath(root, reader) ?? '',
    securitySchemes,
    security: readSecurity(root, securitySchemes, reader) ?? [],
  };
  const sites = readOperations(reader.follow(root.paths) ?? {}, shared, schemas);

  // What operations and models use is read first: a fault in the rest stops nothing.
  const names = [...schemas.components.keys()];
  for (const name of names) {
    if (nodeOf(schemas.nodeNamed(name))['x-model']) schemas.schema(schemas.nodeNamed(name));
  }
  schemas.finish();
  reader.serving = false;
  const named = new Map(names.map((name) => [name, schemas.component(name)]));
  schemas.finish();

  const info = nodeOf(root.info);
  const api: Api = {
    title: textOf(info.title) ?? 'API',
    description: textOf(info.description),
    version: apiVersionOf(info.version, source),
    ...shared,
    operations: [...sites.keys()],
    schemas: named,
    files: reader.links.sources.flatMap(({ file }) => (file && !isRemote(file) ? file : [])),
  };
  written.set(api, { root, sites, schemas });
  return reader.trace(api, root);
}

/**
 * Reads a document of any supported version from a path, or from an object that it leaves as it is.
 * Warnings go to `diagnostics`. Errors go there too, and are then thrown together as a `SetupError`.
 */
export async function loadApi(
  document: string | object,
  { remoteRefs = false }: { remoteRefs?: boolean },
  diagnostics: Diagnostics,
): Promise<Api> {
  const [source, location] = await open(document, remoteRefs);
  const version = versionOf(source);
  const links = new Links({ remoteRefs, schemaIds: version >= '3.1' });
  await links.link(source, location);

  const reader = new Reader(version, links, diagnostics);
  const root = nodeOf(source.root);
  const api = readApi(version === '2.0' ? upgradeSwagger(root, reader) : root, source, reader);
  diagnostics.throwIfErrors();
  // Writing the document reads parts of it again, which must not report anything twice.
  reader.diagnostics = new Diagnostics();
  return api;
}
