import { relative } from 'node:path';
import { perObject, remember } from '../util/collections.js';
import { pointerStep } from '../util/values.js';
import { offsetFinder } from './offsets.js';

export interface Place {
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  readonly pointer: string;
  /** As in `openapi/openapi.yaml:12:5`, or the pointer where the document is an object. */
  readonly label: string;
}

/** One file, URL or object that a document is made of. */
export interface SourceFile {
  /** An absolute path or a URL. An object has neither, and no text. */
  readonly file?: string;
  readonly text?: string;
  readonly root: unknown;
}

/** Where an object came from. Its pointer, line and column are worked out only when asked for. */
interface TracedNode {
  readonly node: object;
  readonly sources: readonly SourceFile[];
}

type Parents = Map<object, readonly [parent: object, key: string] | undefined>;

const origins = new WeakMap<object, TracedNode>();
const markerPlaces = new WeakMap<object, Place>();
const findersBySource = new WeakMap<SourceFile, ReturnType<typeof offsetFinder>>();

/** Records that `made` was built from `node`, which is in one of `sources` or is traced itself. */
export function trace<Made extends object>(
  made: Made,
  node: object,
  sources: readonly SourceFile[],
): Made {
  origins.set(made, { node, sources });
  return made;
}

/** The node that `made` was built from, as recorded by `trace`. */
export function sourceNodeOf(made: object): object | undefined {
  return origins.get(made)?.node;
}

/** Makes the `at` of a finding from an offset, for a text that could not be parsed into nodes. */
export function markerAt(file: string, text: string, offset: number): object {
  const marker = {};
  markerPlaces.set(marker, placeInText(file, text, offset, ''));
  return marker;
}

/** Whether a document is named by a URL, and not by the path of a file. */
export const isRemote = (source: string): boolean => /^https?:/.test(source);

/** A path as the user would type it. */
export function shownName(file: string): string {
  if (isRemote(file)) return file;
  const near = relative(process.cwd(), file);
  return near.startsWith('..') || near === '' ? file : near;
}

function placeInText(file: string, text: string, offset: number, pointer: string): Place {
  let line = 1;
  let start = 0;
  for (let end; (end = text.indexOf('\n', start)) >= 0 && end < offset; start = end + 1) line++;
  const column = offset - start + 1;
  return { file, line, column, pointer, label: `${shownName(file)}:${line}:${column}` };
}

const parentsIn = perObject((source: SourceFile): Parents => {
  const parents: Parents = new Map();
  if (typeof source.root === 'object' && source.root) parents.set(source.root, undefined);
  for (const parent of parents.keys()) {
    for (const key of Object.keys(parent)) {
      const child = (parent as Record<string, unknown>)[key];
      if (typeof child === 'object' && child && !parents.has(child)) {
        parents.set(child, [parent, key]);
      }
    }
  }
  return parents;
});

function offsetOf(source: SourceFile, text: string, path: readonly string[]): number {
  return remember(findersBySource, source, () => offsetFinder(text))(path);
}

/** Where a part of a loaded `Api`, or one of its keys, is written. */
export function placeOf(made: object, key?: string): Place | undefined {
  let origin = origins.get(made);
  if (!origin) return markerPlaces.get(made);
  for (let older; (older = origins.get(origin.node));) origin = older;
  const { node, sources } = origin;
  const source = sources.find((candidate) => parentsIn(candidate).has(node));
  if (!source) return undefined;

  const parents = parentsIn(source);
  const path = key !== undefined && Object.hasOwn(node, key) ? [key] : [];
  for (let step = parents.get(node); step; step = parents.get(step[0])) path.unshift(step[1]);
  const pointer = path.map(pointerStep).join('');
  const { file, text } = source;
  if (file === undefined || text === undefined) return { pointer, label: `#${pointer}` };
  return placeInText(file, text, offsetOf(source, text, path), pointer);
}
