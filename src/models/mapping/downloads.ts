import { createHash } from 'node:crypto';
import type { Endpoint } from '../../core/endpoint.js';
import type { RequestContext } from '../../core/request-context.js';
import { queryValue } from '../../http/parameters/query-string.js';
import { isWriteOnly } from '../../schema/outline.js';
import type { StoredFile } from '../../store/database.js';
import type { ColumnField, Model } from '../../store/model.js';
import { answerLayoutOf } from './answer-layout.js';
import { declaredProperties, responseSchemaOf } from './body-layout.js';
import { mappingOf } from './field-mapping.js';
import { endpointsFor, retrieveEndpointsOf } from './model-endpoints.js';
import { modelViewSetOf, overrides } from './viewset-settings.js';

/** A file is read at its row's own URL, so that it is guarded exactly as the row is. */
export const DOWNLOAD = 'download';

/** Names the row of a download from a list. */
export const DOWNLOAD_ROW = 'row';

/** Names one file of a list of files. */
export const DOWNLOAD_FILE = 'file';

/** Stands for a file in links and tags. Its id stays secret, because the query API copies by it. */
export const fileTokenOf = ({ id }: StoredFile): string =>
  createHash('sha256').update(id).digest('base64url').slice(0, 16);

/** A model with no `retrieve` serves files through its list, unless the user's code makes that. */
function servesFiles(endpoint: Endpoint, model: Model): boolean {
  if (endpoint.action !== 'list') return endpoint.action === 'retrieve';
  const viewset = modelViewSetOf(endpoint);
  if (!viewset || !model.key || overrides(viewset, 'list') || overrides(viewset, 'listOf')) {
    return false;
  }
  return endpointsFor(endpoint, model, ['retrieve']).length === 0;
}

/** The file fields that an endpoint shows, and so serves. */
export function filesAt(endpoint: Endpoint, model: Model): ColumnField[] {
  const schema = servesFiles(endpoint, model) ? responseSchemaOf(endpoint.operation) : undefined;
  return [...(schema ? declaredProperties(answerLayoutOf(schema, model).rowSchema) : [])].flatMap(
    ([name, shown]) => {
      const mapping = mappingOf(model, name, shown);
      const field = mapping?.kind === 'path' ? mapping.path[0] : undefined;
      const isFile = field?.kind === 'column' && field.type === 'file';
      return isFile && !field.writeOnly && !isWriteOnly(shown) ? [field] : [];
    },
  );
}

export function downloadEndpointOf(from: Endpoint, field: ColumnField): Endpoint | undefined {
  const { model } = field;
  return [...retrieveEndpointsOf(from, model), ...endpointsFor(from, model, ['list'])].find(
    (endpoint) => filesAt(endpoint, model).includes(field),
  );
}

export const askedFile = ({ raw }: RequestContext): string | undefined =>
  queryValue(raw.queryText, DOWNLOAD);

export function isDownload(ctx: RequestContext): boolean {
  const { endpoint } = ctx;
  if (!endpoint.model || askedFile(ctx) === undefined) return false;
  return filesAt(endpoint, endpoint.model).length > 0;
}
