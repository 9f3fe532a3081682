import { isAlias, isCollection, isMap, isNode, isPair, isScalar, parseDocument } from 'yaml';
import type { Node, Pair, YAMLMap } from 'yaml';
import { setupError, type SetupError } from '../../document/diagnostics.js';
import { toYaml } from '../shared/yaml-text.js';

/** The text, and the habits that what is inserted must follow. */
interface Page {
  readonly text: string;
  readonly newline: string;
  /** One level of indentation. */
  readonly step: string;
}

export function notEditable(reason: string): SetupError {
  return setupError('document_not_editable', {
    message: `Nothing was added, because ${reason}.`,
    fix: 'Write the model by hand. To see what to write, run the same command in a new project.',
  });
}

const startOf = (node: unknown): number => (node as Node).range![0];

const lineStart = ({ text }: Page, offset: number): number =>
  text.lastIndexOf('\n', offset - 1) + 1;

const marginAt = (page: Page, offset: number): string =>
  /^[ \t]*/.exec(page.text.slice(lineStart(page, offset), offset))![0];

/** Where a node's last character is. The parser's own end takes in the comments that follow. */
function endOf(node: unknown): number {
  if (isPair(node)) return Math.max(endOf(node.key), endOf(node.value));
  if (isCollection(node) && !node.flow) return endOf(node.items.at(-1));
  return isNode(node) ? node.range![1] : 0;
}

/** The end of the line that holds `end`, and of the comments after it that are within `margin`. */
function endOfBlock({ text }: Page, end: number, margin: string): number {
  const comments = `(?:(?:[ \\t]*\\r?\\n)*${margin}[ \\t]*#[^\\n]*(?:\\n|$))*`;
  const rest = new RegExp(`(?:(?<=\\n)|[^\\n]*\\n?)${margin ? comments : ''}`, 'y');
  rest.lastIndex = end;
  return end + rest.exec(text)![0].length;
}

function addBlock(
  page: Page,
  end: number,
  margin: string,
  entries: object,
  spaced = false,
): string {
  const { text, newline, step } = page;
  const at = endOfBlock(page, end, margin);
  const gap = spaced ? newline : '';
  const blocks = Object.entries(entries as Record<string, unknown>).map(
    ([key, value]) =>
      gap + toYaml({ [key]: value }, step.length).replace(/(.*)\n/g, `${margin}$1${newline}`),
  );
  const opening = text[at - 1] === '\n' ? '' : newline;
  return text.slice(0, at) + opening + blocks.join('') + text.slice(at);
}

/** JSON is also YAML's flow style, so it suits both. */
function addToFlow(page: Page, map: YAMLMap, entries: object): string {
  const { text, newline, step } = page;
  const last = map.items.at(-1);
  const at = last ? endOf(last) : startOf(map) + 1;
  const outer = marginAt(page, startOf(map));
  const isTall = last
    ? text.slice(startOf(map), startOf(last.key)).includes('\n')
    : /\n\s*\S/.test(text);
  let members = JSON.stringify(entries).slice(1, -1);
  if (isTall) {
    const margin = last ? marginAt(page, startOf(last.key)) : outer + step;
    const lines = JSON.stringify(entries, null, step).split('\n').slice(1, -1);
    members = lines.map((line) => newline + margin + line.slice(step.length)).join('');
    if (!last && !text.slice(at, endOf(map)).includes('\n')) members += newline + outer;
  }
  return text.slice(0, at) + (last ? ',' : '') + members + text.slice(at);
}

const isEmpty = (value: unknown): boolean =>
  isMap(value) ? value.items.length === 0 : !value || (isScalar(value) && value.value === null);

/** In a block, `paths: {}` and `paths: null` lose their value and get lines below them. */
function fillEmpty(page: Page, { key, value }: Pair, entries: object): string {
  const [start, end] = (value as Node).range!;
  const kept = page.text.slice(0, start);
  const before = start === end ? kept : kept.replace(/[ \t]+$/, '');
  const margin = marginAt(page, startOf(key)) + page.step;
  return addBlock({ ...page, text: before + page.text.slice(end) }, before.length, margin, entries);
}

const nested = (path: readonly string[], entries: object): object =>
  path.reduceRight((inner, key) => ({ [key]: inner }), entries);

function addAt(
  page: Page,
  map: YAMLMap,
  [name, ...deeper]: readonly string[],
  entries: object,
): string {
  const pair = map.items.find(({ key }) => isScalar(key) && key.value === name);
  if (!pair) {
    const members = name === undefined ? entries : nested([name, ...deeper], entries);
    if (map.flow) return addToFlow(page, map, members);
    const lastStart = startOf(map.items.at(-1)!.key);
    const spaced = /\n[ \t]*\r?\n(?:[ \t]*#.*\r?\n)*$/.test(
      page.text.slice(0, lineStart(page, lastStart)),
    );
    return addBlock(page, endOf(map), marginAt(page, lastStart), members, spaced);
  }
  const { value } = pair;
  if (isAlias(value) || (isNode(value) && value.anchor)) {
    throw notEditable(`"${name}" is shared through a YAML anchor`);
  }
  if (isMap(value) && value.has('$ref')) throw notEditable(`"${name}" is a $ref to another place`);
  const isBare = isEmpty(value) && !/[#\n]/.test(page.text.slice(startOf(value), endOf(value)));
  if (isBare && !map.flow) return fillEmpty(page, pair, nested(deeper, entries));
  if (isMap(value)) return addAt(page, value, deeper, entries);
  if (!isBare) throw notEditable(`"${name}" is not a map`);
  return (
    page.text.slice(0, startOf(value)) +
    JSON.stringify(nested(deeper, entries)) +
    page.text.slice(endOf(value))
  );
}

/** The indentation of the first nested map, which is usually `info`. */
function stepOf(page: Page, root: YAMLMap): string {
  const margins = (root.flow ? [root] : root.items.map(({ value }) => value))
    .map((map) => (isMap(map) && map.items[0] ? marginAt(page, startOf(map.items[0].key)) : ''))
    .map((margin) => (root.flow ? margin : margin.slice(marginAt(page, startOf(root)).length)));
  return margins.find(Boolean) ?? page.step;
}

/** Adds entries at the end of the map at `path`, made if need be. All other text stays as it is. */
export function insertEntries(source: string, path: readonly string[], entries: object): string {
  const mark = source.startsWith('\uFEFF') ? '\uFEFF' : '';
  const text = source.slice(mark.length);
  const { contents, errors } = parseDocument(text, { uniqueKeys: false });
  if (errors[0]) {
    throw notEditable(`the text is not strict YAML: ${errors[0].message.split(/:?\n/)[0]}`);
  }
  if (!isMap(contents)) throw notEditable('the document is not a map');
  const page = { text, newline: /\r?\n/.exec(text)?.[0] ?? '\n', step: '  ' };
  return mark + addAt({ ...page, step: stepOf(page, contents) }, contents, path, entries);
}
