import { getOwn, isRecord, setOwn } from '../../util/values.js';
import type { Schema } from '../json-schema.js';
import type { Written } from '../load.js';
import { inlineSchema } from '../read/content.js';
import { flagOf, isExtension, nodeOf, textOf, type Node } from '../source/grammar.js';
import { copyExtension, copyOf, isComponentName, referenceTo, type Output } from './output.js';
import { REPAIRS } from './repairs.js';
import { SchemaWriter } from './schemas.js';
import { SECTIONS, SHAPES } from './shapes.js';

/** Copies the parts of one document: only valid fields, and no reference that leaves the output. */
export class PartWriter {
  readonly schemas: SchemaWriter;
  /** By kind of part, the components that are referred to and not repeated. */
  private readonly names = new Map<string, Map<Node, string>>();
  private readonly open = new Set<Node>();

  constructor(
    private readonly written: Written,
    readonly output: Output,
  ) {
    this.schemas = new SchemaWriter(output);
  }

  follow(value: unknown): Node | undefined {
    return this.written.schemas.reader.follow(value);
  }

  /** Writes every component but the schemas, which are written as they are needed. */
  components(): void {
    const components = this.follow(this.written.root.components) ?? {};
    for (const [kind, section] of SECTIONS) {
      const names = new Map<Node, string>();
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
  part(value: unknown, kind: string): Node | undefined {
    const node = this.follow(value);
    const name = node && this.names.get(kind)?.get(node);
    return name === undefined ? this.inline(node, kind) : referenceTo(SECTIONS.get(kind)!, name);
  }

  /** A copy of the part that the caller may change. */
  inline(node: Node | undefined, kind: string): Node | undefined {
    // A callback may lead back to the operation that has it.
    if (!node || this.open.has(node)) return undefined;
    this.open.add(node);
    const shapes = SHAPES[kind]!;
    const part: Node = {};
    for (const [key, value] of Object.entries(node)) {
      if (isExtension(key) && kind !== 'requirement') {
        copyExtension(part, key, value);
      } else {
        const [shape, since = ''] = (textOf(getOwn(shapes, key)) ?? shapes['*'])?.split(' ') ?? [];
        const copy = shape && since <= this.output.version ? this.value(value, shape) : undefined;
        if (copy !== undefined) setOwn(part, key, copy);
      }
    }
    if (shapes.schema && node.type !== undefined && kind !== 'media') {
      part.schema ??= this.value(inlineSchema(node, this.written.schemas.reader), 'schema');
    }
    this.open.delete(node);
    return REPAIRS[kind]?.(part, this.output) === false ? undefined : part;
  }

  private schemaOf(value: unknown): Schema {
    const schema = this.written.schemas.schema(value);
    this.written.schemas.finish();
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
      const entries = Object.entries(nodeOf(value)).map(([name, entry]) => [
        name,
        // A media type or a scope with nothing after its colon is still there.
        this.value(entry ?? (inner === 'text' ? '' : {}), inner),
      ]);
      return Object.fromEntries(entries.filter(([, entry]) => entry !== undefined));
    }
    switch (shape) {
      case 'text':
        return textOf(value);
      case 'flag':
        return flagOf(value);
      case 'data':
        return copyOf(value);
      case 'schema':
        return this.schemas.write(this.schemaOf(value));
      default:
        return this.part(shape === 'response' && !isRecord(value) ? {} : value, shape);
    }
  }
}
