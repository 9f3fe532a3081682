// Reports misspelt field names in a document, such as `requred`.
import { closest } from '../../util/suggest.js';
import { isExtension, METHODS, SUBSCHEMA_KEYWORDS, type DocumentNode } from '../source/grammar.js';
import type { DocumentReader } from './document-reader.js';
import { VALUE_KEYWORDS } from './keywords.js';

const words = (text: string, ...more: string[]): Set<string> =>
  new Set([...text.split(' '), ...more]);

/** Unknown fields are ignored, so one that is nearly right would silently do nothing. */
const FIELDS = {
  document: words('openapi info servers paths webhooks components security tags'),
  pathItem: words(
    'parameters servers summary description',
    ...METHODS.flatMap((method) => [method, method.toUpperCase()]),
  ),
  operation: words(
    'operationId summary description tags deprecated parameters requestBody responses security servers',
  ),
  parameter: words('name in description required schema content style explode example examples'),
  schema: words(
    '$ref $id $defs $anchor $schema type nullable example discriminator',
    ...VALUE_KEYWORDS.keys(),
    ...SUBSCHEMA_KEYWORDS,
  ),
};

type SpellCheckedPart = keyof typeof FIELDS;

/** A misspelt `security` would leave an operation open, so it stops start-up. Others are warnings. */
export function checkName(
  node: DocumentNode,
  key: string,
  part: SpellCheckedPart,
  reader: DocumentReader,
): void {
  // Any word of two letters is one edit from `if` or `in`.
  if (FIELDS[part].has(key) || isExtension(key) || key.length <= 2) return;
  const meant = closest(key, FIELDS[part]);
  if (meant === undefined || meant in node) return;
  const message = `"${key}" is not a field here. Did you mean "${meant}"?`;
  const fix = 'Correct the name, or start it with "x-" if it is your own.';
  if (meant === 'security') reader.refuse(node, key, message, fix);
  else reader.tolerate(node, key, message, fix);
}

export function checkSpelling(
  node: DocumentNode,
  part: SpellCheckedPart,
  reader: DocumentReader,
): void {
  for (const key in node) checkName(node, key, part, reader);
}
