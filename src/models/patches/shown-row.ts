// What a patch is applied to: a row as its caller could read it.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { declaredResponses } from '../../http/output/declared-responses.js';
import { setOwn, type Fields } from '../../util/values.js';
import { gateOf } from '../access/gate.js';
import { fieldNameOf, fixedSelectionOf, propertiesShownBy } from '../access/shown-fields.js';
import { splitPath } from '../mapping/name-matching.js';
import { modelViewSetOf } from '../mapping/viewset-settings.js';
import { responseSerializerOf, type ResponseLayout } from '../serializers/response-serializer.js';
import { membersOf } from './draft.js';

const layoutAt = (route: Endpoint): ResponseLayout =>
  responseSerializerOf(route).forMedia().layoutOf(route.model!);

async function shownAt(
  route: Endpoint,
  ctx: RequestContext,
  row: Row,
  isWanted: (name: string, field: string) => boolean,
): Promise<Fields> {
  const model = route.model!;
  const { rowSchema, row: serializer } = layoutAt(route);
  const properties = propertiesShownBy(model, rowSchema);
  const selection = fixedSelectionOf(route).clone();
  for (const path of modelViewSetOf(route)?.expand ?? []) {
    selection.add('expand', splitPath(path), route);
  }
  const wanted = [...properties].filter(([name, schema]) =>
    isWanted(name, fieldNameOf(model, name, schema)),
  );
  if (wanted.length === 0) return {};
  for (const [name] of wanted) selection.add('only', [name], ctx);
  // What is left out here says nothing of the request's own answer.
  const { negotiated } = ctx;
  const [object] = await serializer.serialize({ ctx, values: [row], selection });
  ctx.negotiated = negotiated;
  const shown: Fields = {};
  for (const [name, value] of membersOf(object as Fields)) {
    setOwn(shown, name, route.runtime.schemas.shaper(properties.get(name) ?? {})(value));
  }
  return JSON.parse(JSON.stringify(shown)) as Fields;
}

/**
 * The wanted properties as the request's own answer would show them. Those that its schema lacks
 * come from a route at which the caller may read the row, if there is one.
 */
export async function shownRow(
  ctx: RequestContext,
  row: Row,
  names: ReadonlySet<string> | 'all',
): Promise<Fields> {
  const { endpoint } = ctx;
  const model = endpoint.model!;
  const answers = declaredResponses(endpoint.operation).content.length > 0;
  const own = answers ? propertiesShownBy(model, layoutAt(endpoint).rowSchema) : new Map();
  const isWanted = (name: string): boolean => names === 'all' || names.has(name);
  const shown = answers ? await shownAt(endpoint, ctx, row, isWanted) : {};
  if (names !== 'all' && [...names].every((name) => own.has(name))) return shown;
  const sight = (await gateOf(endpoint, model).sightsOf(ctx, [row])).get(row);
  if (!sight?.route) return shown;
  const isOther = (name: string, field: string): boolean =>
    isWanted(name) && !own.has(name) && !sight.hidden.has(field);
  return { ...(await shownAt(sight.route, ctx, row, isOther)), ...shown };
}
