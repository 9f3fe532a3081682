// The serializers of single properties: columns, links, files and values across relations.
import type { Endpoint } from '../../core/endpoint.js';
import { linkTail, templatePartsOf } from '../../core/links.js';
import type { Row } from '../../document/register.js';
import { pathValue } from '../../http/parameters/serialize.js';
import type { StoredFile } from '../../store/database.js';
import { isStoredFile } from '../../store/file-storage.js';
import { isRelation, type ColumnField, type Model } from '../../store/model.js';
import { perPair } from '../../util/collections.js';
import { mapSequentially } from '../../util/sequential.js';
import { didYouMean } from '../../util/suggest.js';
import { andThen, getOwn } from '../../util/values.js';
import {
  DOWNLOAD,
  DOWNLOAD_FILE,
  DOWNLOAD_ROW,
  downloadEndpointOf,
  fileTokenOf,
} from '../mapping/downloads.js';
import type { FieldPath, Identifier } from '../mapping/field-mapping.js';
import { retrieveEndpointsOf } from '../mapping/model-endpoints.js';
import { reportOnce } from '../mapping/report-once.js';
import { ownColumnOf, pathsFrom, toClientValue } from '../mapping/url-params.js';
import type { FieldSerializer } from './batch.js';
import { whereReadable } from './gated.js';

const nothing: FieldSerializer = () => [];

/** Needs no encoding in a path, as keys and hashids never do. */
const PLAIN = /^[\w-]+$/;

/** Each row's link to `target`. What the row does not give comes from the request's own path. */
function linkField(
  endpoint: Endpoint,
  model: Model,
  target: Endpoint,
  query = '',
): FieldSerializer {
  const { literals, parameters } = templatePartsOf(target);
  const paths = pathsFrom(model, target);
  const parts = parameters.map(({ name }): FieldSerializer => {
    const own = model.fields.get(name);
    const path = paths.get(name) ?? (own?.kind === 'column' && !own.writeOnly ? [own] : undefined);
    if (path) return valueField(endpoint, { path, by: undefined });
    if (name !== 'version' && !endpoint.pathNames.includes(name)) {
      reportOnce(endpoint, target)?.error('link_incomplete', {
        message: `A ${model.name} cannot link to ${target.operation.id}: none of its fields gives "${name}".`,
        fix: "Name the path parameter after a field of the row, or after a related model's key.",
        at: target.operation,
      });
    }
    return ({ ctx, rows }) => rows.map(() => getOwn(ctx.params, name) ?? ctx.version);
  });
  const fixed = String(new URLSearchParams(target.operation.fixedQuery));
  const fullQuery = [fixed, query].filter(Boolean).join('&');
  const column: FieldSerializer = (batch) =>
    andThen(
      mapSequentially(parts, (part) => part(batch)),
      (values) => {
        const start = batch.ctx.origin + literals[0]!;
        const end = linkTail(batch.ctx, target, fullQuery);
        return batch.rows.map((_row, index) => {
          let link = start;
          for (let at = 0; at < values.length; at++) {
            const value = values[at]![index];
            if (value === null || value === undefined) return null;
            const parameter = parameters[at]!;
            const plain = parameter.style === 'simple' && PLAIN.test(value as string);
            link += (plain ? (value as string) : pathValue(parameter, value)) + literals[at + 1]!;
          }
          return link + end;
        });
      },
    );
  return Object.assign(column, { reads: parts.length === 1 ? parts[0]!.reads : undefined });
}

/** The link to a new row, unless the row and the request together cannot give one. */
export function locationField(
  endpoint: Endpoint,
  canonical: Endpoint,
): FieldSerializer | undefined {
  const model = endpoint.model!;
  const paths = pathsFrom(model, canonical);
  const isKnown = (name: string): boolean =>
    paths.has(name) || name === 'version' || endpoint.pathNames.includes(name);
  return paths.size > 0 && canonical.pathNames.every(isKnown)
    ? linkField(endpoint, model, canonical)
    : undefined;
}

function findEndpoint({ site, runtime }: Endpoint, operationId: string): Endpoint | undefined {
  return [site, ...runtime.sites].map(({ endpoints }) => endpoints.get(operationId)).find(Boolean);
}

export function operationLinkField(
  endpoint: Endpoint,
  model: Model,
  operationId: string,
  at: object,
): FieldSerializer {
  const target = findEndpoint(endpoint, operationId);
  if (target) return linkField(endpoint, model, target);
  const hint = didYouMean(operationId, endpoint.site.endpoints.keys());
  reportOnce(endpoint, at)?.error('link_unknown', {
    message: `An x-link of ${model.name} names "${operationId}", which is no operation.${hint}`,
    fix: 'Give the operationId of the operation to link to.',
    at,
    key: 'x-link',
  });
  return nothing;
}

