import { isRecord } from '../../util/values.js';
import type { Diagnostics } from '../diagnostics.js';
import { trace } from '../source-locations.js';
import type { DocumentNode } from '../source/grammar.js';
import type { BrokenRef, RefResolver, RefResult, ResolvedRef } from '../source/ref-resolver.js';

export type OpenApiVersion = '2.0' | '3.0' | '3.1' | '3.2';

/** What every step of reading one document needs: its references, and where to report. */
export class DocumentReader {
  /** True while reading a part that requests depend on. Elsewhere, faults are only warnings. */
  faultsAreErrors = true;
  private readonly reported = new Set<object>();

  constructor(
    readonly version: OpenApiVersion,
    readonly resolver: RefResolver,
    public diagnostics: Diagnostics,
  ) {}

  /** Before 3.1, schemas are a dialect of JSON Schema's draft 4. */
  get hasOldSchemas(): boolean {
    return this.version < '3.1';
  }

  trace<Made extends object>(made: Made, node: object): Made {
    return trace(made, node, this.resolver.sources);
  }

  /** Makes the `at` of a finding that points to `node`. */
  at(node: object): object {
    return this.trace({}, node);
  }

  /** The target of the reference in `holder[key]`. A broken one is reported. */
  target(holder: DocumentNode, key: string, link: RefResult | undefined): ResolvedRef | undefined {
    if (link && 'value' in link) return link;
    if (!this.reported.has(holder)) this.reportBroken(holder, key, link);
    this.reported.add(holder);
    return undefined;
  }

  /** The part that `value` is or refers to. Fields beside a `$ref` override those of its target. */
  follow(value: unknown): DocumentNode | undefined {
    const chain: DocumentNode[] = [];
    while (isRecord(value) && typeof value.$ref === 'string') {
      const link = chain.includes(value)
        ? { reason: 'it leads back to itself.' }
        : this.resolver.refs.get(value);
      chain.push(value);
      value = this.target(value, '$ref', link && asPart(link))?.value;
    }
    if (!isRecord(value)) return undefined;
    let part = value;
    for (const { $ref, ...siblings } of chain.reverse()) {
      if (Object.keys(siblings).length > 0) part = this.trace({ ...part, ...siblings }, part);
    }
    return part;
  }

  /** Reports a field whose meaning is unclear, so that the server might act on it wrongly. */
  refuse(node: object, key: string | undefined, message: string, fix: string): void {
    const finding = { message, fix, at: this.at(node), key };
    if (this.faultsAreErrors) this.diagnostics.error('invalid_field', finding);
    else this.diagnostics.warn('invalid_field', finding);
  }

  /** Warns of a field that is ignored, or that is read as its author must have meant it. */
  tolerate(node: object, key: string | undefined, message: string, fix: string): void {
    this.diagnostics.warn('irregular_field', { message, fix, at: this.at(node), key });
  }

  private reportBroken(holder: DocumentNode, key: string, link: BrokenRef | undefined): void {
    const reason = link?.reason ?? 'a reference cannot stand here.';
    const message = `"${String(holder[key])}" cannot be followed: ${reason}`;
    const place = { message, at: this.at(holder), key };
    const fix = link?.remote
      ? 'Save a copy beside the document and refer to that, or turn on the remoteRefs option.'
      : 'Correct the reference, or add what it names.';
    if (!this.faultsAreErrors) {
      this.diagnostics.warn('unused_ref_not_found', { ...place, fix });
    } else if (link?.remote) {
      this.diagnostics.error('remote_ref', { ...place, fix });
    } else if (!link?.error) {
      this.diagnostics.error('ref_not_found', { ...place, fix });
    } else if (!this.reported.has(link.error)) {
      this.reported.add(link.error);
      this.diagnostics.all.push(...link.error.diagnostics);
    }
  }
}

function asPart(link: RefResult): RefResult {
  return 'value' in link && !isRecord(link.value) ? { reason: 'it names no object.' } : link;
}
