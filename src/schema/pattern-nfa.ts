// Runs risky regular expressions as an NFA, which avoids catastrophic backtracking.
import { remember } from '../util/collections.js';
import { treeOf, type Term } from './pattern-tree.js';

/** A group that repeats no more often than this cannot backtrack for long. */
const FEW_REPEATS = 4;
const MOST_STATES = 20_000;

/** Back-references need backtracking, and `(?i:...)` changes what the leaves inside it mean. */
const UNSUPPORTED = /\\[1-9k]|\(\?[ims-]+:/;

type PositionCheck = (text: string, at: number) => boolean;

interface NfaState {
  readonly next: NfaState[];
  /** What must hold at the current position to move on to `next`. */
  readonly check?: PositionCheck;
  /** Whether moving on consumes a character. */
  readonly takes?: boolean;
  visited: number;
}

function varies(term: Term): boolean {
  if (term.kind === 'repeat') return term.least !== term.most || varies(term.body);
  return term.kind === 'choice' && (term.options.length > 1 || term.options.flat().some(varies));
}

/** Whether nested repeats can split a text in exponentially many ways, as in `(a+)+`. */
function mayExplode(term: Term): boolean {
  if (term.kind === 'choice') return term.options.flat().some(mayExplode);
  if (term.kind !== 'repeat') return false;
  return term.most > FEW_REPEATS ? varies(term.body) : mayExplode(term.body);
}

function sizeOf(term: Term): number {
  if (term.kind === 'choice') return term.options.flat().reduce((sum, one) => sum + sizeOf(one), 1);
  if (term.kind !== 'repeat') return 1;
  return (sizeOf(term.body) + 1) * (term.most === Infinity ? term.least + 1 : term.most);
}

function checkOf(source: string, flags: string, takes: boolean): PositionCheck {
  const expression = new RegExp(source, `${flags}y`);
  const check: PositionCheck = (text, at) => ((expression.lastIndex = at), expression.test(text));
  if (!takes) return check;
  const ascii = Array.from({ length: 128 }, (_, code) => check(String.fromCharCode(code), 0));
  return (text, at) => ascii[text.charCodeAt(at)] ?? check(text, at);
}

function statesOf(tree: Term, flags: string, end: NfaState): NfaState {
  const checks = new Map<string, PositionCheck>();
  const state = (next: NfaState[], check?: PositionCheck, takes?: boolean): NfaState => ({
    next,
    check,
    takes,
    visited: 0,
  });

  function before(after: NfaState, term: Term): NfaState {
    if (term.kind === 'choice') {
      return state(term.options.map((one) => one.reduceRight(before, after)));
    }
    if (term.kind !== 'repeat') {
      const takes = term.kind === 'character';
      const check = remember(checks, term.source, () => checkOf(term.source, flags, takes));
      return state([after], check, takes);
    }
    const { body, least, most } = term;
    let first = state([after]);
    if (most === Infinity) first.next.push(before(first, body));
    else for (let count = least; count < most; count++) first = state([after, before(first, body)]);
    for (let count = 0; count < least; count++) first = before(first, body);
    return first;
  }

  return before(end, tree);
}

/**
 * For an expression that could backtrack exponentially, a test that follows all paths at once and
 * so reads each character once. Undefined where JavaScript's own `test` is to be used.
 */
export function linearTestOf(expression: RegExp): ((text: string) => boolean) | undefined {
  const { source, flags, unicode } = expression;
  if (!unicode || !/\)[*+{]/.test(source) || UNSUPPORTED.test(source)) return undefined;
  const tree = treeOf(expression);
  if (!mayExplode(tree) || sizeOf(tree) > MOST_STATES) return undefined;
  const end: NfaState = { next: [], check: undefined, takes: undefined, visited: 0 };
  const start = statesOf(tree, flags, end);
  let step = 0;

  return (text) => {
    let pending: NfaState[] = [];
    let following: NfaState[] = [];
    for (let at = 0; at <= text.length; at += text.codePointAt(at)! > 0xffff ? 2 : 1) {
      step++;
      for (let state: NfaState | undefined = start; state; state = pending.pop()) {
        if (state === end) return true;
        if (state.visited === step) continue;
        state.visited = step;
        if (state.check && !state.check(text, at)) continue;
        for (const next of state.next) (state.takes ? following : pending).push(next);
      }
      [pending, following] = [following, pending];
    }
    return false;
  };
}
