// Tells the media types whose body is a patch.
import type { Media, RequestBody } from '../../document/api.js';
import { outline } from '../../schema/outline.js';
import { isJson } from '../media-type.js';

export const MERGE_PATCH_TYPE = 'application/merge-patch+json';
export const JSON_PATCH_TYPE = 'application/json-patch+json';

/**
 * Whether a body of this type is the steps of a JSON Patch. The schema must agree, because some
 * generators list that type for every body, and others list steps under every JSON type.
 */
export function holdsSteps({ type, schema }: Media, { content }: RequestBody): boolean {
  if (!isJson(type) || !content.some((media) => media.type === JSON_PATCH_TYPE)) return false;
  const { items } = outline(schema ?? {});
  const { properties, unions } = outline(items ?? schema ?? {});
  const names = [properties, ...unions.flat().map((branch) => outline(branch).properties)].flatMap(
    (declared) => [...declared.keys()],
  );
  if (names.length === 0) return type === JSON_PATCH_TYPE;
  return names.includes('op') && (names.includes('path') || type === JSON_PATCH_TYPE);
}

export const takesSteps = (body: RequestBody | undefined): boolean =>
  body?.content.some((media) => holdsSteps(media, body)) ?? false;
