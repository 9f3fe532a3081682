import { didYouMean } from '../../util/suggest.js';
import { decodedOrKept } from '../../util/text.js';
import { getOwn, isRecord, pointerKey } from '../../util/values.js';
import { SetupError } from '../diagnostics.js';
import { isRemote, shownName, type SourceFile } from '../source-locations.js';
import { fetchSource } from './fetch.js';
import {
  asNode,
  grammarFieldOf,
  WHOLE_FIELDS,
  type DocumentNode,
  type PartKind,
} from './grammar.js';

const MAX_SOURCES = 10_000;
const MAX_REDIRECTS = 32;

/** A file, or a schema with an `$id`. References name one by address, and are relative to one. */
export interface RefResource {
  readonly root: unknown;
  /** Where it was read from, and the address that it gives itself. */
  readonly location: string;
  readonly address: string;
  readonly anchors: Map<string, DocumentNode>;
  readonly dynamicAnchors: Map<string, DocumentNode>;
}

export interface ResolvedRef {
  readonly value: unknown;
  readonly resource: RefResource;
}

export interface BrokenRef {
  readonly reason: string;
  /** It would have been followed, had references to URLs been turned on. */
  readonly remote?: boolean;
  /** The faults in the file that it names. */
  readonly error?: SetupError;
}

export type RefResult = ResolvedRef | BrokenRef;

interface PendingRef {
  /** `text` and `from` change when the JSON Pointer passes through another `$ref`. */
  text: string;
  from: RefResource;
  redirects?: number;
  /** What the target is to be walked as. Undefined where `onResolved` queues it instead. */
  readonly kind: PartKind | undefined;
  readonly onResolved: (link: RefResult) => void;
}

type RefRedirect = Pick<PendingRef, 'text' | 'from'>;

