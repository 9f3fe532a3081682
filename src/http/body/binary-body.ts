// Decides whether a body is handled as raw bytes.
import type { Schema } from '../../document/json-schema.js';
import { isBinary, outline } from '../../schema/outline.js';

const NEVER_TEXT =
  /^(?:(?:image|audio|video|font)\/(?!.*\+)|application\/(?:octet-stream|pdf|g?zip)$)/;

const hasTextKeywords = (part: Schema): boolean =>
  Boolean(
    part.format ??
    part.contentEncoding ??
    part.contentMediaType ??
    part.pattern ??
    part.enum ??
    part.const,
  );

/**
 * Whether the body is bytes. A plain string counts under a type that is never text, such as
 * `image/png`, because documents often leave `format: binary` out there.
 */
export function isBinaryBody(mediaType: string, schema: Schema): boolean {
  if (isBinary(schema)) return true;
  const { types, parts } = outline(schema);
  return (
    NEVER_TEXT.test(mediaType) && types?.has('string') === true && !parts.some(hasTextKeywords)
  );
}
