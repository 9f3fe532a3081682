import type { Schema } from '../../document/json-schema.js';
import { isBinary, outline } from '../../schema/outline.js';

const NEVER_TEXT =
  /^(?:(?:image|audio|video|font)\/(?!.*\+)|application\/(?:octet-stream|pdf|g?zip)$)/;

const saysText = (part: Schema): boolean =>
  Boolean(
    part.format ??
    part.contentEncoding ??
    part.contentMediaType ??
    part.pattern ??
    part.enum ??
    part.const,
  );

/** Documents often leave `format: binary` out where the media type leaves no doubt. */
export function holdsBytes(mediaType: string, schema: Schema): boolean {
  if (isBinary(schema)) return true;
  const { types, parts } = outline(schema);
  return NEVER_TEXT.test(mediaType) && types?.has('string') === true && !parts.some(saysText);
}
