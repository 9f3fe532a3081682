import { isRecord, setOwn } from '../../util/values.js';
import type { Discriminator, Schema } from '../json-schema.js';
import { sourceNodeOf } from '../source-locations.js';
import {
  asNode,
  asText,
  grammarFieldOf,
  isExtension,
  type DocumentNode,
} from '../source/grammar.js';
import { privateNamesOf, STORAGE_EXTENSIONS } from '../storage-extensions.js';
import { admitNull, lowerSchema, writeXml } from './dialect.js';
import { MergePatchSchemas } from './merge-patch.js';
import {
  copyExtension,
  isComponentName,
  jsonCopyOf,
  referenceTo,
  type OutputDocument,
} from './output-document.js';
import { withoutRequired } from './partial.js';

const NOTHING: ReadonlySet<string> = new Set();

/** `pet.yaml` is "pet", and `#/components/schemas/Pet/properties/tag` is "Pet_tag". */
function nameFromReference(reference: unknown): string {
  const words = (asText(reference) ?? '').replace(/\.(json|ya?ml)\b/, '').split(/[#/:]+/);
  const nested = words.at(-2) === 'properties' ? `${words.at(-3)}_` : '';
  return nested + (words.findLast(Boolean) ?? '');
}

/**
 * Writes schemas from the graph, so that the document says exactly what is enforced. Whatever is
 * referred to becomes a component, which is what bundles several files into one.
 */
export class SchemaWriter {
  private readonly names = new Map<Schema, string>();
  private readonly unwritten: Schema[] = [];
  private readonly open = new Set<Schema>();
  private readonly patches = new MergePatchSchemas((schema, name) =>
    this.reference(schema, `${name}MergePatch`),
  );

  constructor(private readonly output: OutputDocument) {}

  /** Makes the schema a component of the document, and gives its `$ref`. */
  reference(schema: Schema, preferred = ''): string {
    let name = this.names.get(schema);
    if (name === undefined) {
      name = schema.name;
      if (name === undefined || !isComponentName(name)) {
        name = this.output.freshName(name ?? preferred);
      }
      this.names.set(schema, name);
      this.unwritten.push(schema);
    }
    return referenceTo('schemas', name).$ref;
  }

  write(schema: Schema): DocumentNode {
    const isShared = schema.name !== undefined || this.open.has(schema);
    return isShared ? { $ref: this.reference(schema) } : this.inline(schema);
  }

  /** Writes the schema without its top-level `required`. Parts that change are written inline. */
  partial(schema: Schema): DocumentNode {
    return this.write(withoutRequired(schema, new Map()));
  }

  /** Writes the schema of a merge patch whose result must fit this one. */
  mergePatch(schema: Schema): DocumentNode {
    return this.write(this.patches.of(schema));
  }

  /** Writes the components that were referred to, and those that they refer to. */
  finish(): void {
    for (const schema of this.unwritten) {
      this.output.add('schemas', this.names.get(schema)!, this.inline(schema));
    }
    this.unwritten.length = 0;
  }

  private inline(schema: Schema): DocumentNode {
    const { output } = this;
    const origin = asNode(sourceNodeOf(schema));
    const hides = output.forClients && (schema.properties ?? schema.required);
    const hidden = hides ? privateNamesOf(schema) : NOTHING;
    const written: DocumentNode = {};
    this.open.add(schema);
    for (const [key, value] of Object.entries(schema)) {
      if (isExtension(key)) {
        if (!output.forClients || !STORAGE_EXTENSIONS.has(key)) copyExtension(written, key, value);
      } else if (key === 'ref') {
        written.$ref = this.reference(schema.ref!, nameFromReference(origin.$ref));
      } else if (key !== 'name' && key !== 'orNull') {
        const copy = this.keyword(schema, key, value, hidden);
        if (copy !== undefined) written[key] = copy;
      }
    }
    this.open.delete(schema);

    if (schema.enum?.length === 0) written.not = {};
    if (origin.example !== undefined && Array.isArray(written.examples)) {
      written.example = written.examples.shift();
      if (written.examples.length === 0) delete written.examples;
    }
    const { url, description } = asNode(origin.externalDocs);
    if (typeof url === 'string') {
      written.externalDocs = { url, ...(typeof description === 'string' && { description }) };
    }
    if (output.version === '3.0') return lowerSchema(written, schema.orNull ?? false);
    return schema.orNull ? admitNull(written) : written;
  }

  private keyword(
    schema: Schema,
    key: string,
    value: unknown,
    hidden: ReadonlySet<string>,
  ): unknown {
    switch (key) {
      case 'type':
        return schema.type!.length === 1 ? schema.type![0] : [...schema.type!];
      case 'required': {
        const names = schema.required!.filter((name) => !hidden.has(name));
        return names.length > 0 ? names : undefined;
      }
      case 'enum':
        return schema.enum!.length > 0 ? jsonCopyOf(value) : undefined;
      case 'examples':
        return schema.examples!.map((example) => without(jsonCopyOf(example), hidden));
      case 'dependentRequired':
        return jsonCopyOf(Object.fromEntries(schema.dependentRequired!));
      case 'discriminator':
        return this.discriminator(schema.discriminator!);
      case 'xml':
        return writeXml(schema.xml!, this.output);
    }
    if (!grammarFieldOf('schema', key) || value === false) return jsonCopyOf(value);
    if (Array.isArray(value)) return value.map((item: Schema) => this.write(item));
    if (!(value instanceof Map)) {
      const written = this.write(value as Schema);
      return key === 'additionalProperties' && Object.keys(written).length === 0 ? true : written;
    }
    const entries: DocumentNode = {};
    for (const [name, entry] of value as Map<string, Schema>) {
      if (key !== 'properties' || !hidden.has(name)) setOwn(entries, name, this.write(entry));
    }
    return entries;
  }

  private discriminator({ propertyName, mapping, defaultMapping }: Discriminator): DocumentNode {
    const targets = [...mapping].map(([value, target]) => [value, this.reference(target, value)]);
    const fallback = this.output.version === '3.2' ? 'defaultMapping' : 'x-defaultMapping';
    return {
      propertyName,
      mapping: Object.fromEntries(targets),
      ...(defaultMapping && { [fallback]: this.reference(defaultMapping, 'Default') }),
    };
  }
}

function without(example: unknown, names: ReadonlySet<string>): unknown {
  if (isRecord(example)) for (const name of names) delete example[name];
  return example;
}
