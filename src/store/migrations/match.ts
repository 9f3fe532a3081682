// Matches wanted tables or columns with recorded ones, following renames.
export interface Identity {
  /** The name in the database. */
  readonly name: string;
  /** The names in the document. */
  readonly ids: readonly string[];
  /** From `x-renamed-from`: either kind of name. */
  readonly former?: readonly string[] | undefined;
}

type MatchRule = (wanted: Identity, made: Identity, all: readonly Identity[]) => boolean;

const sameName: MatchRule = (wanted, made) => wanted.name === made.name;
const sameId: MatchRule = (wanted, made) => wanted.ids.some((id) => made.ids.includes(id));
const renamed: MatchRule = ({ former = [] }, made) =>
  [made.name, ...made.ids].some((name) => former.includes(name));
/** Comes first, so that a new property can take the name that a rename has just freed. */
const renameIsPending: MatchRule = (wanted, made, all) =>
  renamed(wanted, made, all) && !all.some((each) => sameName(wanted, each, all));

/** Pairs each wanted table or column with the recorded one that it continues, if there is one. */
export function match<Wanted, Made>(
  wanted: ReadonlyMap<Wanted, Identity>,
  made: ReadonlyMap<Made, Identity>,
  /** A join table always has two columns, whose names may swap. */
  kind?: 'join columns',
): Map<Wanted, Made> {
  const all = [...made.values()];
  const free = new Map(made);
  const pairs = new Map<Wanted, Made>();
  const rules = kind
    ? [sameId, renamed, sameName, () => true]
    : [renameIsPending, sameName, sameId, renamed];
  for (const rule of rules) {
    for (const [item, identity] of wanted) {
      if (pairs.has(item)) continue;
      const found = [...free].find(([, candidate]) => rule(identity, candidate, all));
      if (!found) continue;
      pairs.set(item, found[0]);
      free.delete(found[0]);
    }
  }
  return pairs;
}
