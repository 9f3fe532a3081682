import { claimName } from '../../util/text.js';
import { setOwn } from '../../util/values.js';
import type { OpenApiVersion } from '../read/document-reader.js';
import type { DocumentNode } from '../source/grammar.js';

/** The document that is being written, which one `Api` or several add their components to. */
export class OutputDocument {
  readonly components: Record<string, DocumentNode> = {};
  private readonly taken = new Set<string>();

  constructor(
    readonly version: Exclude<OpenApiVersion, '2.0'>,
    /** Whether it is for clients, who are not shown how models are stored. */
    readonly forClients: boolean,
    declaredSchemas: Iterable<string>,
  ) {
    for (const name of declaredSchemas) this.taken.add(name);
  }

  add(section: string, name: string, part: unknown): void {
    setOwn((this.components[section] ??= {}), name, part);
  }

  /** An unused schema name, as close to `preferred` as possible. */
  freshName(preferred: string): string {
    return claimName(this.taken, preferred.replace(/[^\w.-]+/g, '_') || 'Schema', '');
  }
}

export const isComponentName = (name: string): boolean => /^[\w.-]+$/.test(name);

export const referenceTo = (section: string, name: string): { $ref: string } => ({
  $ref: `#/components/${section}/${name}`,
});

/** A copy of an example, a default or the like; undefined where JSON cannot hold it. */
export function jsonCopyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  try {
    return JSON.parse(JSON.stringify(value));
  } catch {
    return undefined;
  }
}

/** Copies an extension, unless it refers to something that the written document does not hold. */
export function copyExtension(into: DocumentNode, key: string, value: unknown): void {
  const copy = jsonCopyOf(value);
  if (copy === undefined || /"\$ref":"(?!#\/components\/)/.test(JSON.stringify(copy))) return;
  into[key] = copy;
}
