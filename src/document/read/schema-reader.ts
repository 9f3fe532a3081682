import { isRecord } from '../../util/values.js';
import type { Schema } from '../json-schema.js';
import {
  asNode,
  asTexts,
  grammarFieldOf,
  isExtension,
  type DocumentNode,
} from '../source/grammar.js';
import type { RefResult } from '../source/ref-resolver.js';
import { readDiscriminator } from './discriminators.js';
import type { DocumentReader } from './document-reader.js';
import { DynamicScope } from './dynamic-scope.js';
import { readType, translateDialect, VALUE_KEYWORDS, type MutableSchema } from './keywords.js';
import { checkName } from './spelling.js';

/** Before 3.1, only these keywords and extensions have an effect beside a `$ref`. */
const ANNOTATIONS = new Set([
  ...['readOnly', 'writeOnly', 'default', 'xml'],
  ...['title', 'description', 'deprecated', 'examples'],
]);
const LISTS = new Set(['allOf', 'anyOf', 'oneOf', 'prefixItems']);
const MAY_BE_FALSE = new Set([
  ...['items', 'unevaluatedItems'],
  ...['additionalProperties', 'unevaluatedProperties'],
]);

/**
 * Whether ignoring this keyword beside a `$ref` deserves a warning. `type` and `format` do not, as
 * they nearly always repeat those of the target.
 */
const isConstraint = (node: DocumentNode, key: string): boolean =>
  key !== 'format' &&
  node[key] !== true &&
  (VALUE_KEYWORDS.has(key) || !!grammarFieldOf('schema', key));

/** Turns the schemas of any OpenAPI version into one graph of `Schema` objects. */
export class SchemaReader {
  /** The component schemas as they were written. */
  readonly components: ReadonlyMap<string, unknown>;
  private readonly names = new Map<unknown, string>();
  private readonly aliases = new Map<unknown, DocumentNode>();
  private readonly outermost: DynamicScope;
  // A queue and not recursion: chains of references in real documents outgrow the stack.
  private readonly unread: [MutableSchema, DocumentNode, DynamicScope][] = [];

  constructor(
    readonly reader: DocumentReader,
    components: DocumentNode,
  ) {
    this.outermost = new DynamicScope(reader);
    this.components = new Map(Object.entries(components));
    for (const [name, node] of this.components) {
      if (!isRecord(node) || this.names.has(node)) continue;
      this.names.set(node, name);
    }
    // With `Pet: { $ref: pet.yaml }`, the schema in that file is itself the component `Pet`.
    for (const [name, node] of this.components) {
      const target = this.fileBehind(node);
      if (!target || this.names.has(target)) continue;
      this.names.set(target, name);
      this.aliases.set(node, target);
    }
  }

  private fileBehind(node: unknown): DocumentNode | undefined {
    if (!isRecord(node) || typeof node.$ref !== 'string' || node.$ref.startsWith('#')) return;
    const link = this.reader.resolver.refs.get(node);
    const isBare = Object.keys(node).length === 1;
    return isBare && link && 'value' in link && isRecord(link.value) ? link.value : undefined;
  }

  /** The node that holds a component's keywords. */
  nodeNamed(name: string): unknown {
    return this.unaliased(this.components.get(name));
  }

  unaliased(node: unknown): unknown {
    return this.aliases.get(node) ?? node;
  }

  /** The schema that `value` stands for. It is empty until `finish` is called. */
  schema(value: unknown, outer = this.outermost): Schema {
    if (!isRecord(value)) return value === false ? { not: {} } : {};
    const node = this.aliases.get(value) ?? value;
    const scope = (this.names.has(node) ? outer.narrowedTo(node) : outer).enter(node);
    let draft = scope.schemas.get(node);
    if (!draft) {
      scope.schemas.set(node, (draft = this.reader.trace({}, node)));
      this.unread.push([draft, node, scope]);
    }
    return draft;
  }

  /** The schema in `holder[key]`. Warns if that field holds something other than a schema. */
  field(holder: DocumentNode, key: string, scope = this.outermost): Schema | undefined {
    const value = holder[key];
    if (value === undefined) return undefined;
    if (!isRecord(value) && typeof value !== 'boolean') {
      const fix = 'Write a schema, such as { type: string }.';
      this.reader.tolerate(holder, key, `"${key}" is not a schema, so any value passes.`, fix);
    }
    return this.schema(value, scope);
  }

  /** A component. Names that share one node, as through a YAML alias, each get a schema. */
  component(name: string): Schema {
    const node = this.nodeNamed(name);
    if (!isRecord(node)) return { ...this.schema(node), name };
    if (this.names.get(node) === name) return Object.assign(this.schema(node), { name });
    const draft = this.reader.trace({ name }, node);
    this.unread.push([draft, node, this.outermost]);
    return draft;
  }

  nameOf(node: unknown): string | undefined {
    return this.names.get(node);
  }

  /** Reads all the schemas that were asked for, and all that they lead to. */
  finish(): void {
    for (const [draft, node, scope] of this.unread) this.read(draft, node, scope);
    this.unread.length = 0;
  }

