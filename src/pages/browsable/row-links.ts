// Finds the rows in a response body, and the links to their own pages.
import { listControls } from '../../models/lists/controls.js';
import { pathFields } from '../../models/mapping/url-params.js';
import { percentEncoded } from '../../util/text.js';
import { getOwn, isRecord, memberAt } from '../../util/values.js';
import type { RowLink } from './highlight.js';
import { isRead } from './site-map.js';
import { linkTo, pathOf, type Visit } from './visit.js';

/** The items of a list, which may be in an envelope, and how deep they lie in the JSON. */
export function listIn({
  ctx,
  answer: { data },
}: Visit): { items: readonly unknown[]; depth: number } | undefined {
  if (Array.isArray(data)) return { items: data, depth: 1 };
  const path = listControls(ctx.endpoint)?.envelope.find(({ role }) => role === 'rows')?.path ?? [];
  const rows = memberAt(data, path);
  if (Array.isArray(rows)) return { items: rows, depth: path.length + 1 };
  const lists = isRecord(data) ? Object.values(data).filter(Array.isArray) : [];
  return lists.length === 1 ? { items: lists[0]!, depth: 2 } : undefined;
}

/**
 * On a collection's page: the property that identifies a row, and how to make a link from its
 * value.
 */
export function rowAddress(visit: Visit): Omit<RowLink, 'depth'> | undefined {
  const { pathNames, model } = visit.ctx.endpoint;
  const row = visit.resource?.children
    .map(({ lead }) => lead)
    .find(
      (lead) =>
        isRead(lead) &&
        lead.model === model &&
        pathOf(visit, lead).replace(/\/\{[^}]*\}\/?$/, '') === visit.path.replace(/\/$/, ''),
    );
  const name = row?.pathNames[pathNames.length];
  if (!row || name === undefined) return undefined;
  return {
    property: pathFields(row).get(name)?.name ?? (/id$/i.test(name) ? 'id' : name),
    link(value) {
      const step = percentEncoded(String(value));
      return linkTo(visit, row, pathOf(visit, row).replace(`{${name}}`, step));
    },
  };
}

/** The one row that an answer holds, bare or wrapped as in `{ article }`. */
export function singleRowIn(data: unknown): Record<string, unknown> {
  if (!isRecord(data)) return {};
  const [only, ...others] = Object.values(data);
  return isRecord(only) && others.length === 0 ? only : data;
}

/** The address of the row that a write to a collection has made, if it can be told. */
export function addressIn(visit: Visit): string | undefined {
  const address = rowAddress(visit);
  const value = address && getOwn(singleRowIn(visit.answer.data), address.property);
  return typeof value === 'string' || typeof value === 'number' ? address!.link(value) : undefined;
}
