import { addTo } from '../util/collections.js';
import { once } from '../util/values.js';
import { placeOf, type Place } from './source-locations.js';

export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  /** Stable, in snake case, and listed in docs/errors.md. */
  readonly code: string;
  readonly message: string;
  readonly fix: string;
  readonly place: Place | undefined;
}

interface Finding {
  readonly message: string;
  readonly fix: string;
  /** Any object of a loaded `Api`, and optionally one of its keys in the document. */
  readonly at?: object;
  readonly key?: string;
}

const SHOWN_PER_CODE = 5;

export const isError = ({ severity }: Diagnostic): boolean => severity === 'error';

/** Collects what set-up finds, so that the user sees all of it at once. */
export class Diagnostics {
  readonly all: Diagnostic[] = [];

  error(code: string, finding: Finding): void {
    this.add('error', code, finding);
  }

  warn(code: string, finding: Finding): void {
    this.add('warning', code, finding);
  }

  get warnings(): Diagnostic[] {
    return this.all.filter(({ severity }) => severity === 'warning');
  }

  throwIfErrors(): void {
    if (this.all.some(isError)) throw new SetupError(this.all);
  }

  private add(severity: Diagnostic['severity'], code: string, finding: Finding): void {
    const { message, fix, at, key } = finding;
    // Finding a line means parsing the file again, so it is done only when `place` is read.
    const findPlace = once(() => at && placeOf(at, key));
    this.all.push({
      severity,
      code,
      message,
      fix,
      get place() {
        return findPlace();
      },
    });
  }
}

/** Start-up cannot go on. The message holds every error, with its place and its fix. */
export class SetupError extends Error {
  override readonly name = 'SetupError';

  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(formatDiagnostics(diagnostics.filter(isError)));
    this.stack = `${this.name}: ${this.message}`;
  }
}

/** A `SetupError` with a single cause. */
export function setupError(code: string, finding: Finding): SetupError {
  const diagnostics = new Diagnostics();
  diagnostics.error(code, finding);
  return new SetupError(diagnostics.all);
}

function formatOne({ severity, code, message, place }: Diagnostic): string {
  return `${place ? `${place.label}: ` : ''}${severity} ${code}: ${message}`;
}

/** Errors first, grouped by code; a fix that repeats is given once. */
export function formatDiagnostics(
  diagnostics: readonly Diagnostic[],
  shownPerCode = SHOWN_PER_CODE,
): string {
  const groups = new Map<string, Diagnostic[]>();
  for (const diagnostic of diagnostics.toSorted((a, b) => a.severity.localeCompare(b.severity))) {
    const key = `${diagnostic.severity} ${diagnostic.code}`;
    addTo(groups, key, diagnostic);
  }
  const lines: string[] = [];
  for (const group of groups.values()) {
    const shown = group.slice(0, shownPerCode);
    shown.forEach((diagnostic, index) => {
      lines.push(formatOne(diagnostic));
      if (shown[index + 1]?.fix !== diagnostic.fix) lines.push(`  fix: ${diagnostic.fix}`);
    });
    const hidden = group.length - shown.length;
    if (hidden > 0) lines.push(`  and ${hidden} more like this; "specset check --all" lists them.`);
  }
  return lines.join('\n');
}
