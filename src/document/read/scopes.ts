import { isRecord } from '../../util/values.js';
import { setupError } from '../diagnostics.js';
import { fieldOf, nodeOf, type Node } from '../source/grammar.js';
import type { Draft } from './keywords.js';
import type { Reader } from './reader.js';

const MAX_SCOPES = 1000;

/**
 * What each `$dynamicAnchor` means on one way through the schemas. A node is read once for each
 * scope that reaches it, which leaves only plain references. Most documents have one scope.
 */
export class Scope {
  readonly schemas = new Map<Node, Draft>();
  private readonly inner = new Map<unknown, Scope>();
  private readonly outermost: Scope;
  private made = 0;

  constructor(
    private readonly reader: Reader,
    readonly anchors: ReadonlyMap<string, Node> = new Map(),
    outer?: Scope,
  ) {
    this.outermost = outer?.outermost ?? this;
  }

  /** The scope inside `node`, where anchors that are not yet bound take the meaning that it gives. */
  enter(node: Node): Scope {
    if (this.reader.links.dynamicRefs.size === 0) return this;
    let inner = this.inner.get(node);
    if (inner) return inner;
    const anchors = new Map([...this.anchorsOf(node), ...this.anchors]);
    inner = anchors.size > this.anchors.size ? new Scope(this.reader, anchors, this) : this;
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

  /** The outermost scope if no anchor can change what `node` means, so that it is read only once. */
  narrowedTo(node: Node): Scope {
    if (this === this.outermost) return this;
    const reached = new Set([node]);
    for (const schema of reached) {
      if (schema.$dynamicRef !== undefined) return this;
      const link = this.reader.links.refs.get(schema);
      const next = Object.entries(schema).flatMap(([key, value]) => {
        const field = fieldOf('schema', key);
        return field?.[1] ? Object.values(nodeOf(value)) : field ? value : [];
      });
      if (link && 'value' in link) next.push(link.value);
      for (const other of next) if (isRecord(other)) reached.add(other);
    }
    return this.outermost;
  }

  /** Documents often fill in a generic schema from `$defs` and leave out the `$id` that it needs. */
  private anchorsOf(node: Node): Iterable<[string, Node]> {
    const resource = this.reader.links.embedded.get(node);
    if (resource) return resource.dynamicAnchors;
    return [node, ...Object.values(nodeOf(node.$defs)).map(nodeOf)]
      .filter(({ $id, $dynamicAnchor }) => $id === undefined && typeof $dynamicAnchor === 'string')
      .map((anchor) => [anchor.$dynamicAnchor as string, anchor]);
  }
}
