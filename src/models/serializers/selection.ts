export const SELECTION_PARAMETERS = ['expand', 'only', 'exclude'] as const;

export type SelectionParameter = (typeof SELECTION_PARAMETERS)[number];

/** The two `only` lists stay apart, so that a client cannot ask for what the viewset leaves out. */
type Author = 'code' | 'client';

/** What `expand`, `only` and `exclude` say of one property, and of those inside it. */
export class Selection {
  readonly inner = new Map<string, Selection>();
  expanded = false;
  #excluded = false;
  readonly #only = new Map<Author, Set<string>>();

  add(word: SelectionParameter, [name, ...rest]: readonly string[], author: Author): void {
    if (name === undefined) return;
    const next = this.inner.get(name) ?? new Selection();
    this.inner.set(name, next);
    if (word === 'expand') next.expanded = true;
    if (word === 'only') this.#only.set(author, new Set(this.#only.get(author)).add(name));
    if (word === 'exclude' && rest.length === 0) next.#excluded = true;
    next.add(word, rest, author);
  }

  shows(name: string): boolean {
    const own = this.inner.get(name);
    return !(own && own.#excluded) && [...this.#only.values()].every((names) => names.has(name));
  }
}