/** The endpoint whose URL stands for a row: that of its `url` property, or else its `retrieve`. */
export const canonicalEndpointOf = perPair(
  (endpoint: Endpoint, model: Model): Endpoint | undefined => {
    const url = model.fields.get('url');
    const named = url?.kind === 'link' ? findEndpoint(endpoint, url.operationId) : undefined;
    return named ?? retrieveEndpointsOf(endpoint, model)[0];
  },
);

/** Each row's own key, slug or link. */
export function identifierField(endpoint: Endpoint, model: Model, by: Identifier): FieldSerializer {
  if (by !== 'url') return valueField(endpoint, { path: [by], by: undefined });
  const canonical = canonicalEndpointOf(endpoint, model);
  if (canonical) return linkField(endpoint, model, canonical);
  reportOnce(endpoint, model)?.error('link_unknown', {
    message: `A relation names a ${model.name} by its URL, but no operation retrieves one.`,
    fix: `Add a "retrieve" operation for ${model.name}, or give it a "url" property with x-link.`,
    at: model.schema,
  });
  return nothing;
}

function fileField(endpoint: Endpoint, field: ColumnField): FieldSerializer {
  const { name, model, many } = field;
  const shown = (row: Row, textOf: (file: StoredFile) => string): unknown => {
    const value = row[name] ?? null;
    if (value === null) return null;
    if (!many) return textOf(value as StoredFile);
    return [value].flat().map((item) => (isStoredFile(item) ? textOf(item) : item));
  };
  const target = downloadEndpointOf(endpoint, field);
  if (!target) {
    reportOnce(endpoint, field)?.warn('file_unreachable', {
      message: `${model.name}.${name} is shown by its file name, as no "retrieve" operation shows it.`,
      fix: `Add a "retrieve" operation whose response has "${name}"; downloads go through it.`,
      at: field.schema,
    });
    return ({ rows }) => rows.map((row) => shown(row, (file) => file.name));
  }
  const links = linkField(endpoint, model, target, `${DOWNLOAD}=${encodeURIComponent(name)}`);
  const whichFile = (file: StoredFile): string =>
    many ? `&${DOWNLOAD_FILE}=${fileTokenOf(file)}` : '';
  const whichRow = (row: Row): string => {
    if (target.action !== 'list') return '';
    const key = toClientValue(endpoint.runtime, model.key!, row[model.key!.name]) as
      string | number;
    return `&${DOWNLOAD_ROW}=${encodeURIComponent(key)}`;
  };
  return (batch) =>
    andThen(links(batch), (all) =>
      batch.rows.map((row, index) =>
        all[index]
          ? shown(row, (file) => (all[index] as string) + whichRow(row) + whichFile(file))
          : null,
      ),
    );
}

/** Follows relations, and takes `last` of the rows at their end. */
export function acrossRelations(
  endpoint: Endpoint,
  path: FieldPath['path'],
  last: FieldSerializer,
): FieldSerializer {
  const [step, ...rest] = path;
  if (!step || !isRelation(step)) return last;
  const further = acrossRelations(endpoint, rest, last);
  const flattens = step.many && rest.some((next) => isRelation(next) && next.many);
  return whereReadable(endpoint, step.model, step.name, async (batch, selection) => {
    const related = await batch.related(step, selection?.expanded ?? false, further.reads);
    const values = related.gather(await further(related.batch, selection));
    return flattens ? values.map((lists) => (lists as unknown[]).flat()) : values;
  });
}

/** The value at the end of a path, as clients see it. A related row is given by its identifier. */
export function valueField(endpoint: Endpoint, { path, by }: FieldPath): FieldSerializer {
  const last = path.at(-1)!;
  if (isRelation(last) && by === 'url') {
    return acrossRelations(endpoint, path, identifierField(endpoint, last.target, by));
  }
  const field = isRelation(last) ? (by as ColumnField) : last;
  const whole = field === last ? path : [...path, field];
  // A key is already in the row that points to it.
  const tail = ownColumnOf(whole.slice(-2))?.kind === 'key' ? 2 : 1;
  const { name, model } = whole.at(-tail)!;
  const { runtime } = endpoint;
  const plain: FieldSerializer = field.hashid
    ? (batch) => batch.cachedValues(name, (row) => toClientValue(runtime, field, row[name]))
    : ({ rows }) => rows.map((row) => row[name]);
  plain.reads = tail === 1 ? field : undefined;
  const own = field.type === 'file' ? fileField(endpoint, field) : plain;
  return acrossRelations(
    endpoint,
    whole.slice(0, -tail),
    whereReadable(endpoint, model, name, own),
  );
}
