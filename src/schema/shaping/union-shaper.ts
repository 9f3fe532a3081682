import type { Schema } from '../../document/json-schema.js';
import { remember } from '../../util/collections.js';
import { isRecord } from '../../util/values.js';
import type { Lazy } from '../codegen.js';
import type { Format, Shaper } from '../compiler-types.js';
import { schemaListKey } from '../graph.js';
import { keyword } from '../outline.js';
import { DECISIVE, matchScore, taggedBranch, type Union } from '../unions.js';
import { applyToJson, isContent, plainCopy } from './plain.js';
import type { BranchReason, Projection } from './projection.js';

export interface ShaperContext {
  readonly formats: ReadonlyMap<string, Format>;
  /**
   * The result for each value whose branch had to be found by trying several. Without this cache,
   * nested unions would double the work at each level.
   */
  readonly trialResults: Map<Projection, Map<unknown, unknown>>;
  shaperOf(projection: Projection): Lazy<unknown>;
  passes(schema: Schema, shaped: unknown): boolean;
}

/** Shapes a value by the branches that it takes. */
export function unionShaper(projection: Projection, union: Union, context: ShaperContext): Shaper {
  const { branches, tag, exclusive } = union;
  const shapersByChoice = new Map<string, Lazy<unknown>>();
  const shape = (value: unknown, taken: readonly Schema[], by: BranchReason): unknown =>
    remember(shapersByChoice, by + schemaListKey(taken), () =>
      context.shaperOf(projection.withBranches(union, taken, by)),
    ).run(value);
  const custom = branches.find((branch) => context.formats.has(keyword(branch, 'format') ?? ''));
  const dated = branches.filter((branch) => keyword(branch, 'format')?.startsWith('date'));

  const byTrial = (value: unknown, candidates: Schema[]): unknown => {
    const results = candidates.map((branch) => shape(value, [branch], 'fit'));
    const matching = candidates.filter((branch, index) => context.passes(branch, results[index]));
    const [best] = matching;
    if (!best) return shape(value, candidates.slice(0, 1), 'guess');
    return exclusive || matching.length === 1
      ? results[candidates.indexOf(best)]
      : shape(value, matching, 'fit');
  };

  return (given) => {
    if (given === null || given === undefined || typeof given === 'string') return given;
    if (given instanceof Date && dated.length > 0) return shape(given, dated.slice(0, 1), 'fit');
    if (custom && needsCustomFormat(branches, given)) return shape(given, [custom], 'fit');
    const value = applyToJson(given);
    if (typeof value !== 'object' || value === null || isContent(value)) return plainCopy(value);
    const tagged = tag && isRecord(value) && taggedBranch(tag, value);
    if (tagged) return shape(value, [tagged], 'tag');
    if (branches.length === 0) return shape(value, [], 'none');
    const ranked = branches
      .map((branch) => ({ branch, score: matchScore(branch, value) }))
      .sort((a, b) => b.score - a.score);
    const candidates = ranked.filter(({ score }) => score >= -DECISIVE).map((one) => one.branch);
    if (candidates.length === 0) return shape(value, [ranked[0]!.branch], 'guess');
    if (candidates.length === 1) return shape(value, candidates, 'fit');
    const results = remember(context.trialResults, projection, () => new Map<unknown, unknown>());
    return remember(results, given, () => byTrial(value, candidates));
  };
}

/** Whether a value can only be that of a custom format, since no branch takes it as it is. */
function needsCustomFormat(branches: readonly Schema[], value: unknown): boolean {
  const isInstance = isRecord(value) && value.constructor !== Object;
  return isInstance
    ? branches.every((branch) => matchScore(branch, value) <= 0)
    : branches.every((branch) => matchScore(branch, value) === -Infinity);
}
