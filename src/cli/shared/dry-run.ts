import Fastify from 'fastify';
import { assemble } from '../../app/assemble.js';
import type { Plan } from '../../app/plan.js';
import { endpointsIn, type Endpoint } from '../../core/endpoint.js';
import { Diagnostics, type Diagnostic } from '../../document/diagnostics.js';

/** Adds to an existing list, and lets set-up go on past an error to find the next. */
class Unstopping extends Diagnostics {
  constructor(override readonly all: Diagnostic[]) {
    super();
  }

  override throwIfErrors(): void {}
}

/** The documents' endpoints as start-up builds them, with no database. Faults go to the plan's list. */
export async function dryRun(plan: Plan): Promise<Endpoint[]> {
  const { runtime } = await assemble(
    { ...plan, diagnostics: new Unstopping(plan.diagnostics.all) },
    { store: undefined, log: Fastify().log, prefix: '' },
  );
  await runtime.policies.close();
  return endpointsIn(runtime.sites).filter(({ builtin }) => !builtin);
}
