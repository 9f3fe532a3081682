import type { Diagnostics } from '../document/diagnostics.js';
import type { RenderedResponse, ShapedResponse } from '../http/exchange.js';
import type { Formats } from '../http/formats/registry.js';
import type { Limits } from '../http/limits.js';
import type { PolicyRuntime } from '../policies/policies.js';
import type { SchemaCompiler } from '../schema/compiler-types.js';
import type { Catalog } from '../store/model.js';
import type { Store } from '../store/store.js';
import type { Awaitable } from '../util/values.js';
import type { Site } from './endpoint.js';
import type { ModelHooks } from './model-hooks.js';
import type { RequestContext } from './request-context.js';
import type { ViewOptions } from './request-options.js';

/** What all the endpoints of one app share. */
export interface Runtime {
  readonly options: ViewOptions;
  readonly sites: Site[];
  readonly limits: Limits;
  readonly diagnostics: Diagnostics;
  readonly schemas: SchemaCompiler;
  readonly formats: Formats;
  readonly catalog: Catalog;
  /** Undefined where nothing is stored, and under commands that only look at the app. */
  readonly store: Store | undefined;
  readonly policies: PolicyRuntime;
  readonly models: ModelHooks;
  /** Draws the browsable API's page around an answer or a problem, unless that is turned off. */
  readonly browse:
    ((ctx: RequestContext, answer: ShapedResponse) => Awaitable<RenderedResponse>) | undefined;
}