  private referent(
    node: DocumentNode,
    key: string,
    link: RefResult | undefined,
    scope: DynamicScope,
  ): Schema {
    const target = this.reader.target(node, key, link);
    if (!target) return {};
    const { value, resource } = target;
    if (!isRecord(value) && typeof value !== 'boolean') {
      return this.referent(node, key, { reason: 'it names no schema.' }, scope);
    }
    const anchor = key === '$dynamicRef' ? (String(node[key]).split('#')[1] ?? '') : '';
    const bound = asNode(value).$dynamicAnchor === anchor && scope.anchors.get(anchor);
    const isEmbedded = this.reader.resolver.embedded.has(resource.root);
    return this.schema(
      bound || value,
      bound || !isEmbedded ? scope : scope.enter(asNode(resource.root)),
    );
  }

  private read(draft: MutableSchema, node: DocumentNode, scope: DynamicScope): void {
    const { reader } = this;
    const isReference = typeof node.$ref === 'string';
    if (isReference) draft.ref = this.referent(node, '$ref', reader.resolver.refs.get(node), scope);
    const onlyAnnotations = isReference && reader.hasOldSchemas;
    for (const key in node) {
      if (node[key] === undefined) continue;
      if (isExtension(key)) {
        draft[key] = node[key];
      } else if (!onlyAnnotations || ANNOTATIONS.has(key)) {
        this.keyword(draft, node, key, scope);
      } else if (isConstraint(node, key)) {
        const message = `"${key}" beside $ref has no effect in version ${reader.version}.`;
        reader.tolerate(node, key, message, 'Wrap the reference in allOf, or use OpenAPI 3.1.');
      }
    }
    if (typeof node.$dynamicRef === 'string') {
      const ref = this.referent(node, '$dynamicRef', reader.resolver.dynamicRefs.get(node), scope);
      if (draft.ref) draft.allOf = [...(draft.allOf ?? []), { ref }];
      else draft.ref = ref;
    }
    if (draft.properties) this.liftRequired(draft, asNode(node.properties));
    translateDialect(draft, node, reader);
    if (node.discriminator && !onlyAnnotations) {
      const discriminator = readDiscriminator(node, this, (value) => this.schema(value, scope));
      if (discriminator) draft.discriminator = discriminator;
    }
  }

  private keyword(
    draft: MutableSchema,
    node: DocumentNode,
    key: string,
    scope: DynamicScope,
  ): void {
    const value = node[key];
    const rule = VALUE_KEYWORDS.get(key);
    if (rule) {
      const read = rule[1](value);
      // These are booleans in older dialects, and are translated once the rest is known.
      if (typeof value === 'boolean' && /^(exclusive|required)/.test(key)) return;
      if (read !== undefined) (draft as DocumentNode)[key] = read;
      else this.drop(node, key, rule[0]);
    } else if (key === 'type') {
      readType(draft, node, this.reader);
    } else if (key === 'dependencies' || key === 'dependentRequired') {
      this.dependencies(draft, asNode(value), scope);
    } else if (key === '$ref' && typeof value !== 'string') {
      const fix = 'Put the reference in quotes: in YAML, an unquoted # starts a comment.';
      this.reader.refuse(node, key, '"$ref" must be text.', fix);
    } else if (key !== '$defs' && key !== 'definitions' && grammarFieldOf('schema', key)) {
      this.subschemas(draft, node, key, scope);
    } else {
      checkName(node, key, 'schema', this.reader);
    }
  }

  private subschemas(
    draft: DocumentNode,
    node: DocumentNode,
    key: string,
    scope: DynamicScope,
  ): void {
    const value = node[key];
    const isTuple = Array.isArray(node.items);
    const name = isTuple && key === 'items' ? 'prefixItems' : key;
    if (grammarFieldOf('schema', key)?.[1] === 'map') {
      if (!isRecord(value)) return this.drop(node, key, 'an object');
      const schemas = new Map<string, Schema>();
      for (const entry in value) schemas.set(entry, this.field(value, entry, scope) ?? {});
      draft[key] = schemas;
    } else if (LISTS.has(name)) {
      if (!Array.isArray(value) || value.length === 0) return this.drop(node, key, 'a filled list');
      draft[name] = value.map((item) => this.schema(item, scope));
    } else if (key !== 'additionalItems' || isTuple) {
      const single = key === 'additionalItems' ? 'items' : key;
      if (!isRecord(value) && typeof value !== 'boolean') return this.drop(node, key, 'a schema');
      draft[single] =
        value === false && MAY_BE_FALSE.has(single) ? false : this.schema(value, scope);
    }
  }

  /** Splits draft 4's `dependencies` into `dependentRequired` and `dependentSchemas`. */
  private dependencies(draft: MutableSchema, entries: DocumentNode, scope: DynamicScope): void {
    for (const [name, value] of Object.entries(entries)) {
      if (Array.isArray(value)) {
        draft.dependentRequired = new Map(draft.dependentRequired).set(name, asTexts(value));
      } else {
        const schema = this.schema(value, scope);
        draft.dependentSchemas = new Map(draft.dependentSchemas).set(name, schema);
      }
    }
  }

  private liftRequired(draft: MutableSchema, properties: DocumentNode): void {
    for (const name in properties) {
      const property = properties[name];
      if (!isRecord(property) || property.required !== true) continue;
      const message = `"required: true" on the property "${name}" is read as making it required.`;
      this.reader.tolerate(property, 'required', message, 'List it in "required" of its object.');
      if (!draft.required?.includes(name)) draft.required = [...(draft.required ?? []), name];
    }
  }

  private drop(node: DocumentNode, key: string, expected: string): void {
    const message = `"${key}" must be ${expected}, and is ignored.`;
    this.reader.tolerate(node, key, message, 'Correct the value, or remove the keyword.');
  }
}
