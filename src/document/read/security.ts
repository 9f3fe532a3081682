import { didYouMean } from '../../util/suggest.js';
import { isRecord } from '../../util/values.js';
import type { SecurityRequirement, SecurityScheme } from '../api.js';
import { asList, asNode, asText, asTexts, type DocumentNode } from '../source/grammar.js';
import type { DocumentReader } from './document-reader.js';

function tokenUrlsOf({ flows }: DocumentNode): Record<string, string> {
  const urls = Object.entries(asNode(flows)).map(
    ([name, flow]) => [name, asText(asNode(flow).tokenUrl) ?? ''] as const,
  );
  return Object.fromEntries(urls.filter(([, url]) => url !== ''));
}

export function schemeOf(name: string, node: DocumentNode): SecurityScheme | undefined {
  const lower = (key: string): string | undefined => asText(node[key])?.toLowerCase();
  const [scheme, location, key] = [lower('scheme'), lower('in'), asText(node.name)];
  switch (lower('type')) {
    case 'http':
      if (!scheme) return undefined;
      return { name, type: 'http', scheme, bearerFormat: asText(node.bearerFormat) };
    case 'apikey':
      if (location !== 'header' && location !== 'query' && location !== 'cookie') return undefined;
      return key ? { name, type: 'apiKey', in: location, key } : undefined;
    case 'oauth2':
      return { name, type: 'oauth2', tokenUrls: tokenUrlsOf(node) };
    case 'openidconnect':
      return { name, type: 'openIdConnect', url: asText(node.openIdConnectUrl) ?? '' };
    case 'mutualtls':
      return { name, type: 'mutualTLS' };
    default:
      return undefined;
  }
}

/** An incomplete or unknown scheme is left out, so that no request can satisfy it. */
export function readSecuritySchemes(
  entries: DocumentNode,
  reader: DocumentReader,
): Map<string, SecurityScheme> {
  const schemes = new Map<string, SecurityScheme>();
  for (const [name, entry] of Object.entries(entries)) {
    const node = reader.follow(entry);
    const scheme = node && schemeOf(name, node);
    if (scheme) {
      schemes.set(name, reader.trace(scheme, node));
    } else {
      const message = `The security scheme "${name}" is incomplete, so no request can satisfy it.`;
      const fix = 'Give it a known "type": http needs "scheme", and apiKey needs "in" and "name".';
      reader.tolerate(entries, name, message, fix);
    }
  }
  return schemes;
}

/** The `security` of the document or of an operation, if it has one. Unknown schemes stay in. */
export function readSecurity(
  holder: DocumentNode,
  schemes: ReadonlyMap<string, SecurityScheme>,
  reader: DocumentReader,
): SecurityRequirement[] | undefined {
  const { security } = holder;
  if (security === undefined || security === null) return undefined;
  const listed = isRecord(security) && Object.keys(security).length > 0 ? [security] : security;
  const requirements = asList(listed).filter(isRecord);
  const message = '"security" must be a list of objects.';
  const fix = 'Write it as in "security: [{ token: [] }]", or "security: []" for public access.';
  if (!Array.isArray(listed) || requirements.length < listed.length) {
    reader.refuse(holder, 'security', message, fix);
  } else if (listed !== security) {
    reader.tolerate(holder, 'security', message, fix);
  }
  return requirements.map((requirement) => {
    for (const name of Object.keys(requirement)) {
      if (schemes.has(name)) continue;
      reader.diagnostics.warn('security_scheme_unknown', {
        message: `No usable security scheme is named "${name}", so no request can satisfy it.${didYouMean(name, schemes.keys())}`,
        fix: 'Define it under components.securitySchemes, or correct the name.',
        at: reader.at(requirement),
        key: name,
      });
    }
    const entries = Object.entries(requirement);
    return Object.fromEntries(entries.map(([name, scopes]) => [name, asTexts(scopes)]));
  });
}
