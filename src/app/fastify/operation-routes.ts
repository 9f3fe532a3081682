// Shows every hook the route of the operation that specset's router finds for a request.
import type {
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  RouteHandlerMethod,
  RouteOptions,
} from 'fastify';
import type { Endpoint } from '../../core/endpoint.js';
import type { Destination, Dispatcher } from '../../routing/dispatcher.js';
import { decodedOrKept } from '../../util/text.js';
import { setOwn, type Fields } from '../../util/values.js';
import { catchAllOf, fastifyUrlOf } from './paths.js';
import type { HookSource, Progress, RouteHooks } from './route-hooks.js';

/** A route as the app's `onRoute` hooks left it. */
export interface DeclaredRoute extends Pick<RouteOptions, 'config' | 'schema' | 'bodyLimit'> {
  readonly hooks: RouteHooks;
  readonly handler: RouteHandlerMethod;
}

interface Tracking extends Progress {
  destination: Destination | undefined;
}

const TRACKING = Symbol('specset.tracking');
const CREATED = Symbol('specset.created');

type Tracked = FastifyRequest & { [TRACKING]?: Tracking };
type ShownOptions = FastifyRequest['routeOptions'];

function paramsOf({ endpoint, values }: Destination): Fields {
  const params: Fields = {};
  for (const [index, name] of endpoint.pathNames.entries()) {
    setOwn(params, name, decodedOrKept(values[index] ?? ''));
  }
  return params;
}

/** The prototype that has Fastify's own `routeOptions`. */
function fastifyPrototypeOf(request: object): object {
  const above = Object.getPrototypeOf(request) as object;
  return above === Object.prototype ? request : fastifyPrototypeOf(above);
}

export class OperationRoutes implements HookSource {
  /** By endpoint, and the catch-all routes by pattern. */
  readonly declared = new Map<Endpoint | string, DeclaredRoute>();

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly prefix: string,
  ) {}

  /**
   * Makes the scope for the routes. The app's own `onRequest` hooks run before any of ours, so a
   * request learns its operation as it is made: Fastify then assigns each decorated value, and
   * that of the inner scope meets the setter of the outer.
   */
  async createScope(
    outer: FastifyInstance,
    onCreated: (request: FastifyRequest) => void,
  ): Promise<{ scope: FastifyInstance }> {
    const locate = (request: FastifyRequest): unknown => this.locate(request);
    const show = (request: FastifyRequest): ShownOptions => this.shownOptions(request);
    outer.decorateRequest(CREATED, {
      getter: () => true,
      setter(this: FastifyRequest) {
        locate(this);
        onCreated(this);
      },
    });
    outer.decorateRequest('routeOptions', {
      getter() {
        return show(this);
      },
    });
    let scope = outer;
    await outer.register((inner, _options, done) => {
      scope = inner.decorateRequest(CREATED, true);
      done();
    });
    return { scope };
  }

  /** Finds the request's operation anew, because its body or a hook may have changed it. */
  locate(request: Tracked): Tracking {
    const tracking = (request[TRACKING] ??= {
      destination: undefined,
      hooks: undefined,
      phases: 0,
    });
    const found = this.dispatcher.destinationOf(request);
    if (found && found.endpoint !== tracking.destination?.endpoint) {
      request.params = paramsOf(found);
    }
    tracking.destination = found;
    return tracking;
  }

  progressOf(request: Tracked): Tracking {
    return request[TRACKING] ?? this.locate(request);
  }

  hooksFor(request: FastifyRequest, isBodyAhead: boolean): RouteHooks | undefined {
    if (isBodyAhead && this.dispatcher.readsMethodFromForm(request)) return undefined;
    return this.routeAt(this.locate(request).destination)?.hooks;
  }

  /** Calls the handler that a plugin has put around ours. */
  handle(request: FastifyRequest, reply: FastifyReply): unknown {
    const route = this.routeAt(this.locate(request).destination);
    if (route) return route.handler.call(request.server, request, reply);
    return this.dispatcher.handle(request, reply);
  }

  private routeAt(destination: Destination | undefined): DeclaredRoute | undefined {
    if (!destination) return undefined;
    const { endpoint, answers } = destination;
    const own = answers ? this.declared.get(endpoint) : undefined;
    return own ?? this.declared.get(catchAllOf(endpoint.path, this.prefix));
  }

  private shownOptions(request: Tracked): ShownOptions {
    const given = Reflect.get(fastifyPrototypeOf(request), 'routeOptions', request) as ShownOptions;
    const destination = request[TRACKING]?.destination;
    const route = this.routeAt(destination);
    if (!destination || !route || request.is404) return given;
    const { endpoint, answers } = destination;
    const url = fastifyUrlOf(endpoint);
    const { id, method } = answers ? endpoint.operation : { id: undefined, method: request.method };
    const config = { ...route.config, operationId: id, url, method };
    const { schema, bodyLimit = given.bodyLimit } = route;
    return { ...given, url, method, config, schema, bodyLimit };
  }
}
