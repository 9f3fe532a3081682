import Fastify from 'fastify';
import { assemble } from '../../app/assemble.js';
import type { AppPlan } from '../../app/plan.js';
import { endpointsIn, type Endpoint } from '../../core/endpoint.js';
import { Diagnostics, type Diagnostic } from '../../document/diagnostics.js';

/** Adds to an existing list, and lets set-up go on past an error to find the next. */
class NonThrowingDiagnostics extends Diagnostics {
  constructor(override readonly all: Diagnostic[]) {
    super();
  }

  override throwIfErrors(): void {}
}

/**
 * Builds the documents' endpoints as start-up does, but with no database. Errors are added to
 * `plan.diagnostics` and not thrown.
 */
export async function dryRun(plan: AppPlan): Promise<Endpoint[]> {
  const { runtime } = await assemble(
    { ...plan, diagnostics: new NonThrowingDiagnostics(plan.diagnostics.all) },
    { store: undefined, log: Fastify().log, prefix: '' },
  );
  await runtime.policies.close();
  return endpointsIn(runtime.sites).filter(({ builtin }) => !builtin);
}
