import { capitalised, claim } from '../../util/text.js';
import { named, type Sketch } from './sketch.js';

/** What the generated file declares itself, and the global types that it uses. */
const RESERVED = [
  ...['Operations', 'Models', 'Parsed', 'Bytes', 'Instance', 'ViewSetIn', 'Method', 'Answers'],
  ...['Checked', 'Array', 'ReadonlyArray', 'AsyncIterable', 'Record', 'Awaited', 'Partial'],
  ...['Date', 'Blob', 'File', 'Buffer', 'Uint8Array'],
];

interface Alias {
  readonly name: string;
  readonly draw: () => Sketch;
  sketch?: Sketch;
  isOpen?: boolean;
}

/** `io.k8s.Pod` is `IoK8sPod`. */
function identifierOf(wish: string): string {
  const words = wish.split(/[^A-Za-z\d]+/);
  const name = words.map(capitalised).join('');
  return /^[A-Z]/.test(name) ? name : `Schema${name}`;
}

/** The named types of the generated file. */
export class Aliases {
  readonly #byKey = new Map<string, Alias>();
  readonly #taken = new Set(RESERVED);

  /** A reference to the type with this key, which is drawn once, when the file is finished. */
  later(key: string, wish: string, draw: () => Sketch): Sketch {
    return named(this.#aliasOf(key, wish, draw).name);
  }

  /**
   * The same, for a member of a union. TypeScript refuses a union that holds itself, so the type is
   * drawn at once, and a reference that closes such a circle is undefined.
   */
  now(key: string, wish: string, draw: () => Sketch): Sketch | undefined {
    const alias = this.#aliasOf(key, wish, draw);
    if (alias.isOpen) return undefined;
    this.#sketchOf(alias);
    return named(alias.name);
  }

  /** Every type, by name. */
  finish(): [string, Sketch][] {
    for (const alias of this.#byKey.values()) this.#sketchOf(alias);
    return [...this.#byKey.values()]
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .map((alias) => [alias.name, this.#sketchOf(alias)]);
  }

  #aliasOf(key: string, wish: string, draw: () => Sketch): Alias {
    let alias = this.#byKey.get(key);
    if (!alias) {
      const name = claim(this.#taken, identifierOf(wish), '');
      this.#byKey.set(key, (alias = { name, draw }));
    }
    return alias;
  }

  #sketchOf(alias: Alias): Sketch {
    alias.isOpen = true;
    alias.sketch ??= alias.draw();
    alias.isOpen = false;
    return alias.sketch;
  }
}
