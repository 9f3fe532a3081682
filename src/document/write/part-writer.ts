import { getOwn, isRecord, setOwn } from '../../util/values.js';
import type { Schema } from '../json-schema.js';
import type { ParsedDocument } from '../load-api.js';
import { inlineSchema } from '../read/content.js';
import { asBoolean, asNode, asText, isExtension, type DocumentNode } from '../source/grammar.js';
import { STORAGE_EXTENSIONS } from '../storage-extensions.js';
import { ALLOWED_FIELDS, SECTIONS } from './allowed-fields.js';
import {
  copyExtension,
  isComponentName,
  jsonCopyOf,
  referenceTo,
  type OutputDocument,
} from './output-document.js';
import { REPAIRS } from './repairs.js';
import { SchemaWriter } from './schema-writer.js';

/** Copies the parts of one document: only valid fields, and no reference that leaves the output. */
export class PartWriter {
  readonly schemas: SchemaWriter;
  /**
   * For each kind of part, the names of its components. These are written as `$ref`, not copied.
   */
  private readonly names = new Map<string, Map<DocumentNode, string>>();
  private readonly open = new Set<DocumentNode>();

  constructor(
    private readonly parsed: ParsedDocument,
    readonly output: OutputDocument,
  ) {
    this.schemas = new SchemaWriter(output);
  }

  follow(value: unknown): DocumentNode | undefined {
    return this.parsed.schemas.reader.follow(value);
  }

  /** Writes every component but the schemas, which are written as they are needed. */
  components(): void {
    const components = this.follow(this.parsed.root.components) ?? {};
    for (const [kind, section] of SECTIONS) {
      const names = new Map<DocumentNode, string>();
      this.names.set(kind, names);
      for (const [name, entry] of Object.entries(this.follow(components[section]) ?? {})) {
        const node = this.follow(entry);
        // Requirements name their schemes directly, so a scheme keeps any name.
        const part =
          (isComponentName(name) || kind === 'securityScheme') && this.inline(node, kind);
        if (!part) continue;
        this.output.add(section, name, part);
        if (!names.has(node!)) names.set(node!, name);
      }
    }
  }

  /** The part, or a reference to it where it is a component. */
  part(value: unknown, kind: string): DocumentNode | undefined {
    const node = this.follow(value);
    const name = node && this.names.get(kind)?.get(node);
    return name === undefined ? this.inline(node, kind) : referenceTo(SECTIONS.get(kind)!, name);
  }

  /** A copy of the part that the caller may change. */
  inline(node: DocumentNode | undefined, kind: string): DocumentNode | undefined {
    // A callback may lead back to the operation that has it.
    if (!node || this.open.has(node)) return undefined;
    this.open.add(node);
    const shapes = ALLOWED_FIELDS[kind]!;
    const part: DocumentNode = {};
    for (const [key, value] of Object.entries(node)) {
      if (isExtension(key) && kind !== 'requirement') {
        if (!this.output.forClients || !STORAGE_EXTENSIONS.has(key)) {
          copyExtension(part, key, value);
        }
      } else {
        const [shape, since = ''] = (asText(getOwn(shapes, key)) ?? shapes['*'])?.split(' ') ?? [];
        const copy = shape && since <= this.output.version ? this.value(value, shape) : undefined;
        if (copy !== undefined) setOwn(part, key, copy);
      }
    }
    if (shapes.schema && node.type !== undefined && kind !== 'media') {
      part.schema ??= this.value(inlineSchema(node, this.parsed.schemas.reader), 'schema');
    }
    this.open.delete(node);
    return REPAIRS[kind]?.(part, this.output) === false ? undefined : part;
  }

  private schemaOf(value: unknown): Schema {
    const schema = this.parsed.schemas.schema(value);
    this.parsed.schemas.finish();
    return schema;
  }

  private value(value: unknown, shape: string): unknown {
    if (value === undefined || (value === null && !/^(data|response|text\[\])$/.test(shape))) {
      return undefined;
    }
    const inner = shape.slice(0, -2);
    if (shape.endsWith('[]')) {
      const items = [value].flat().map((item) => this.value(item, inner));
      return items.filter((item) => item !== undefined);
    }
    if (shape.endsWith('{}')) {
      const entries = Object.entries(asNode(value)).map(([name, entry]) => [
        name,
        // A media type or a scope with nothing after its colon is still there.
        this.value(entry ?? (inner === 'text' ? '' : {}), inner),
      ]);
      return Object.fromEntries(entries.filter(([, entry]) => entry !== undefined));
    }
    switch (shape) {
      case 'text':
        return asText(value);
      case 'flag':
        return asBoolean(value);
      case 'data':
        return jsonCopyOf(value);
      case 'schema':
        return this.schemas.write(this.schemaOf(value));
      default:
        return this.part(shape === 'response' && !isRecord(value) ? {} : value, shape);
    }
  }
}
