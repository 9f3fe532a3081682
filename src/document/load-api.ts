import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isRecord } from '../util/values.js';
import type { Api, Operation } from './api.js';
import { Diagnostics, setupError } from './diagnostics.js';
import { DocumentReader, type OpenApiVersion } from './read/document-reader.js';
import { readOperations, type OperationSource } from './read/operation-reader.js';
import { SchemaReader } from './read/schema-reader.js';
import { readSecurity, readSecuritySchemes } from './read/security.js';
import { readBasePath } from './read/servers.js';
import { checkSpelling } from './read/spelling.js';
import { upgradeSwagger } from './read/swagger.js';
import { isRemote, shownName, trace, type SourceFile } from './source-locations.js';
import { fetchSource } from './source/fetch.js';
import { asNode, asText, type DocumentNode } from './source/grammar.js';
import { RefResolver } from './source/ref-resolver.js';

/** The parsed document behind an `Api`, kept so that the served document can be written from it. */
export interface ParsedDocument {
  /** In the layout of OpenAPI 3. */
  readonly root: DocumentNode;
  readonly operationSources: ReadonlyMap<Operation, OperationSource>;
  readonly schemas: SchemaReader;
}

const parsedDocuments = new WeakMap<Api, ParsedDocument>();

export function parsedDocumentOf(api: Api): ParsedDocument {
  const parsed = parsedDocuments.get(api);
  if (!parsed) throw new TypeError('This Api was not made by loadApi.');
  return parsed;
}

async function open(source: string | object, remoteRefs: boolean): Promise<[SourceFile, string]> {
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

function versionOf(source: SourceFile): OpenApiVersion {
  const root = asNode(source.root);
  const stated = asText(root.openapi ?? root.swagger)?.trim();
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
function apiVersionOf(value: unknown, { text = '' }: SourceFile): string {
  if (typeof value === 'number') {
    for (const [, digits] of text.matchAll(/\bversion["']?\s*:\s*([\d.]+)/g)) {
      if (Number(digits) === value) return digits!;
    }
  }
  return value instanceof Date ? value.toISOString().slice(0, 10) : (asText(value) ?? '0');
}

function readApi(root: DocumentNode, source: SourceFile, reader: DocumentReader): Api {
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
  const operationSources = readOperations(reader.follow(root.paths) ?? {}, shared, schemas);

  // Schemas that operations and models use are read first. Faults in the others are only warnings.
  const names = [...schemas.components.keys()];
  for (const name of names) {
    if (asNode(schemas.nodeNamed(name))['x-model']) schemas.schema(schemas.nodeNamed(name));
  }
  schemas.finish();
  reader.faultsAreErrors = false;
  const named = new Map(names.map((name) => [name, schemas.component(name)]));
  schemas.finish();

  const info = asNode(root.info);
  const api: Api = {
    title: asText(info.title) ?? 'API',
    description: asText(info.description),
    version: apiVersionOf(info.version, source),
    ...shared,
    operations: [...operationSources.keys()],
    schemas: named,
    files: reader.resolver.sources.flatMap(({ file }) => (file && !isRemote(file) ? file : [])),
  };
  parsedDocuments.set(api, { root, operationSources, schemas });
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
  const resolver = new RefResolver({ remoteRefs, schemaIds: version >= '3.1' });
  await resolver.resolveAll(source, location);

  const reader = new DocumentReader(version, resolver, diagnostics);
  const root = asNode(source.root);
  const api = readApi(version === '2.0' ? upgradeSwagger(root, reader) : root, source, reader);
  diagnostics.throwIfErrors();
  // Writing the document reads parts of it again, which must not report anything twice.
  reader.diagnostics = new Diagnostics();
  return api;
}
