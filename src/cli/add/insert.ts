// Inserts entries into YAML or JSON text, and keeps its comments and formatting.
import { isAlias, isCollection, isMap, isNode, isPair, isScalar, parseDocument } from 'yaml';
import type { Node, Pair, YAMLMap } from 'yaml';
import { setupError, type SetupError } from '../../document/diagnostics.js';
import { toYaml } from '../shared/yaml-text.js';

/** The text, and its formatting, which inserted lines must match. */
interface SourceText {
  readonly text: string;
  readonly newline: string;
  /** One level of indentation. */
  readonly indent: string;
}

export function notEditable(reason: string): SetupError {
  return setupError('document_not_editable', {
    message: `Nothing was added, because ${reason}.`,
    fix: 'Write the model by hand. To see what to write, run the same command in a new project.',
  });
}

const startOf = (node: unknown): number => (node as Node).range![0];

const lineStart = ({ text }: SourceText, offset: number): number =>
  text.lastIndexOf('\n', offset - 1) + 1;

const marginAt = (file: SourceText, offset: number): string =>
  /^[ \t]*/.exec(file.text.slice(lineStart(file, offset), offset))![0];

/**
 * The offset just after a node's last character. The parser's own end includes trailing comments.
 */
function endOf(node: unknown): number {
  if (isPair(node)) return Math.max(endOf(node.key), endOf(node.value));
  if (isCollection(node) && !node.flow) return endOf(node.items.at(-1));
  return isNode(node) ? node.range![1] : 0;
}

/**
 * The end of the line that contains `end`, or of the comments after it if they are indented by at
 * least `margin`.
 */
function endOfBlock({ text }: SourceText, end: number, margin: string): number {
  const comments = `(?:(?:[ \\t]*\\r?\\n)*${margin}[ \\t]*#[^\\n]*(?:\\n|$))*`;
  const rest = new RegExp(`(?:(?<=\\n)|[^\\n]*\\n?)${margin ? comments : ''}`, 'y');
  rest.lastIndex = end;
  return end + rest.exec(text)![0].length;
}

function addBlock(
  file: SourceText,
  end: number,
  margin: string,
  entries: object,
  spaced = false,
): string {
  const { text, newline, indent } = file;
  const at = endOfBlock(file, end, margin);
  const gap = spaced ? newline : '';
  const blocks = Object.entries(entries as Record<string, unknown>).map(
    ([key, value]) =>
      gap + toYaml({ [key]: value }, indent.length).replace(/(.*)\n/g, `${margin}$1${newline}`),
  );
  const opening = text[at - 1] === '\n' ? '' : newline;
  return text.slice(0, at) + opening + blocks.join('') + text.slice(at);
}

/** Adds to a `{ ... }` map. It writes JSON, which is also valid in YAML's flow style. */
function addToFlow(file: SourceText, map: YAMLMap, entries: object): string {
  const { text, newline, indent } = file;
  const last = map.items.at(-1);
  const at = last ? endOf(last) : startOf(map) + 1;
  const outer = marginAt(file, startOf(map));
  const isMultiline = last
    ? text.slice(startOf(map), startOf(last.key)).includes('\n')
    : /\n\s*\S/.test(text);
  let members = JSON.stringify(entries).slice(1, -1);
  if (isMultiline) {
    const margin = last ? marginAt(file, startOf(last.key)) : outer + indent;
    const lines = JSON.stringify(entries, null, indent).split('\n').slice(1, -1);
    members = lines.map((line) => newline + margin + line.slice(indent.length)).join('');
    if (!last && !text.slice(at, endOf(map)).includes('\n')) members += newline + outer;
  }
  return text.slice(0, at) + (last ? ',' : '') + members + text.slice(at);
}

const isEmpty = (value: unknown): boolean =>
  isMap(value) ? value.items.length === 0 : !value || (isScalar(value) && value.value === null);

/** In a block, `paths: {}` and `paths: null` lose their value and get lines below them. */
function fillEmpty(file: SourceText, { key, value }: Pair, entries: object): string {
  const [start, end] = (value as Node).range!;
  const kept = file.text.slice(0, start);
  const before = start === end ? kept : kept.replace(/[ \t]+$/, '');
  const margin = marginAt(file, startOf(key)) + file.indent;
  return addBlock({ ...file, text: before + file.text.slice(end) }, before.length, margin, entries);
}

const nested = (path: readonly string[], entries: object): object =>
  path.reduceRight((inner, key) => ({ [key]: inner }), entries);

function addAt(
  file: SourceText,
  map: YAMLMap,
  [name, ...deeper]: readonly string[],
  entries: object,
): string {
  const pair = map.items.find(({ key }) => isScalar(key) && key.value === name);
  if (!pair) {
    const members = name === undefined ? entries : nested([name, ...deeper], entries);
    if (map.flow) return addToFlow(file, map, members);
    const lastStart = startOf(map.items.at(-1)!.key);
    const spaced = /\n[ \t]*\r?\n(?:[ \t]*#.*\r?\n)*$/.test(
      file.text.slice(0, lineStart(file, lastStart)),
    );
    return addBlock(file, endOf(map), marginAt(file, lastStart), members, spaced);
  }
  const { value } = pair;
  if (isAlias(value) || (isNode(value) && value.anchor)) {
    throw notEditable(`"${name}" is shared through a YAML anchor`);
  }
  if (isMap(value) && value.has('$ref')) throw notEditable(`"${name}" is a $ref to another place`);
  const isBare = isEmpty(value) && !/[#\n]/.test(file.text.slice(startOf(value), endOf(value)));
  if (isBare && !map.flow) return fillEmpty(file, pair, nested(deeper, entries));
  if (isMap(value)) return addAt(file, value, deeper, entries);
  if (!isBare) throw notEditable(`"${name}" is not a map`);
  return (
    file.text.slice(0, startOf(value)) +
    JSON.stringify(nested(deeper, entries)) +
    file.text.slice(endOf(value))
  );
}

/** The indentation of the first nested map, which is usually `info`. */
function detectIndent(file: SourceText, root: YAMLMap): string {
  const margins = (root.flow ? [root] : root.items.map(({ value }) => value))
    .map((map) => (isMap(map) && map.items[0] ? marginAt(file, startOf(map.items[0].key)) : ''))
    .map((margin) => (root.flow ? margin : margin.slice(marginAt(file, startOf(root)).length)));
  return margins.find(Boolean) ?? file.indent;
}

/** Adds entries at the end of the map at `path`, made if need be. All other text stays as it is. */
export function insertEntries(source: string, path: readonly string[], entries: object): string {
  const bom = source.startsWith('\uFEFF') ? '\uFEFF' : '';
  const text = source.slice(bom.length);
  const { contents, errors } = parseDocument(text, { uniqueKeys: false });
  if (errors[0]) {
    throw notEditable(`the text is not strict YAML: ${errors[0].message.split(/:?\n/)[0]}`);
  }
  if (!isMap(contents)) throw notEditable('the document is not a map');
  const file = { text, newline: /\r?\n/.exec(text)?.[0] ?? '\n', indent: '  ' };
  return bom + addAt({ ...file, indent: detectIndent(file, contents) }, contents, path, entries);
}
