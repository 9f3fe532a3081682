// Makes the served document true of the token endpoints, which ask and answer as RFC 6749 says.
import type { Site } from '../core/endpoint.js';
import { asNode, type DocumentNode } from '../document/source/grammar.js';
import { FORM_TYPE, JSON_TYPE } from '../http/media-type.js';
import { PROBLEM_TYPE } from '../http/problem.js';
import {
  GRANT_TYPES,
  isTokenEndpoint,
  needsGrantType,
  takesOAuthForm,
} from '../pipeline/token-endpoint.js';
import { isAbsoluteUrl, operationAtTokenUrl } from '../policies/authentication/token-url.js';

const errorSchema = (): DocumentNode => ({
  type: 'object',
  description: 'An OAuth error (RFC 6749), with the members of a problem beside it.',
  required: ['error'],
  properties: { error: { type: 'string' }, error_description: { type: 'string' } },
});

function declareGrantType(body: DocumentNode, isRequired: boolean): void {
  const form = asNode(asNode(body.content)[FORM_TYPE]);
  const grantType = { type: 'string', enum: [...GRANT_TYPES] };
  const own = {
    type: 'object',
    ...(isRequired && { required: ['grant_type'] }),
    properties: { grant_type: grantType },
  };
  form.schema = form.schema ? { allOf: [form.schema, own] } : own;
}

/** An error handler may answer in the document's own way, so beside one all that is declared stays. */
function declareErrors(responses: DocumentNode, hasErrorHandler: boolean): void {
  if (!hasErrorHandler) delete responses[415];
  for (const [status, response] of Object.entries(responses)) {
    if (!/^(?:[45]|default)/.test(status) || '$ref' in asNode(response)) continue;
    const { [PROBLEM_TYPE]: problem, ...content } = asNode(asNode(response).content);
    const declared = asNode(content[JSON_TYPE]).schema;
    if (hasErrorHandler && !declared) continue;
    const schema = hasErrorHandler ? { anyOf: [declared, errorSchema()] } : errorSchema();
    const kept = hasErrorHandler && problem ? { [PROBLEM_TYPE]: problem } : {};
    asNode(response).content = { ...content, ...kept, [JSON_TYPE]: { schema } };
  }
}

/** A client resolves `tokenUrl` against the server's URL, and knows of no prefix or other base path. */
function correctTokenUrls(served: DocumentNode, site: Site, prefix: string): void {
  const schemes = Object.values(asNode(asNode(served.components).securitySchemes));
  for (const [name, flow] of schemes.flatMap((each) =>
    Object.entries(asNode(asNode(each).flows)),
  )) {
    const { tokenUrl } = asNode(flow);
    if (typeof tokenUrl !== 'string' || isAbsoluteUrl(tokenUrl)) continue;
    const operation = site.apis
      .map((api) => operationAtTokenUrl(api, name, tokenUrl))
      .find(Boolean);
    const endpoint = operation && site.endpoints.get(operation.id);
    if (endpoint && isTokenEndpoint(endpoint)) asNode(flow).tokenUrl = prefix + endpoint.path;
  }
}

/** The request body of an operation, as a copy of its own where it is a shared component. */
function ownBody(operation: DocumentNode, served: DocumentNode): DocumentNode {
  const shared = asNode(asNode(served.components).requestBodies);
  let body = asNode(operation.requestBody);
  while (typeof body.$ref === 'string') body = asNode(shared[body.$ref.split('/').at(-1)!]);
  return (operation.requestBody = structuredClone(body));
}

export function declareTokenEndpoints(served: DocumentNode, site: Site, prefix: string): void {
  for (const item of Object.values(asNode(served.paths))) {
    const operation = asNode(asNode(item).post);
    const endpoint = site.endpoints.get(String(operation.operationId));
    if (!endpoint || !takesOAuthForm(endpoint)) continue;
    declareGrantType(ownBody(operation, served), needsGrantType(endpoint));
    declareErrors(asNode(operation.responses), endpoint.runtime.options.errorHandler !== undefined);
  }
  correctTokenUrls(served, site, prefix);
}
