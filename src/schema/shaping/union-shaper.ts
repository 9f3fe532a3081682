import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { isRecord } from '../../util/values.js';
import type { Lazy } from '../codegen.js';
import type { Format, Shaper } from '../contracts.js';
import { keyOf } from '../graph.js';
import { keyword } from '../outline.js';
import { DECISIVE, likeness, taggedBranch, type Union } from '../unions.js';
import { isContent, plain, unwrap } from './plain.js';
import type { Outlook, Reason } from './projection.js';

export interface UnionTools {
  readonly formats: ReadonlyMap<string, Format>;
  /** What unclear unions made of each value, or trying branches would double at each level. */
  readonly tried: Map<Outlook, Map<unknown, unknown>>;
  shaperOf(outlook: Outlook): Lazy<unknown>;
  passes(schema: Schema, shaped: unknown): boolean;
}

/** Shapes a value by the branches that it takes. */
export function unionShaper(outlook: Outlook, union: Union, tools: UnionTools): Shaper {
  const { branches, tag, exclusive } = union;
  const ways = new Map<string, Lazy<unknown>>();
  const shape = (value: unknown, taken: readonly Schema[], by: Reason): unknown =>
    remember(ways, by + keyOf(taken), () => tools.shaperOf(outlook.taking(union, taken, by))).run(
      value,
    );
  const custom = branches.find((branch) => tools.formats.has(keyword(branch, 'format') ?? ''));
  const dated = branches.filter((branch) => keyword(branch, 'format')?.startsWith('date'));

  const byTrial = (value: unknown, candidates: Schema[]): unknown => {
    const results = candidates.map((branch) => shape(value, [branch], 'fit'));
    const matching = candidates.filter((branch, index) => tools.passes(branch, results[index]));
    const [best] = matching;
    if (!best) return shape(value, candidates.slice(0, 1), 'guess');
    return exclusive || matching.length === 1
      ? results[candidates.indexOf(best)]
      : shape(value, matching, 'fit');
  };

  return (given) => {
    if (given === null || given === undefined || typeof given === 'string') return given;
    if (given instanceof Date && dated.length > 0) return shape(given, dated.slice(0, 1), 'fit');
    if (custom && isForeign(branches, given)) return shape(given, [custom], 'fit');
    const value = unwrap(given);
    if (typeof value !== 'object' || value === null || isContent(value)) return plain(value);
    const tagged = tag && isRecord(value) && taggedBranch(tag, value);
    if (tagged) return shape(value, [tagged], 'tag');
    if (branches.length === 0) return shape(value, [], 'none');
    const ranked = branches
      .map((branch) => ({ branch, score: likeness(branch, value) }))
      .sort((a, b) => b.score - a.score);
    const candidates = ranked.filter(({ score }) => score >= -DECISIVE).map((one) => one.branch);
    if (candidates.length === 0) return shape(value, [ranked[0]!.branch], 'guess');
    if (candidates.length === 1) return shape(value, candidates, 'fit');
    const results = remember(tools.tried, outlook, () => new Map<unknown, unknown>());
    return remember(results, given, () => byTrial(value, candidates));
  };
}

/** Whether a value can only be that of a custom format, since no branch takes it as it is. */
function isForeign(branches: readonly Schema[], value: unknown): boolean {
  const isInstance = isRecord(value) && value.constructor !== Object;
  return isInstance
    ? branches.every((branch) => likeness(branch, value) <= 0)
    : branches.every((branch) => likeness(branch, value) === -Infinity);
}
