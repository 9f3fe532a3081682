// Checks a document against the official JSON Schema of its OpenAPI version.
import type { ErrorObject } from 'ajv';
import type { OpenAPI } from 'openapi-types';
import { getOwn, pointerKey } from '../util/values.js';
import type { Api } from './api.js';
import type { Diagnostics } from './diagnostics.js';
import { parsedDocumentOf } from './load-api.js';
import { asNode, type DocumentNode } from './source/grammar.js';
import { jsonCopyOf } from './write/output-document.js';

const VERSION_FIELDS = {
  '2.0': { swagger: '2.0' },
  '3.0': { openapi: '3.0.3' },
  '3.1': { openapi: '3.1.0' },
};

// swagger-parser must not follow references: the loader has done so, by rules that it lacks.
const OPTIONS = {
  resolve: { external: false },
  dereference: { excludedPathMatcher: (): boolean => true },
  validate: { spec: false },
};

async function faultsIn(document: DocumentNode): Promise<ErrorObject[]> {
  const { default: parser } = await import('@apidevtools/swagger-parser');
  try {
    await parser.validate(document as unknown as OpenAPI.Document, OPTIONS);
    return [];
  } catch (error) {
    const { details } = error as { details?: ErrorObject[] };
    if (details) return details;
    throw error;
  }
}

/** The official schemas are unions, so each fault comes with a complaint from every other branch. */
function causesAmong(faults: readonly ErrorObject[]): ErrorObject[] {
  const specific = faults.filter(
    ({ keyword, params }) =>
      !['oneOf', 'anyOf', 'if'].includes(keyword) && params.missingProperty !== '$ref',
  );
  const outer = new Set<string>();
  for (let { instancePath: path } of specific) {
    while (path) outer.add((path = path.slice(0, path.lastIndexOf('/'))));
  }
  const causes = new Map<string, ErrorObject>();
  for (const fault of specific) {
    const isCertain = fault.instancePath === '' || !outer.has(fault.instancePath);
    if (isCertain && !causes.has(fault.instancePath)) causes.set(fault.instancePath, fault);
  }
  return [...causes.values()];
}

/** Warns of what the official schema of the root file's version refuses. There is none for 3.2. */
export async function checkStructure(api: Api, diagnostics: Diagnostics): Promise<void> {
  const { reader } = parsedDocumentOf(api).schemas;
  const root = asNode(reader.resolver.sources[0]?.root);
  const copy = jsonCopyOf(root);
  if (reader.version === '3.2' || !copy) return;
  const { openapi, swagger, ...fields } = asNode(copy);
  const info = { ...asNode(fields.info), version: api.version };
  const document = { ...VERSION_FIELDS[reader.version], paths: {}, ...fields, info };

  for (const { instancePath, params, message } of causesAmong(await faultsIn(document))) {
    const unknown = (params.additionalProperty ?? params.unevaluatedProperty) as string | undefined;
    const path = instancePath.split('/').slice(1).map(pointerKey);
    const key = unknown ?? path.pop();
    const holder = path.reduce<object>((node, step) => getOwn(node, step) ?? node, root);
    diagnostics.warn('invalid_structure', {
      message:
        unknown === undefined
          ? `${key === undefined ? 'The document' : `"${key}"`} ${message}.`
          : `"${unknown}" is not a field here.`,
      fix: `Write it as version ${reader.version} of the specification does: other tools may refuse it.`,
      at: reader.at(holder),
      key,
    });
  }
}
