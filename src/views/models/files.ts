import { queryValue } from '../../http/parameters/query.js';
import { isWriteOnly } from '../../schema/outline.js';

import type { ColumnField, Model } from '../../store/model.js';
import type { Endpoint } from '../endpoint.js';
import type { RequestContext } from '../request-context.js';
import { meaningOf } from './meanings.js';
import { endpointsFor } from './readers.js';
import { locate, propertiesOf, responseSchemaOf } from './schemas.js';

/** A file is read at its row's own URL, so that it is guarded exactly as the row is. */
export const DOWNLOAD = 'download';

/** The file fields that a `retrieve` shows, and so serves. */
export function filesAt({ action, operation }: Endpoint, model: Model): ColumnField[] {
  const schema = action === 'retrieve' ? responseSchemaOf(operation) : undefined;
  return [...(schema ? propertiesOf(locate(schema, model).view) : [])].flatMap(([name, shown]) => {
    const meaning = meaningOf(model, name, shown);
    const field = meaning?.kind === 'path' ? meaning.path[0] : undefined;
    const isFile = field?.kind === 'column' && field.type === 'file';
    return isFile && !field.writeOnly && !isWriteOnly(shown) ? [field] : [];
  });
}

export function downloadEndpointOf(from: Endpoint, field: ColumnField): Endpoint | undefined {
  return endpointsFor(from, field.model, ['retrieve']).find((endpoint) =>
    filesAt(endpoint, field.model).includes(field),
  );
}

export const askedFile = ({ raw }: RequestContext): string | undefined =>
  queryValue(raw.queryText, DOWNLOAD);
