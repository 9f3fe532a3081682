// Fixes the irregular parts that the loader tolerates, so that the served document is valid.
import { isMediaType, mediaTypeOf, statusKeyOf } from '../read/content.js';
import { schemeOf } from '../read/security.js';
import { asList, asNode, asText, isExtension, type DocumentNode } from '../source/grammar.js';
import type { OutputDocument } from './output-document.js';

/** Mends a part whose fields have been copied. Gives false for one that cannot be made valid. */
type Repair = (part: DocumentNode, output: OutputDocument) => boolean | void;

const VALID_STYLES = new Map([
  ['path', ['simple', 'label', 'matrix']],
  ['query', ['form', 'spaceDelimited', 'pipeDelimited', 'deepObject']],
  ['querystring', []],
  ['header', ['simple']],
  ['cookie', ['form', 'cookie']],
]);

const SCHEME_FIELDS = {
  http: ['scheme', 'bearerFormat'],
  apiKey: ['name', 'in'],
  oauth2: ['flows', 'oauth2MetadataUrl'],
  openIdConnect: ['openIdConnectUrl'],
  mutualTLS: [],
};

function remove(part: DocumentNode, ...keys: string[]): void {
  for (const key of keys) delete part[key];
}

function keepOne(part: DocumentNode, preferred: string, other: string): void {
  if (preferred in part) delete part[other];
}

function repairStyle(part: DocumentNode, location: string, { version }: OutputDocument): void {
  const style = asText(part.style);
  if (style === undefined) return;
  if (VALID_STYLES.get(location)!.includes(style) && (style !== 'cookie' || version === '3.2')) {
    return;
  }
  part['x-style'] = style;
  delete part.style;
}

function repairContent(part: DocumentNode): void {
  const byType = new Map<string, [string, unknown]>();
  for (const [key, media] of Object.entries(asNode(part.content))) {
    const type = mediaTypeOf(key);
    if (isMediaType(key) && !byType.has(type)) {
      byType.set(type, [key.includes('/') ? key : type, media]);
    }
  }
  if (byType.size > 0) part.content = Object.fromEntries(byType.values());
  else delete part.content;
}

function repairValued(part: DocumentNode, location: string, output: OutputDocument): void {
  repairContent(part);
  const [first] = Object.entries(asNode(part.content));
  if (first) {
    part.content = Object.fromEntries([first]);
    remove(part, 'schema', 'style', 'explode', 'allowReserved', 'example', 'examples');
  } else {
    part.schema ??= {};
  }
  if (location !== 'query') remove(part, 'allowEmptyValue', 'allowReserved');
  keepOne(part, 'examples', 'example');
  repairStyle(part, location, output);
}

export const REPAIRS: Readonly<Record<string, Repair>> = {
  license(part) {
    keepOne(part, 'url', 'identifier');
    return 'name' in part;
  },
  tag: (part) => 'name' in part,
  externalDocs: (part) => 'url' in part,
  operation(part) {
    part.responses ??= { default: { description: '' } };
    for (const key of ['parameters', 'tags']) if (asList(part[key]).length === 0) delete part[key];
  },
  parameter(part, output) {
    const location = (part.in = asText(part.in)?.trim().toLowerCase() ?? '');
    if (!VALID_STYLES.has(location) || !('name' in part)) return false;
    if (location === 'path') part.required = true;
    return repairValued(part, location, output);
  },
  header: (part, output) => repairValued(part, 'header', output),
  requestBody(part) {
    repairContent(part);
    return 'content' in part;
  },
  responses(part) {
    for (const [key, response] of Object.entries(part)) {
      if (isExtension(key) || statusKeyOf(key) === key) continue;
      delete part[key];
      if (statusKeyOf(key)) part[statusKeyOf(key)!] = response;
    }
    return Object.keys(part).some(statusKeyOf);
  },
  response(part) {
    part.description ??= '';
    repairContent(part);
  },
  media: (part) => keepOne(part, 'examples', 'example'),
  encoding: (part, output) => repairStyle(part, 'query', output),
  example: (part) => keepOne(part, 'value', 'externalValue'),
  link(part) {
    keepOne(part, 'operationId', 'operationRef');
    return 'operationId' in part || 'operationRef' in part;
  },
  securityScheme(part, { version }) {
    const scheme = schemeOf('', part);
    if (!scheme || (scheme.type === 'mutualTLS' && version === '3.0')) return false;
    for (const [type, fields] of Object.entries(SCHEME_FIELDS)) {
      if (type !== scheme.type) remove(part, ...fields);
    }
    part.type = scheme.type;
    if (scheme.type === 'apiKey') part.in = scheme.in;
    if (scheme.type === 'oauth2') part.flows ??= {};
    if (scheme.type === 'openIdConnect') part.openIdConnectUrl = scheme.url;
    if (scheme.type === 'http') part.scheme = scheme.scheme;
    if (part.scheme !== 'bearer') delete part.bearerFormat;
    return true;
  },
  flows(part) {
    for (const [name, value] of Object.entries(part)) {
      if (isExtension(name)) continue;
      const flow = asNode(value);
      flow.scopes ??= {};
      if (name === 'implicit') delete flow.tokenUrl;
      else flow.tokenUrl ??= '';
      if (name === 'implicit' || name === 'authorizationCode') flow.authorizationUrl ??= '';
      else delete flow.authorizationUrl;
    }
  },
};
