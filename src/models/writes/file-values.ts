// Turns what a client sent for a file field into the value to store: uploads, links and blanks.
import type { Endpoint } from '../../core/endpoint.js';
import type { RowChange } from '../../core/model-hooks.js';
import type { RequestContext } from '../../core/request-context.js';
import type { Row } from '../../document/register.js';
import { unescapeOrKeep, unescapePercent } from '../../http/parameters/escapes.js';
import { isBinaryValue } from '../../schema/parts.js';
import { itemsOf, possibleTypesOf } from '../../schema/possible-values.js';
import { isFileLink } from '../../schema/stored-file.js';
import { isStoredFile } from '../../store/file-storage.js';
import type { ColumnField } from '../../store/model.js';
import { pointerStep, setOwn } from '../../util/values.js';
import {
  DOWNLOAD,
  DOWNLOAD_FILE,
  DOWNLOAD_ROW,
  downloadEndpointOf,
  filesAt,
  fileTokenOf,
} from '../mapping/downloads.js';
import { allEndpointsOf } from '../mapping/model-endpoints.js';
import { linkParams, toClientValue } from '../mapping/url-params.js';
import { rowKeyOf } from '../rows/queries.js';
import { urlEndPatternOf, withoutFormat } from '../serializers/row-identifiers.js';
import type { ValidationState } from './validation-state.js';
import type { WritableField } from './write-plan.js';

const NO_FILE = 'Must be a file, or the link to a file that this row has here.';

/** Whether a URL is the row's own at `target`. Its host and prefix may be a proxy's. */
function isRowUrl(target: Endpoint, row: Row, url: URL): boolean {
  const { model, runtime, pathNames, action } = target;
  const key = String(toClientValue(runtime, model!.key!, rowKeyOf(model!, row)));
  if (action === 'list' && url.searchParams.get(DOWNLOAD_ROW) !== key) return false;
  const own = linkParams(target, row);
  return [url.pathname, withoutFormat(target, url.pathname)].some((path) =>
    urlEndPatternOf(target)
      .exec(path)
      ?.slice(1)
      .every((written, at) => {
        const text = unescapeOrKeep(written, unescapePercent);
        return text === `${(own[pathNames[at]!] ?? text) as string}`;
      }),
  );
}

/** The link as a URL, if it leads to this field of this row. */
function ownLink(
  { endpoint, request }: RequestContext,
  field: ColumnField,
  row: Row,
  text: unknown,
): URL | undefined {
  const base = `http://localhost${request.url}`;
  if (!isFileLink(text) || !URL.canParse(text, base)) return undefined;
  const url = new URL(text, base);
  const serves = (target: Endpoint): boolean =>
    filesAt(target, field.model).includes(field) && isRowUrl(target, row, url);
  const isOwn = url.searchParams.get(DOWNLOAD) === field.name;
  return isOwn && allEndpointsOf(endpoint, field.model).some(serves) ? url : undefined;
}

/** Tells whether what a client sent is how an item of the row's field is shown. */
function showsAs(
  ctx: RequestContext,
  field: ColumnField,
  row: Row,
  sent: unknown,
): (held: unknown) => boolean {
  const url = ownLink(ctx, field, row, sent);
  const byName = !url && !downloadEndpointOf(ctx.endpoint, field);
  return (held) => {
    if (!isStoredFile(held)) return field.many ? held === sent : !!url && held !== null;
    if (!url) return byName && held.name === sent;
    return !field.many || url.searchParams.get(DOWNLOAD_FILE) === fileTokenOf(held);
  };
}

/** A link keeps its file, and a blank clears the field. Nothing else is ever read as a file. */
export function validateFiles(
  { name, schema, required }: WritableField,
  field: ColumnField,
  { input, pointer, row, values }: RowChange,
  { ctx, faults }: ValidationState,
): void {
  const [sent, place] = [input[name], pointer + pointerStep(name)];
  const kinds = possibleTypesOf(field.many ? itemsOf(schema) : schema);
  // Where a client can send no object, this one is from a validator, which may copy a stored file.
  const isFile = (item: unknown): boolean =>
    isBinaryValue(item) || (isStoredFile(item) && kinds.has('string') && !kinds.has('object'));
  if (sent === null) return setOwn(values, field.name, null);

  if (!field.many) {
    if (row && showsAs(ctx, field, row, sent)(row[field.name])) return;
    if (sent === '') {
      const clears = field.nullable && (!required || kinds.has('null'));
      if (clears) return setOwn(values, field.name, null);
      return faults.add(place, { code: 'required', message: 'Is required.' });
    }
    // Other text is left for the store to refuse, as a step may yet make a file of it.
    const passes = isFile(sent) || (typeof sent === 'string' && !isFileLink(sent));
    return passes ? setOwn(values, field.name, sent) : faults.add(place, NO_FILE);
  }

  const held: unknown[] = [row?.[field.name] ?? []].flat();
  const left = [...held];
  const items = [sent].flat().flatMap((item, index) => {
    if (isFile(item)) return [item];
    if (ctx.faults.length >= ctx.endpoint.runtime.limits.errorCount) return [];
    const at = row ? left.findIndex(showsAs(ctx, field, row, item)) : -1;
    if (at >= 0) return left.splice(at, 1);
    if (item !== '') faults.add(`${place}/${index}`, NO_FILE);
    return [];
  });
  const isSame = items.length === held.length && items.every((item, at) => item === held[at]);
  if (!row || !isSame) setOwn(values, field.name, items);
}
