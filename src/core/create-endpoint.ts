import type { Api, Media, Operation, SecurityRequirement } from '../document/api.js';
import { namesInTemplate } from '../document/path-template.js';
import { compileResponder } from '../http/responder.js';
import type { Policies } from '../policies/contracts.js';
import { once } from '../util/values.js';
import { policiesOf, type Endpoint, type Handler, type Site } from './endpoint.js';
import type { Runtime } from './runtime.js';
import { takesSuffix } from './suffixes.js';

type LazyName = 'guards' | 'responder' | 'takesSuffix';

type EndpointSpec = Omit<Endpoint, LazyName | 'pathNames' | 'policies'>;

type Getters = { readonly [Name in LazyName]: () => Endpoint[Name] };

/** A class, because getters in an object literal would make every read of an endpoint slow. */
class LazyParts {
  readonly #get: Getters;

  constructor(getters: Getters) {
    this.#get = getters;
  }

  get guards(): Endpoint['guards'] {
    return this.#get.guards();
  }

  get responder(): Endpoint['responder'] {
    return this.#get.responder();
  }

  get takesSuffix(): boolean {
    return this.#get.takesSuffix();
  }
}

export function createEndpoint(given: EndpointSpec, ownPolicies?: readonly Policies[]): Endpoint {
  const { runtime, operation, api, viewset, action, model, builtin, forBrowsers } = given;
  const { schemas, formats, diagnostics, options } = runtime;
  const policies = ownPolicies ?? policiesOf(viewset, action);
  // No user code runs behind an unbound operation, so it needs no authenticator.
  const lenient = builtin || !given.handler;
  const guards = once(() =>
    runtime.policies.guardsFor({
      operation,
      api,
      label: operation.id,
      model,
      writes: runtime.models.writesOf(endpoint),
      chain: [...policies, ...runtime.models.inheritedPolicies(endpoint)],
      lenient,
    }),
  );
  const responder = once(() =>
    compileResponder(operation, {
      schemas,
      formats,
      diagnostics,
      validateResponses: Boolean(options.validateResponses && given.handler && !builtin),
      browsable: runtime.browse !== undefined && !forBrowsers,
      negotiate: builtin ? undefined : options.negotiate,
    }),
  );
  const lazy = new LazyParts({
    guards,
    responder,
    takesSuffix: once(() => takesSuffix(endpoint)),
  });
  const endpoint: Endpoint = Object.assign(lazy, {
    ...given,
    policies,
    pathNames: namesInTemplate(given.path),
  });
  return endpoint;
}

/** One of specset's own pages. */
export interface BuiltinPage extends Partial<
  Pick<Operation, 'method' | 'parameters' | 'body' | 'description'>
> {
  /** Its operationId is this after `specset:`. */
  readonly id: string;
  readonly name: string;
  /** The whole path. */
  readonly path: string;
  readonly aliases?: readonly string[];
  readonly produces: string;
  /** Whether callers are signed in, by any scheme of the document. None has to be. */
  readonly authenticates?: boolean;
  readonly forBrowsers?: boolean;
  /** The narrowest first. What they leave unset comes from the app. */
  readonly policies?: readonly Policies[];
  readonly handler: Handler;
}

export const mediaOf = (type: string): Media => ({
  type,
  encoding: new Map(),
  examples: new Map(),
});

function anySchemeOrNone({ securitySchemes }: Api): SecurityRequirement[] {
  return [...[...securitySchemes.keys()].map((name) => ({ [name]: [] })), {}];
}

/** Makes a page that takes the same way through the pipeline as an operation of the document. */
export function createBuiltin(
  runtime: Runtime,
  site: Site,
  builtin: BuiltinPage,
  api = site.apis[0]!,
): Endpoint {
  const { id, name, path, method = 'GET', parameters = [], body, description, handler } = builtin;
  const success = { description: name, content: [mediaOf(builtin.produces)], headers: new Map() };
  const operation: Operation = {
    id: `specset:${id}`,
    method,
    path,
    summary: name,
    description,
    tags: [],
    deprecated: false,
    parameters,
    body,
    responses: new Map([['200', success]]),
    security: builtin.authenticates ? anySchemeOrNone(api) : [],
  };
  const binding = { group: undefined, action: id, viewset: undefined, model: undefined, handler };
  const { aliases = [], forBrowsers = false, policies = [] } = builtin;
  return createEndpoint(
    {
      ...binding,
      runtime,
      site,
      api,
      operation,
      path,
      aliases,
      name,
      detail: false,
      builtin: true,
      forBrowsers,
    },
    policies,
  );
}

/** Policies that switch the app's off. */
export const UNGUARDED: Policies = { permissions: [], throttles: [] };
