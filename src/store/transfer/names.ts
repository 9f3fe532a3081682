import { snakeCase } from '../catalog/names.js';

/** Finds things by their own names, or else as another tool would spell them. */
export class Names<Item> {
  private readonly exact = new Map<string, Item>();
  /** Holds null where two things are spelt alike. */
  private readonly loose = new Map<string, Item | null>();

  /** An earlier thing keeps its name. */
  add(name: string, item: Item, otherSpellings: readonly string[] = []): void {
    if (!this.exact.has(name)) this.exact.set(name, item);
    for (const spelling of [name, ...otherSpellings].map(bare)) {
      const taken = this.loose.get(spelling);
      this.loose.set(spelling, taken === undefined || taken === item ? item : null);
    }
  }

  find(name: string): Item | undefined {
    return this.exact.get(name) ?? this.loose.get(bare(name)) ?? undefined;
  }

  known(): Iterable<string> {
    return this.exact.keys();
  }
}

const bare = (name: string): string => snakeCase(name).replaceAll('_', '');