function absolute(address: string, base: string): string | undefined {
  return URL.canParse(address, base) ? new URL(address, base).href.replace(/#.*/s, '') : undefined;
}

/** Finds what every reference in a document means, and reads the files that they name. */
export class RefResolver {
  readonly sources: SourceFile[] = [];
  /** By the object that holds the `$ref` or `$dynamicRef`. */
  readonly refs = new Map<object, RefResult>();
  readonly dynamicRefs = new Map<object, RefResult>();
  /** By discriminator, then by the text of its mapping. */
  readonly mappings = new Map<object, Map<string, RefResult>>();
  /** By the schema that has the `$id`. */
  readonly embedded = new Map<unknown, RefResource>();

  private readonly resources = new Map<string, RefResource | BrokenRef>();
  private readonly seen = new Set<object>();
  private readonly parts: [DocumentNode, PartKind, RefResource][] = [];
  private references: PendingRef[] = [];

  constructor(private readonly options: { remoteRefs: boolean; schemaIds: boolean }) {}

  async resolveAll(source: SourceFile, location: string): Promise<void> {
    this.open(source, location, 'document');
    while (this.walk()) {
      const references = this.references;
      this.references = [];
      const elsewhere = references.filter((reference) => !this.tryResolve(reference));
      // An `$id` in a part that is still to be walked may be the address that these name.
      const fetched = this.parts.length === 0 && (await this.fetchFirst(elsewhere));
      for (const reference of elsewhere) {
        if (fetched || this.parts.length > 0) this.references.push(reference);
        else reference.onResolved({ reason: 'it is not a valid address.' });
      }
    }
  }

  private open(source: SourceFile, location: string, kind?: PartKind): void {
    this.sources.push(source);
    const { $self, $id, openapi } = asNode(source.root);
    const own = $self ?? (this.options.schemaIds ? $id : undefined);
    const address = (typeof own === 'string' && absolute(own, location)) || location;
    const resource = this.register(source.root, location, address);
    this.resources.set(location, resource);
    if (own === $id && own !== undefined) this.embedded.set(source.root, resource);
    kind = openapi ? 'document' : this.embedded.has(source.root) ? 'schema' : kind;
    if (kind) this.add(source.root, kind, resource);
  }

  private register(root: unknown, location: string, address: string): RefResource {
    const resource = { root, location, address, anchors: new Map(), dynamicAnchors: new Map() };
    if (!('root' in (this.resources.get(address) ?? {}))) this.resources.set(address, resource);
    return resource;
  }

  private add(value: unknown, kind: PartKind, resource: RefResource): void {
    if (typeof value !== 'object' || value === null || this.seen.has(value)) return;
    this.seen.add(value);
    if (Array.isArray(value)) for (const item of value) this.add(item, kind, resource);
    else this.parts.push([value as DocumentNode, kind, resource]);
  }

  /** Visits every part that is known so far, and tells whether references are waiting. */
  private walk(): boolean {
    for (let part; (part = this.parts.pop());) {
      const [node, kind] = part;
      const from = kind === 'schema' ? this.enterSchema(node, part[2]) : part[2];
      this.queueRef(node, node.$ref, kind, from, this.refs);
      for (const key in node) {
        const value = node[key];
        if (typeof value !== 'object' || value === null) continue;
        if ('$ref' in value) this.queueWholeFieldRef(node, kind, key, from);
        this.addField(value, kind, key, from);
      }
    }
    return this.references.length > 0;
  }

  private addField(value: object, kind: PartKind, key: string, from: RefResource): void {
    const field = grammarFieldOf(kind, key);
    if (!field) return;
    if (!field[1]) return this.add(value, field[0], from);
    for (const entry of Object.values(value)) this.add(entry, field[0], from);
    // Not in the specification, but a common way to keep `schemas` in a file of its own.
    if (kind === 'components' || kind === 'document') {
      this.queueSectionRef(value as DocumentNode, field[0], from);
    }
  }

  /** Bundlers let a reference stand for a whole list or map, so files are written that way. */
  private queueWholeFieldRef(
    node: DocumentNode,
    kind: PartKind,
    key: string,
    from: RefResource,
  ): void {
    const text = asNode(node[key]).$ref;
    const fits = WHOLE_FIELDS.get(key);
    // A document that was given as an object is not ours to change.
    const isOurs = this.sources[0]!.text !== undefined;
    if (typeof text !== 'string' || !fits || !isOurs || kind === 'components') return;
    const onResolved = (link: RefResult): void => {
      if (!('value' in link) || !fits(link.value)) return;
      node[key] = link.value;
      this.addField(link.value as object, kind, key, link.resource);
    };
    this.references.push({ text, kind: undefined, from, onResolved });
  }

  private queueRef(
    holder: DocumentNode,
    text: unknown,
    kind: PartKind,
    from: RefResource,
    into: RefResolver['refs'],
  ): void {
    if (typeof text !== 'string') return;
    this.references.push({ text, kind, from, onResolved: (link) => into.set(holder, link) });
  }

  private queueSectionRef(holder: DocumentNode, kind: PartKind, from: RefResource): void {
    if (typeof holder.$ref !== 'string') return;
    const onResolved = (link: RefResult): void => {
      this.refs.set(holder, link);
      if (!('value' in link) || !isRecord(link.value)) return;
      this.seen.add(link.value);
      for (const entry of Object.values(link.value)) this.add(entry, kind, link.resource);
    };
    this.references.push({ text: holder.$ref, kind, from, onResolved });
  }

  private enterSchema(node: DocumentNode, outer: RefResource): RefResource {
    const { $id, $anchor, $dynamicAnchor, discriminator } = node;
    let resource = this.embedded.get(node) ?? outer;
    if (typeof $id === 'string' && this.options.schemaIds && resource.root !== node) {
      const address = absolute($id, outer.address);
      if ($id.startsWith('#')) {
        outer.anchors.set($id.slice(1), node);
      } else if (address) {
        this.embedded.set(node, (resource = this.register(node, outer.location, address)));
      }
    }
    if (typeof $anchor === 'string') resource.anchors.set($anchor, node);
    if (typeof $dynamicAnchor === 'string') {
      resource.anchors.set($dynamicAnchor, node);
      resource.dynamicAnchors.set($dynamicAnchor, node);
    }
    this.queueRef(node, node.$dynamicRef, 'schema', resource, this.dynamicRefs);
    if (isRecord(discriminator)) {
      const links = new Map<string, RefResult>();
      this.mappings.set(discriminator, links);
      const texts = [...Object.values(asNode(discriminator.mapping)), discriminator.defaultMapping];
      for (const text of texts) {
        if (typeof text !== 'string' || !/[#/]|\.(json|ya?ml)$/.test(text)) continue;
        const onResolved = (link: RefResult): unknown => links.set(text, link);
        this.references.push({ text, kind: 'schema', from: resource, onResolved });
      }
    }
    return resource;
  }

  /** Resolves the reference if its resource is known, and tells whether it was. */
  private tryResolve(reference: PendingRef): boolean {
    const link = this.lookUp(reference);
    if (!link) return false;
    reference.onResolved(link);
    if ('value' in link && reference.kind) this.add(link.value, reference.kind, link.resource);
    return true;
  }

  /**
   * The addresses to try. The one relative to the file comes first, because a copy of a document
   * keeps the `$self` of the original.
   */
  private addressesOf({ text, from }: PendingRef): string[] {
    return [absolute(text, from.location), absolute(text, from.address)].flatMap(
      (url) => url ?? [],
    );
  }

  /** Undefined while an address that the reference may name has not been tried. */
  private lookUp(reference: PendingRef): RefResult | undefined {
    const { text, from } = reference;
    const hash = text.indexOf('#');
    const fragment = hash < 0 ? '' : text.slice(hash + 1);
    let found: RefResult | RefRedirect;
    if (hash === 0 || text === '') {
      found = this.descend(from, fragment);
      // People write `#/components/...` under an `$id`, and in other files, and mean the document.
      const section = /^\/(components|definitions)\//.exec(fragment)?.[1];
      if (section && ('reason' in found || !(section in asNode(from.root)))) {
        const outer = this.descend(this.resources.values().next().value as RefResource, fragment);
        if (!('reason' in outer)) found = outer;
      }
    } else {
      const known = this.addressesOf(reference).map((address) => this.resources.get(address));
      const resource = known.findLast((entry) => entry !== undefined && 'root' in entry);
      if (!resource) {
        return known.includes(undefined) ? undefined : (known[0] as BrokenRef | undefined);
      }
      found = this.descend(resource, fragment);
    }
    if (!('text' in found)) return found;
    const redirects = (reference.redirects ?? 0) + 1;
    if (redirects > MAX_REDIRECTS) return { reason: 'it leads back to itself.' };
    return this.lookUp(Object.assign(reference, found, { redirects }));
  }

  private descend(resource: RefResource, fragment: string): RefResult | RefRedirect {
    const [anchor, ...steps] = decodedOrKept(fragment).split('/');
    let value = anchor ? resource.anchors.get(anchor) : resource.root;
    if (anchor && !value) return { reason: `no schema has the $anchor "${anchor}".` };
    for (const [index, step] of steps.entries()) {
      const key = pointerKey(step);
      const parent = (typeof value === 'object' && value !== null ? value : {}) as DocumentNode;
      value = getOwn(parent, key);
      if (value === undefined && typeof parent.$ref === 'string') {
        const rest = steps.slice(index).join('/').replaceAll('%', '%25');
        return {
          text: `${parent.$ref}${parent.$ref.includes('#') ? '' : '#'}/${rest}`,
          from: resource,
        };
      }
      if (value === undefined) {
        return { reason: `there is no "${key}".${didYouMean(key, Object.keys(parent))}` };
      }
      resource = this.embedded.get(value) ?? resource;
    }
    return { value, resource };
  }

  /** Tries one address of each reference, and tells whether there was any to try. */
  private async fetchFirst(references: readonly PendingRef[]): Promise<boolean> {
    const before = this.resources.size;
    for (const reference of references) {
      if (this.lookUp(reference)) continue;
      const address = this.addressesOf(reference).find((url) => !this.resources.has(url));
      if (address === undefined) continue;
      const result = await this.fetch(address, reference.from);
      if ('reason' in result) this.resources.set(address, result);
      else this.open(result, address, /#[^/]/.test(reference.text) ? 'schema' : undefined);
    }
    return this.resources.size > before;
  }

  private async fetch(address: string, from: RefResource): Promise<SourceFile | BrokenRef> {
    if (this.sources.length >= MAX_SOURCES) {
      return { reason: `the document already has ${MAX_SOURCES} files.` };
    }
    if (isRemote(address)) {
      if (!this.options.remoteRefs) return { reason: 'references to URLs are off.', remote: true };
    } else if (!address.startsWith('file:')) {
      return { reason: 'no schema has this $id.' };
    } else if (!from.location.startsWith('file:')) {
      return { reason: 'a downloaded file may not refer to a local one.' };
    }
    try {
      const source = await fetchSource(address);
      if (typeof source !== 'string') return source;
      return { reason: `${shownName(decodedOrKept(address.replace('file://', '')))}: ${source}.` };
    } catch (error) {
      if (error instanceof SetupError) return { reason: 'its file cannot be parsed.', error };
      throw error;
    }
  }
}
