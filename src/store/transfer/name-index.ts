import { snakeCase } from '../catalog/sql-names.js';

/**
 * Finds items by their exact name, or else ignoring case and separators: `BookTags`, `book_tags`.
 */
export class NameIndex<Item> {
  private readonly exact = new Map<string, Item>();
  /** Holds null for a spelling that would match two items. */
  private readonly loose = new Map<string, Item | null>();

  /** If two items have the same exact name, the first one keeps it. */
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
