export const SELECTION_PARAMETERS = ['expand', 'only', 'exclude'] as const;

export type SelectionParameter = (typeof SELECTION_PARAMETERS)[number];

/** Each viewset's `only`, and the client's, stay apart, so that none brings back what another drops. */
type Author = object | 'client';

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

  clone(): Selection {
    const copy = new Selection();
    copy.expanded = this.expanded;
    copy.#excluded = this.#excluded;
    for (const [author, names] of this.#only) copy.#only.set(author, names);
    for (const [name, inner] of this.inner) copy.inner.set(name, inner.clone());
    return copy;
  }

  shows(name: string): boolean {
    const own = this.inner.get(name);
    return !(own && own.#excluded) && [...this.#only.values()].every((names) => names.has(name));
  }
}
