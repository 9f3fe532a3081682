// Guesses which branch of a union a client meant, so that the errors are about that branch.
import * as say from './wording.js';
import type { Schema } from '../../document/json-schema.js';
import { getOwn, isRecord } from '../../util/values.js';
import { outline } from '../outline.js';
import { listedValues } from '../parts.js';
import { matchScore } from '../unions.js';

type IntendedBranch = { branch: Schema } | { complaint: say.Complaint; key?: string };

/** The branch that the client meant, or else what to say about the union as a whole. */
export function intendedBranch(branches: readonly Schema[], value: unknown): IntendedBranch {
  const scores = branches.map((branch) => matchScore(branch, value));
  const best = Math.max(...scores);
  if (best === -Infinity) {
    const types = branches.flatMap((branch) => [...(outline(branch).types ?? [])]);
    return { complaint: say.wrongType(new Set(types)) };
  }
  const fitting = branches.filter((_, index) => scores[index] !== -Infinity);
  const closest = branches[scores.indexOf(best)]!;
  if (fitting.length === 1) return { branch: closest };
  const listed = fitting.map(listedValues);
  if (listed.every(Boolean)) return { complaint: say.wrongChoice(listed.flat()) };
  if (isRecord(value)) {
    const tagged = wrongTag(fitting, value);
    if (tagged) return tagged;
    const lacking = fitting.map((branch) =>
      [...outline(branch).required].filter((name) => getOwn(value, name) === undefined),
    );
    if (best <= 0 && lacking.every((names) => names.length > 0)) {
      const ways = new Set(lacking.map((names) => names.map((name) => `"${name}"`).join(' with ')));
      if (ways.size > 1) {
        return { complaint: say.invalidValue(`Must have ${say.joinWithOr([...ways])}.`) };
      }
    }
  }
  // Beside a fixed value such as "" or "auto", the branch with rules is the one to report.
  const open = fitting.filter((_, index) => !listed[index]);
  if (typeof value === 'object') return { branch: closest };
  if (open.length === 1) return { branch: open[0]! };
  return { complaint: say.invalidValue('Must match one of the allowed forms.') };
}

/** A property for which every branch lists its values acts as a discriminator. */
function wrongTag(
  branches: readonly Schema[],
  value: Record<string, unknown>,
): IntendedBranch | undefined {
  for (const key of outline(branches[0]!).properties.keys()) {
    const given = getOwn(value, key);
    if (given === undefined || typeof given === 'object') continue;
    const lists = branches.map((branch) => listedValues(outline(branch).properties.get(key) ?? {}));
    if (lists.every((list) => list && !list.includes(given))) {
      return { complaint: say.wrongChoice(lists.flat()), key };
    }
  }
  return undefined;
}
