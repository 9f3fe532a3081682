import type { Diagnostics } from '../document/diagnostics.js';
import type { Schema } from '../document/json-schema.js';
import { remember } from '../util/collections.js';
import type {
  Format,
  Issue,
  RequestRules,
  SchemaCompiler,
  Shaper,
  Validator,
} from './compiler-types.js';
import { closure, schemaListKey, subschemas } from './graph.js';
import { isReadOnly } from './outline.js';
import { allPartsOf } from './parts.js';
import { patternOf } from './patterns.js';
import { Shapers } from './shaping/shapers.js';
import { AjvEngine } from './validation/ajv-engine.js';
import { Editor } from './validation/editor.js';
import { dropReadOnly, fillDefaults, parseFormats } from './validation/edits.js';
import { Evaluator } from './validation/evaluator.js';
import { explainFailure } from './validation/explain.js';
import { MergedSchemaCache, type MergedSchema } from './validation/merged-schema.js';

interface CompilerOptions {
  readonly formats?: Record<string, Format>;
  /** The most issues that a validator lists. */
  readonly errorCount: number;
  /** The most defaults that are filled into one value. A list of `{}` multiplies them. */
  readonly defaultCount?: number;
  readonly diagnostics: Diagnostics;
}

const TOO_COMPLEX: readonly Issue[] = [
  { pointer: '', code: 'invalid', message: 'Is too long or too deeply nested to be checked.' },
];

export function createSchemaCompiler(options: CompilerOptions): SchemaCompiler {
  return new Compiler(options);
}

class Compiler implements SchemaCompiler {
  private readonly requests = new MergedSchemaCache('request');
  private readonly responses = new MergedSchemaCache('response');
  private readonly evaluator: Evaluator;
  private readonly readOnlyDropper: Editor;
  private readonly defaultFiller: Editor;
  private readonly formatParser: Editor;
  private readonly shapers: Shapers;
  private readonly defaults = new Map<string, { value: unknown }>();
  private readonly audited = new Set<Schema>();
  private readonly badDefaults = new Set<Schema>();
  private filled = 0;

  constructor(private readonly options: CompilerOptions) {
    const formats = new Map(Object.entries(options.formats ?? {}));
    this.evaluator = new Evaluator(new AjvEngine(formats));
    this.readOnlyDropper = new Editor(this.evaluator, dropReadOnly);
    this.defaultFiller = this.createFiller();
    this.formatParser = new Editor(this.evaluator, parseFormats(formats));
    this.shapers = new Shapers(formats, (schema, shaped) =>
      this.passes(this.responses.of([schema]), shaped),
    );
  }

  request(schema: Schema, { defaults, partial }: RequestRules): Validator {
    this.audit(schema);
    const merged = this.requests.of([schema], partial ? 'deep' : 'none');
    const fill = defaults ? this.defaultFiller.compile(merged) : undefined;
    return this.validator(merged, this.readOnlyDropper.compile(merged), fill);
  }

  fits(schema: Schema, value: unknown, partial: boolean): boolean {
    return this.passes(this.requests.of([schema], partial ? 'here' : 'none'), value);
  }

  response(schema: Schema): Validator {
    return this.validator(this.responses.of([schema]));
  }

  shaper(schema: Schema): Shaper {
    return this.shapers.compile(schema);
  }

  defaultOf(schema: Schema): unknown {
    return structuredClone(this.usableDefault([schema]));
  }

  reviver(schema: Schema): ((value: unknown) => unknown) | undefined {
    if (this.evaluator.engine.formats.size === 0) return undefined;
    // `required` is ignored here, so that a partial body finds its union branch too.
    return this.formatParser.compile(this.requests.of([schema], 'deep'));
  }

  private validator(merged: MergedSchema, before?: Shaper, after?: Shaper): Validator {
    const { evaluator } = this;
    const test = evaluator.testOf(merged);
    return (value) => {
      try {
        before?.(value);
        if (!test.run(value)) {
          return explainFailure(evaluator, merged, value, this.options.errorCount);
        }
        this.filled = 0;
        after?.(value);
        return undefined;
      } catch (error) {
        // The stack ran out, in a deep value or in a pattern on a very long text, or the defaults did.
        if (error instanceof RangeError) return TOO_COMPLEX;
        throw error;
      } finally {
        evaluator.clearCache();
      }
    };
  }

  private passes(merged: MergedSchema, value: unknown): boolean {
    try {
      return this.evaluator.testOf(merged).run(value);
    } finally {
      this.evaluator.clearCache();
    }
  }

  private createFiller(): Editor {
    return new Editor(
      this.evaluator,
      fillDefaults(
        (declarations) => this.usableDefault(declarations),
        () => this.countDefault(),
      ),
    );
  }

  private countDefault(): void {
    if (++this.filled > (this.options.defaultCount ?? Infinity)) {
      throw new RangeError('Too many defaults.');
    }
  }

  /** The nearest default, with the defaults inside it filled in. */
  private usableDefault(declarations: readonly Schema[]): unknown {
    const holder = allPartsOf(declarations).find((part) => part.default !== undefined);
    if (!holder) return undefined;
    const key = schemaListKey(declarations);
    if (this.defaults.has(key)) return this.defaults.get(key)!.value;
    // The slot is empty until the default is ready, which stops a recursive default from looping.
    const slot = remember(this.defaults, key, () => ({ value: undefined }));
    const merged = this.requests.of(declarations);
    const value = structuredClone(holder.default);
    const fill = typeof value === 'object' ? this.createFiller().compile(merged) : undefined;
    const [issue] = this.validator(merged, this.readOnlyDropper.compile(merged), fill)(value) ?? [];
    if (issue) this.warnOfDefault(holder, issue);
    else slot.value = value;
    return slot.value;
  }

  private warnOfDefault(holder: Schema, { pointer, message }: Issue): void {
    if (this.badDefaults.has(holder)) return;
    this.badDefaults.add(holder);
    this.options.diagnostics.warn('invalid_default', {
      message: `The default ${JSON.stringify(holder.default)} breaks its own schema and is not applied. ${pointer && `${pointer}: `}${message}`,
      fix: 'Give a default that the schema admits, or remove it.',
      at: holder,
      key: 'default',
    });
  }

  /** Reports bad patterns and defaults at start-up, since validators compile only on first use. */
  private audit(root: Schema): void {
    const isNew = (schema: Schema): boolean => !this.audited.has(schema);
    const writable = (schema: Schema): Schema[] =>
      subschemas(schema).filter((inner) => isNew(inner) && !isReadOnly(inner));
    for (const schema of closure([root].filter(isNew), writable)) {
      this.audited.add(schema);
      this.auditPattern(schema, 'pattern', schema.pattern);
      for (const pattern of schema.patternProperties?.keys() ?? []) {
        this.auditPattern(schema, 'patternProperties', pattern);
      }
      for (const property of schema.properties?.values() ?? []) {
        if (!isReadOnly(property)) this.usableDefault([property]);
      }
    }
  }

  private auditPattern(at: Schema, key: string, pattern: string | undefined): void {
    if (pattern === undefined || patternOf(pattern)) return;
    this.options.diagnostics.error('invalid_pattern', {
      message: `The pattern ${pattern} is not a regular expression that JavaScript can run.`,
      fix: 'Rewrite it in ECMAScript syntax, or remove it.',
      at,
      key,
    });
  }
}
