import { capitalised, claimName } from '../../util/text.js';
import { namedType, type TsType } from './ts-type.js';

/** What the generated file declares itself, and the global types that it uses. */
const RESERVED = [
  ...['Operations', 'Models', 'Parsed', 'Bytes', 'Instance', 'ViewSetIn', 'Method', 'Answers'],
  ...['Checked', 'Array', 'ReadonlyArray', 'AsyncIterable', 'Record', 'Awaited', 'Partial'],
  ...['Date', 'Blob', 'File', 'Buffer', 'Uint8Array'],
];

interface Alias {
  readonly name: string;
  readonly build: () => TsType;
  tsType?: TsType;
  isBuilding?: boolean;
}

/** `io.k8s.Pod` is `IoK8sPod`. */
function identifierOf(preferredName: string): string {
  const words = preferredName.split(/[^A-Za-z\d]+/);
  const name = words.map(capitalised).join('');
  return /^[A-Z]/.test(name) ? name : `Schema${name}`;
}

/** The named types of the generated file. */
export class Aliases {
  readonly #byKey = new Map<string, Alias>();
  readonly #taken = new Set(RESERVED);

  /** A reference to the type with this key. The type is built once, in `finish`. */
  later(key: string, preferredName: string, build: () => TsType): TsType {
    return namedType(this.#aliasOf(key, preferredName, build).name);
  }

  /**
   * Like `later`, for a member of a union. TypeScript refuses a union that contains itself, so the
   * type is built at once, and a reference back to a type still being built returns undefined.
   */
  now(key: string, preferredName: string, build: () => TsType): TsType | undefined {
    const alias = this.#aliasOf(key, preferredName, build);
    if (alias.isBuilding) return undefined;
    this.#tsTypeOf(alias);
    return namedType(alias.name);
  }

  /** Every type, by name. */
  finish(): [string, TsType][] {
    for (const alias of this.#byKey.values()) this.#tsTypeOf(alias);
    return [...this.#byKey.values()]
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .map((alias) => [alias.name, this.#tsTypeOf(alias)]);
  }

  #aliasOf(key: string, preferredName: string, build: () => TsType): Alias {
    let alias = this.#byKey.get(key);
    if (!alias) {
      const name = claimName(this.#taken, identifierOf(preferredName), '');
      this.#byKey.set(key, (alias = { name, build }));
    }
    return alias;
  }

  #tsTypeOf(alias: Alias): TsType {
    alias.isBuilding = true;
    alias.tsType ??= alias.build();
    alias.isBuilding = false;
    return alias.tsType;
  }
}
