import type { Endpoint } from '../../core/endpoint.js';
import type { Diagnostics } from '../../document/diagnostics.js';

const reported = new WeakMap<Diagnostics, Set<object>>();

/** The app's diagnostics, unless `subject` has been reported: many endpoints share one schema. */
export function reportOnce({ runtime }: Endpoint, subject: object): Diagnostics | undefined {
  const { diagnostics } = runtime;
  const subjects = reported.get(diagnostics) ?? new Set();
  if (subjects.has(subject)) return undefined;
  reported.set(diagnostics, subjects.add(subject));
  return diagnostics;
}
