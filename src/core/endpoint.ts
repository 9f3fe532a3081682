import type { Api, Operation } from '../document/api.js';
import { shapeOf } from '../document/path-template.js';
import type { Responder } from '../http/responder.js';
import type { Guards, Policies } from '../policies/contracts.js';
import type { Versioning } from '../policies/versioning.js';
import type { Model } from '../store/model.js';
import { perObject } from '../util/collections.js';
import { getOwn } from '../util/values.js';
import type { RequestContext } from './request-context.js';
import type { Runtime } from './runtime.js';
import type { ViewSet } from './viewset.js';

/** The documents that are served together, under one base path and as one version. */
export interface Site {
  readonly apis: readonly Api[];
  /** `''`, or a path with no trailing slash. It includes the prefix of the plugin. */
  readonly basePath: string;
  readonly version: string | undefined;
  /** By operationId. Those of specset's own pages start with `specset:`. */
  readonly endpoints: Map<string, Endpoint>;
}

export type Handler = (ctx: RequestContext) => unknown;

/** What answers an operation. */
export interface Binding {
  /** The viewset's name, or the first part of the operationId. Siblings share it. */
  readonly group: string | undefined;
  readonly action: string;
  readonly viewset: ViewSet | undefined;
  /** Undefined for an unbound operation. */
  readonly handler: Handler | undefined;
  readonly model: Model | undefined;
  /** The id names no viewset and action, so they were worked out from the route. */
  readonly isInferred?: boolean;
}

/** One operation as an app serves it. A document that is mounted twice has two for each. */
export interface Endpoint extends Binding {
  readonly runtime: Runtime;
  readonly site: Site;
  readonly api: Api;
  readonly operation: Operation;
  /** The whole path template, with the base path. */
  readonly path: string;
  /** The names in `path`, in order. */
  readonly pathNames: readonly string[];
  readonly detail: boolean;
  readonly name: string;
  /** One of specset's own pages, which the served document does not list. */
  readonly builtin: boolean;
  /** Already meant for browsers, so it gets no browsable page. Built-in ones accept a session. */
  readonly forBrowsers: boolean;
  /** Other path templates that lead here. */
  readonly aliases: readonly string[];
  /** The action's policies, then the viewset's. */
  readonly policies: readonly Policies[];
  /** These three are worked out on first use. */
  readonly guards: Guards;
  readonly responder: Responder;
  /** Whether a link may end in `.json` and the like, and still mean this endpoint. */
  readonly takesSuffix: boolean;
}

/** Makes something once for each endpoint, on first use. */
export function perEndpoint<Value>(
  make: (endpoint: Endpoint) => Value,
): (endpoint: Endpoint) => Value {
  return perObject(make);
}

/** What a viewset sets for an action, the narrowest first. */
export function policiesOf(viewset: ViewSet | undefined, action: string): Policies[] {
  const ofAction = viewset?.policies && (getOwn(viewset.policies, action) as Policies | undefined);
  return [ofAction, viewset].filter((each) => each !== undefined);
}

/** Whether its action or its viewset lists permissions, even none. */
export const setsPermissions = ({ policies }: Endpoint): boolean =>
  policies.some(({ permissions }) => permissions);

export function endpointsIn(sites: readonly Site[]): Endpoint[] {
  return sites.flatMap(({ endpoints }) => [...endpoints.values()]);
}

/** The endpoints of the same viewset, this one included. */
export const siblingsOf = perEndpoint((endpoint: Endpoint): readonly Endpoint[] => {
  if (endpoint.group === undefined) return [endpoint];
  return [...endpoint.site.endpoints.values()].filter(({ group }) => group === endpoint.group);
});

/** The document's endpoints on the same path, whatever their method and their parameters' names. */
export function endpointsOnPath(endpoint: Endpoint): Endpoint[] {
  const shape = shapeOf(endpoint.path);
  return [...endpoint.site.endpoints.values()].filter(({ path }) => shapeOf(path) === shape);
}

/** The action's versioning, or else the viewset's, or else the app's. */
export const versioningOf = perEndpoint(({ policies, runtime }): Versioning | undefined => {
  const own = policies.map((each) => getOwn(each, 'versioning') as Versioning | undefined);
  return own.find(Boolean) ?? runtime.options.versioning;
});
