// Looks up parsers and renderers by media type or format name. Custom ones win over built-in ones.
import type { Parser, Renderer } from '../formats.js';
import { inRange, isRange } from '../media-type.js';
import { BUILT_IN_PARSERS, BUILT_IN_RENDERERS } from './built-in-formats.js';

/** The parsers and renderers of one app. */
export interface Formats {
  /** JSON, forms, text and bytes are read by `http/body`, unless the user has a parser for them. */
  parserFor(mediaType: string): Parser | undefined;
  rendererFor(mediaType: string): Renderer | undefined;
  /** The name that `?format=` and a path suffix use for this type. */
  formatOf(mediaType: string): string | undefined;
  /** The usual media type of a format name. */
  typeOf(format: string): string | undefined;
  /** Every format name except `api`, which selects the browsable API. */
  readonly names: ReadonlySet<string>;
}

/** These types have a format name but no renderer: the action must produce the body itself. */
const FORMATS_WITHOUT_RENDERER = new Map([
  ['text/html', 'html'],
  ['text/markdown', 'md'],
  ['text/calendar', 'ics'],
  ['image/png', 'png'],
  ['image/jpeg', 'jpg'],
  ['image/gif', 'gif'],
  ['image/webp', 'webp'],
  ['image/svg+xml', 'svg'],
  ['application/pdf', 'pdf'],
  ['application/zip', 'zip'],
]);

/** An entry that names the type wins over one that has a range or a suffix for it. */
function find<Entry extends Parser | Renderer>(
  entries: readonly Entry[],
  type: string,
): Entry | undefined {
  const naming = (test: (pattern: string) => boolean): Entry | undefined =>
    entries.find(({ mediaTypes }) => mediaTypes.some((pattern) => test(pattern.toLowerCase())));
  return naming((pattern) => pattern === type) ?? naming((pattern) => inRange(type, pattern));
}

export function createFormats(custom: {
  parsers?: readonly Parser[];
  renderers?: readonly Renderer[];
}): Formats {
  const { parsers = [], renderers = [] } = custom;
  const types = new Map<string, string | undefined>();
  for (const [type, format] of FORMATS_WITHOUT_RENDERER) types.set(format, type);
  for (const { format, mediaTypes } of [...BUILT_IN_RENDERERS, ...renderers]) {
    const exact = mediaTypes.find((type) => type.includes('/') && !isRange(type));
    types.set(format, exact?.toLowerCase());
  }
  const rendererFor = (type: string): Renderer | undefined =>
    find(renderers, type) ?? find(BUILT_IN_RENDERERS, type);
  return {
    parserFor: (type) => find(parsers, type) ?? find(BUILT_IN_PARSERS, type),
    rendererFor,
    formatOf: (type) => rendererFor(type)?.format ?? FORMATS_WITHOUT_RENDERER.get(type),
    typeOf: (format) => types.get(format),
    names: new Set(types.keys()),
  };
}
