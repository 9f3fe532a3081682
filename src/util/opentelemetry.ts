// `@opentelemetry/api` is an optional peer. It is loaded only once a provider has been registered.
import { createRequire } from 'node:module';
import type * as Api from '@opentelemetry/api';
import { memberOf, once } from './values.js';

export interface Tracing {
  readonly api: typeof Api;
  readonly tracer: Api.Tracer;
}

const PACKAGE = '@opentelemetry/api';

/** Where all copies of the package keep what is registered. */
const REGISTRY = Symbol.for('opentelemetry.js.api.1');

export const canTrace = once((): boolean => {
  try {
    return Boolean(createRequire(import.meta.url).resolve(PACKAGE));
  } catch {
    return false;
  }
});

let known: { readonly provider: unknown; readonly tracing: Tracing } | undefined;

/** Undefined unless the process has a tracer provider, which it may get at any time. */
export function activeTracing(): Tracing | undefined {
  const provider = (globalThis as { [REGISTRY]?: { trace?: unknown } })[REGISTRY]?.trace;
  if (provider === undefined || !canTrace()) return undefined;
  if (known?.provider !== provider) {
    const api = createRequire(import.meta.url)(PACKAGE) as typeof Api;
    known = { provider, tracing: { api, tracer: api.trace.getTracer('specset') } };
  }
  return known.tracing;
}

/** An error's code or class, for `error.type`. Its message may hold values. */
export function errorTypeOf(error: unknown): string {
  const code = memberOf(error, 'code');
  if (typeof code === 'string' && /^\w{1,64}$/.test(code)) return code;
  return error instanceof Error ? error.constructor.name : '_OTHER';
}
