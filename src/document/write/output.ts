import { claim } from '../../util/text.js';
import { setOwn } from '../../util/values.js';
import type { Version } from '../read/reader.js';
import type { Node } from '../source/grammar.js';

/** The document that is being written, which one `Api` or several add their components to. */
export class Output {
  readonly components: Record<string, Node> = {};
  private readonly taken = new Set<string>();

  constructor(
    readonly version: Exclude<Version, '2.0'>,
    /** Whether it is for clients, who are not shown how models are stored. */
    readonly forClients: boolean,
    declaredSchemas: Iterable<string>,
  ) {
    for (const name of declaredSchemas) this.taken.add(name);
  }

  add(section: string, name: string, part: unknown): void {
    setOwn((this.components[section] ??= {}), name, part);
  }

  /** A name for a schema that is like `wish`, and that no other has. */
  freshName(wish: string): string {
    return claim(this.taken, wish.replace(/[^\w.-]+/g, '_') || 'Schema', '');
  }
}

export const isComponentName = (name: string): boolean => /^[\w.-]+$/.test(name);

export const referenceTo = (section: string, name: string): { $ref: string } => ({
  $ref: `#/components/${section}/${name}`,
});

/** A copy of an example, a default or the like; undefined where JSON cannot hold it. */
export function copyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  try {
    return JSON.parse(JSON.stringify(value));
  } catch {
    return undefined;
  }
}

/** Copies an extension, unless it refers to something that the written document does not hold. */
export function copyExtension(into: Node, key: string, value: unknown): void {
  const copy = copyOf(value);
  if (copy === undefined || /"\$ref":"(?!#\/components\/)/.test(JSON.stringify(copy))) return;
  into[key] = copy;
}
