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
} from './contracts.js';
import { closure, keyOf, subschemas } from './graph.js';
import { isReadOnly } from './outline.js';
import { partsOf } from './parts.js';
import { patternOf } from './patterns.js';
import { Shapers } from './shaping/shapers.js';
import { Editor } from './validation/editor.js';
import { dropReadOnly, fillDefaults, parseFormats } from './validation/edits.js';
import { Engine } from './validation/engine.js';
import { Judge } from './validation/evaluator.js';
import { explain } from './validation/explain.js';
import { Subjects, type Subject } from './validation/merged-schema.js';

interface CompilerOptions {
  readonly formats?: Record<string, Format>;
  /** The most issues that a validator lists. */
  readonly errorCount: number;
  readonly diagnostics: Diagnostics;
}

const TOO_COMPLEX: readonly Issue[] = [
  { pointer: '', code: 'invalid', message: 'Is too long or too deeply nested to be checked.' },
];

export function createSchemaCompiler(options: CompilerOptions): SchemaCompiler {
  return new Compiler(options);
}

class Compiler implements SchemaCompiler {
  private readonly requests = new Subjects('request');
  private readonly responses = new Subjects('response');
  private readonly judge: Judge;
  private readonly dropper: Editor;
  private readonly filler: Editor;
  private readonly parser: Editor;
  private readonly shapers: Shapers;
  private readonly defaults = new Map<string, { value: unknown }>();
  private readonly audited = new Set<Schema>();
  private readonly badDefaults = new Set<Schema>();

  constructor(private readonly options: CompilerOptions) {
    const formats = new Map(Object.entries(options.formats ?? {}));
    this.judge = new Judge(new Engine(formats));
    this.dropper = new Editor(this.judge, dropReadOnly);
    this.filler = this.createFiller();
    this.parser = new Editor(this.judge, parseFormats(formats));
    this.shapers = new Shapers(formats, (schema, shaped) =>
      this.passes(this.responses.of([schema]), shaped),
    );
  }

  request(schema: Schema, { defaults, partial }: RequestRules): Validator {
    this.audit(schema);
    const subject = this.requests.of([schema], partial ? 'deep' : 'none');
    const fill = defaults ? this.filler.compile(subject) : undefined;
    return this.validator(subject, this.dropper.compile(subject), fill);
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
    if (this.judge.engine.formats.size === 0) return undefined;
    // What is required has no bearing here, and a partial body must find its branch too.
    return this.parser.compile(this.requests.of([schema], 'deep'));
  }

  private validator(subject: Subject, before?: Shaper, after?: Shaper): Validator {
    const { judge } = this;
    const test = judge.testOf(subject);
    return (value) => {
      try {
        before?.(value);
        if (!test.run(value)) return explain(judge, subject, value, this.options.errorCount);
        after?.(value);
        return undefined;
      } catch (error) {
        // The stack ran out, in a deep value or in a document's pattern on a very long text.
        if (error instanceof RangeError) return TOO_COMPLEX;
        throw error;
      } finally {
        judge.forget();
      }
    };
  }

  private passes(subject: Subject, value: unknown): boolean {
    try {
      return this.judge.testOf(subject).run(value);
    } finally {
      this.judge.forget();
    }
  }

  private createFiller(): Editor {
    return new Editor(
      this.judge,
      fillDefaults((declarations) => this.usableDefault(declarations)),
    );
  }

  /** The nearest default, with the defaults inside it filled in. */
  private usableDefault(declarations: readonly Schema[]): unknown {
    const holder = partsOf(declarations).find((part) => part.default !== undefined);
    if (!holder) return undefined;
    const key = keyOf(declarations);
    if (this.defaults.has(key)) return this.defaults.get(key)!.value;
    // It stays empty while it is worked out, which ends a default that would hold itself.
    const slot = remember(this.defaults, key, () => ({ value: undefined }));
    const subject = this.requests.of(declarations);
    const value = structuredClone(holder.default);
    const fill = typeof value === 'object' ? this.createFiller().compile(subject) : undefined;
    const [issue] = this.validator(subject, this.dropper.compile(subject), fill)(value) ?? [];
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

  /** Validators compile on first use, so what could be wrong with them is looked for now. */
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
