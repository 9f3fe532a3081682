// Builds the OpenAPI document that the server publishes to its clients.
import { once } from '../util/values.js';
import type { Api, Operation } from './api.js';
import type { Diagnostics } from './diagnostics.js';
import type { DocumentNode } from './source/grammar.js';
import { outputFor, writeDocument } from './write/document.js';
import type { Additions } from './write/operation-writer.js';
import { referenceTo } from './write/output-document.js';
import { problemSchema } from './write/problems.js';

export { checkMerge } from './write/merge.js';

/** What only the running server knows. */
export interface ServedFacts {
  readonly serverUrl: string;
  /** Whether errors are answered as `application/problem+json`. */
  readonly problems: boolean;
  /** `basePath` is the whole path that an operation is served under, if not the server's. */
  operation(operation: Operation): {
    errors: readonly number[];
    partial: boolean;
    body?: Operation['body'];
    mergeType?: string;
    basePath?: string;
  };
}

/** One valid OpenAPI 3 document that describes the running server to its clients. */
export function servedDocument(
  apis: readonly Api[],
  facts: ServedFacts,
  diagnostics: Diagnostics,
): Promise<DocumentNode> {
  const output = outputFor(apis, true);
  const origin = /^https?:\/\/[^/]*/.exec(facts.serverUrl)?.[0] ?? '';
  const problem = once(() => {
    const name = output.freshName('Problem');
    output.add('schemas', name, problemSchema());
    return referenceTo('schemas', name).$ref;
  });
  const additionsTo = (operation: Operation): Additions => {
    const { basePath, ...known } = facts.operation(operation);
    const serverUrl = basePath === undefined ? undefined : origin + basePath || '/';
    return { ...known, serverUrl, problem: facts.problems ? problem : undefined };
  };
  return Promise.resolve(writeDocument(apis, output, facts.serverUrl, additionsTo, diagnostics));
}
