import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type * as Yaml from 'js-yaml';
import { messageOf, once } from '../../util/values.js';
import { setupError } from '../diagnostics.js';
import { markerAt, type SourceFile } from '../source-locations.js';

const MAX_DEPTH = 256;
const MAX_VALUES = 5_000_000;

// Loaded on first use, so that an app with a JSON document starts sooner.
const library = once(
  () => createRequire(import.meta.url)('js-yaml') as typeof Yaml & { types: { merge: Yaml.Type } },
);

/** Detects UTF-16 by its byte-order mark, or by the zero byte in an ASCII first character. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}

function decode(file: string, bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  const isPlain = encoding === 'utf-8' && isUtf8(bytes);
  const text = isPlain
    ? bytes.toString().replace(/^\uFEFF/, '')
    : new TextDecoder(encoding).decode(bytes);
  // UTF-32 decodes as UTF-16 with a zero after each character.
  const fault = isPlain ? -1 : text.search(/[\uFFFD\0]/);
  if (fault < 0) return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
  throw setupError('document_encoding', {
    message: 'The file is neither UTF-8 nor UTF-16, so the character here cannot be read.',
    fix: 'Save the file as UTF-8.',
    at: markerAt(file, text, fault),
  });
}

/** Text that once went through the wrong encoding holds these, and js-yaml refuses them anywhere. */
const CONTROL = /[\x7f-\x9f]/g;
const MASKED = /[\uf77f-\uf79f]/g;
const MASK = 0xf700;

/** Swaps control characters for private-use ones while js-yaml parses, and then swaps back. */
function loadMasked(text: string, options: Yaml.LoadOptions): unknown[] {
  const flip = (character: string): string => String.fromCharCode(character.charCodeAt(0) ^ MASK);
  return library().loadAll(text.replace(CONTROL, flip), null, {
    ...options,
    listener(_event, state) {
      const result: unknown = state.result;
      if (typeof result === 'string') state.result = result.replace(MASKED, flip);
    },
  });
}

function parseYamlDocument(text: string): unknown {
  const yaml = library();
  // YAML 1.2 with merge keys: a date stays the text that was typed, and `no` is not false.
  const schema = yaml.CORE_SCHEMA.extend({ implicit: [yaml.types.merge] });
  const options = { schema, maxDepth: MAX_DEPTH };
  const loaded =
    text.search(CONTROL) < 0 ? yaml.loadAll(text, null, options) : loadMasked(text, options);
  const documents = loaded.filter((document) => document !== null);
  if (documents.length > 1) throw new Error('it holds several documents, divided by "---"');
  return documents[0];
}

/** For some faults in JSON, V8 gives the ten characters on either side in place of a position. */
function faultOffset(error: unknown, text: string): number {
  if (error instanceof library().YAMLException) return error.mark.position;
  if (!(error instanceof SyntaxError)) return Math.max(0, text.lastIndexOf('\n---') + 1);
  const position = /at position (\d+)/.exec(error.message)?.[1];
  if (position) return Number(position);
  const [, cut, excerpt] = /, (\.\.\.)?"(.*)"(?:\.\.\.)? is not valid/s.exec(error.message) ?? [];
  return excerpt ? text.indexOf(excerpt) + (cut ? 10 : 0) : text.length;
}

/** Finds faults that come of pasting from a web page or a chat, which parsers explain badly. */
function pastedFault(text: string): { cause: string; offset: number } | undefined {
  if (/^\s*```/.test(text)) return { cause: 'it is inside a Markdown code fence', offset: 0 };
  const match = /^ *(?:-|[^\s:]+:)?\u00A0/m.exec(text);
  if (!match) return undefined;
  const offset = match.index + match[0].length - 1;
  return { cause: 'a no-break space stands where a plain one must', offset };
}

function parseText(file: string, text: string): unknown {
  const isJson = /\.json$/i.test(file) && /^\s*[{[/]/.test(text);
  try {
    if (isJson) return JSON.parse(text);
    if (/^\s*\{\s*"/.test(text)) {
      try {
        return JSON.parse(text);
      } catch {
        // YAML's flow style starts in the same way.
      }
    }
    return parseYamlDocument(text);
  } catch (error) {
    const reason = error instanceof library().YAMLException ? error.reason : messageOf(error);
    const pasted = pastedFault(text);
    const cause =
      pasted?.cause ?? reason.replace(/(?: in JSON)? at position.*|, (\.\.\.)?".*/s, '');
    throw setupError('document_syntax', {
      message: `The file is not valid ${isJson ? 'JSON' : 'YAML'}: ${cause}.`,
      fix: isJson
        ? 'Correct the text here. JSON allows no comments, single quotes or trailing commas.'
        : 'Correct the text here. Indent with spaces, give each key once, and quote text that holds ": ".',
      at: markerAt(file, text, pasted?.offset ?? faultOffset(error, text)),
    });
  }
}

/** Limits depth and size. A YAML alias counts at each use, as later steps walk it each time. */
function checkBounds(file: string, text: string, root: unknown): void {
  let values = 0;
  const visit = (value: unknown, depth: number): void => {
    if (++values > MAX_VALUES || depth > MAX_DEPTH) {
      throw setupError('document_too_large', {
        message:
          depth > MAX_DEPTH
            ? `The file nests more than ${MAX_DEPTH} levels deep, or an alias holds itself.`
            : `The file holds more than ${MAX_VALUES} values once its aliases are expanded.`,
        fix: 'Move repeated and recursive parts to components, and refer to them with $ref.',
        at: markerAt(file, text, 0),
      });
    }
    if (typeof value !== 'object' || value === null) return;
    if (Array.isArray(value)) for (const item of value) visit(item, depth + 1);
    else for (const key in value) visit((value as Record<string, unknown>)[key], depth + 1);
  };
  visit(root, 0);
}

/** JSON or YAML, however it was saved. Throws a `SetupError` that names the place of a fault. */
export function parseSource(file: string, bytes: Buffer): SourceFile {
  const text = decode(file, bytes);
  const root = parseText(file, text);
  checkBounds(file, text, root);
  return { file, text, root };
}
