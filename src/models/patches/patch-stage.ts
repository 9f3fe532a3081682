// Notices that the body of a standard update is a patch, and keeps it for `applyPatch`.
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestStage } from '../../core/request-context.js';
import type { Media } from '../../document/api.js';
import { holdsSteps, MERGE_PATCH_TYPE, takesSteps } from '../../http/body/patch-types.js';
import { toFault, type Fault } from '../../http/errors.js';
import { bestMatch, essenceOf } from '../../http/media-type.js';
import { compileValueCheck } from '../../http/parameters/decoding.js';
import { isPartial } from '../../pipeline/inputs.js';
import { isRecord, pointerStep } from '../../util/values.js';
import { modelViewSetOf, overrides } from '../mapping/viewset-settings.js';
import { bodyFor, relaxedSchemaOf } from '../writes/body-schema.js';
import { payloadOf, writeModeOf } from '../writes/write-mode.js';
import { plainCopyOf } from './draft.js';
import { writtenSchemaOf } from './patch-schema.js';

/** The media type under which the endpoint takes a merge patch, if it does. */
export function mergeMediaOf(endpoint: Endpoint): Media | undefined {
  const mode = writeModeOf(endpoint);
  const { body } = endpoint.operation;
  if (mode?.verb !== 'update' || mode.replaces || !body) return undefined;
  const media = bestMatch(MERGE_PATCH_TYPE, body.content);
  return media && !holdsSteps(media, body) ? media : undefined;
}

/** A user's own action gets the patch as it was sent, and applies it by calling the standard one. */
export const hasOwnAction = (endpoint: Endpoint): boolean =>
  overrides(modelViewSetOf(endpoint)!, endpoint.action);

function mergeStep(endpoint: Endpoint, media: Media): RequestStage {
  const { wrapper, single, plan } = writeModeOf(endpoint)!;
  const asSent = (bodyFor(endpoint) ?? endpoint.operation.body!).content.find(
    ({ type }) => type === media.type,
  )!;
  const check = compileValueCheck(
    endpoint.runtime.schemas,
    asSent.schema ?? {},
    { defaults: false, partial: isPartial(endpoint) },
    { in: 'body', pointer: '' },
  );
  const written = media.schema ?? writtenSchemaOf(endpoint) ?? plan.model.schema;
  const schema = relaxedSchemaOf(endpoint, written, true);
  const dropReadOnly = endpoint.runtime.schemas.request(schema, { defaults: false });
  const isOwn = hasOwnAction(endpoint);
  return (ctx) => {
    const { body } = ctx;
    const { value, pointer: start } = payloadOf(body, wrapper);
    const isList = Array.isArray(value) && !single;
    const merges = isList ? value.length > 0 && value.every(isRecord) : isRecord(value);
    const faults: Fault[] = [];
    ctx.body = check(plainCopyOf(body), faults);
    const namesRow = ({ pointer }: Fault): boolean =>
      isList &&
      plan.identities.some(
        ({ name }) => pointer.slice(start.length).replace(/^\/\d+/, '') === pointerStep(name),
      );
    // It is the result that must fit the schema, unless other code is going to read the patch.
    ctx.faults.push(...(merges && !isOwn ? faults.filter(namesRow) : faults));
    if (merges) {
      dropReadOnly(body);
      ctx.patch = { kind: 'merge', body, schema };
    } else if (faults.length === 0 && (isList ? value.length > 0 : value !== undefined)) {
      ctx.faults.push(toFault({ pointer: start, message: 'Must be an object.' }));
    }
  };
}

export function patchStep(endpoint: Endpoint): RequestStage | undefined {
  const { operation, runtime } = endpoint;
  const { body } = operation;
  const mode = writeModeOf(endpoint);
  const media = mergeMediaOf(endpoint);
  if (!mode || !body || !(media ?? takesSteps(body))) return undefined;
  if (takesSteps(body) && !(mode.verb === 'update' && mode.single) && !hasOwnAction(endpoint)) {
    runtime.diagnostics.warn('patch_unsupported', {
      message: `${operation.id} declares a JSON Patch, which it refuses: only an update of one row applies one.`,
      fix: `Remove the media type, or write the viewset's "${endpoint.action}".`,
      at: operation,
    });
  }
  const merge = media && mergeStep(endpoint, media);
  const schema = relaxedSchemaOf(
    endpoint,
    writtenSchemaOf(endpoint) ?? mode.plan.model.schema,
    true,
  );
  return (ctx) => {
    if (ctx.body === undefined) return;
    const type = essenceOf(String(ctx.raw.headers['content-type']));
    if (merge && type === MERGE_PATCH_TYPE) return merge(ctx);
    const sent = bestMatch(type, body.content);
    if (sent && holdsSteps(sent, body)) ctx.patch = { kind: 'steps', body: ctx.body, schema };
  };
}
