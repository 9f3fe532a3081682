import type { Endpoint } from '../../core/endpoint.js';
import type { Diagnostics } from '../../document/diagnostics.js';
import { perPair } from '../../util/collections.js';

const reportedIn = perPair((_diagnostics: Diagnostics, _subject: object) => new Set<string>());

/** The app's diagnostics, unless this `aspect` of a subject has been reported: endpoints share schemas. */
export function reportOnce(
  { runtime }: Endpoint,
  subject: object,
  aspect = '',
): Diagnostics | undefined {
  const { diagnostics } = runtime;
  const aspects = reportedIn(diagnostics, subject);
  if (aspects.has(aspect)) return undefined;
  aspects.add(aspect);
  return diagnostics;
}
