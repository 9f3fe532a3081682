import { isRecord } from '../../util/values.js';
import { setupError } from '../diagnostics.js';
import { asNode, grammarFieldOf, type DocumentNode } from '../source/grammar.js';
import type { DocumentReader } from './document-reader.js';
import type { MutableSchema } from './keywords.js';

const MAX_SCOPES = 1000;

/**
 * The schema that each `$dynamicAnchor` is bound to along one path of references. A node is read
 * once for each scope that reaches it, so every `$dynamicRef` becomes a plain reference. Most
 * documents have one scope.
 */
export class DynamicScope {
  readonly schemas = new Map<DocumentNode, MutableSchema>();
  private readonly inner = new Map<unknown, DynamicScope>();
  private readonly outermost: DynamicScope;
  private made = 0;

  constructor(
    private readonly reader: DocumentReader,
    readonly anchors: ReadonlyMap<string, DocumentNode> = new Map(),
    outer?: DynamicScope,
  ) {
    this.outermost = outer?.outermost ?? this;
  }

  /** The scope inside `node`: it adds the node's anchors, unless an outer scope has bound them. */
  enter(node: DocumentNode): DynamicScope {
    if (this.reader.resolver.dynamicRefs.size === 0) return this;
    let inner = this.inner.get(node);
    if (inner) return inner;
    const anchors = new Map([...this.anchorsOf(node), ...this.anchors]);
    inner = anchors.size > this.anchors.size ? new DynamicScope(this.reader, anchors, this) : this;
    if (inner !== this && ++this.outermost.made > MAX_SCOPES) {
      throw setupError('document_too_large', {
        message: `The $dynamicAnchor keywords combine in more than ${MAX_SCOPES} ways.`,
        fix: 'Replace some $dynamicRef keywords with $ref.',
        at: this.reader.at(node),
      });
    }
    this.inner.set(node, inner);
    return inner;
  }

  /** The outermost scope if `node` leads to no `$dynamicRef`, so that it is read only once. */
  narrowedTo(node: DocumentNode): DynamicScope {
    if (this === this.outermost) return this;
    const reached = new Set([node]);
    for (const schema of reached) {
      if (schema.$dynamicRef !== undefined) return this;
      const link = this.reader.resolver.refs.get(schema);
      const next = Object.entries(schema).flatMap(([key, value]) => {
        const field = grammarFieldOf('schema', key);
        return field?.[1] ? Object.values(asNode(value)) : field ? value : [];
      });
      if (link && 'value' in link) next.push(link.value);
      for (const other of next) if (isRecord(other)) reached.add(other);
    }
    return this.outermost;
  }

  /** Documents often fill in a generic schema from `$defs` and leave out the `$id` that it needs. */
  private anchorsOf(node: DocumentNode): Iterable<[string, DocumentNode]> {
    const resource = this.reader.resolver.embedded.get(node);
    if (resource) return resource.dynamicAnchors;
    return [node, ...Object.values(asNode(node.$defs)).map(asNode)]
      .filter(({ $id, $dynamicAnchor }) => $id === undefined && typeof $dynamicAnchor === 'string')
      .map((anchor) => [anchor.$dynamicAnchor as string, anchor]);
  }
}
