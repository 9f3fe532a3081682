// Answers `?download=FIELD` with a stored file, or with a range of it.
import { Readable } from 'node:stream';
import contentDisposition from 'content-disposition';
import type { RequestContext } from '../core/request-context.js';
import type { Row } from '../document/register.js';
import { ApiError, NotFoundError } from '../http/errors.js';
import { OCTET_STREAM } from '../http/media-type.js';
import { askedRange } from '../http/output/byte-range.js';
import { queryValue } from '../http/parameters/query-string.js';
import type { StoredFile } from '../store/database.js';
import { filesIn } from '../store/file-storage.js';
import type { ColumnField } from '../store/model.js';
import { isUnchanged, notModified, tagsIn } from './etags.js';
import { askedFile, DOWNLOAD_FILE, DOWNLOAD_ROW, fileTokenOf } from './mapping/downloads.js';
import { toStoredValue } from './mapping/url-params.js';
import { modelViewSetOf } from './mapping/viewset-settings.js';
import { routeObject } from './rows/objects.js';
import { showsField } from './serializers/gated.js';

/** The row that a download from a list names, if the caller would find it in that list. */
async function listedRow(ctx: RequestContext): Promise<Row | undefined> {
  const { model, runtime, guards } = ctx.endpoint;
  const key = toStoredValue(runtime, model!.key!, queryValue(ctx.raw.queryText, DOWNLOAD_ROW));
  if (key === undefined) return undefined;
  const row = await (await modelViewSetOf(ctx.endpoint)!.filter(ctx)).find(key);
  if (row && guards.hasObjectPermissions) await guards.checkObject(ctx, row);
  return row;
}

async function findFile(
  ctx: RequestContext,
  fields: readonly ColumnField[],
): Promise<StoredFile | undefined> {
  const field = fields.find(({ name }) => name === askedFile(ctx));
  const row = field && (await (ctx.action === 'list' ? listedRow(ctx) : routeObject(ctx)));
  if (!row || !(await showsField(ctx, row, field))) return undefined;
  const token = queryValue(ctx.raw.queryText, DOWNLOAD_FILE);
  return filesIn(row[field.name]).find((file) => !field.many || fileTokenOf(file) === token);
}

/** Always an attachment that is never sniffed or run, because its bytes and its type are a user's. */
export async function download(ctx: RequestContext, fields: readonly ColumnField[]): Promise<void> {
  const file = await findFile(ctx, fields);
  if (!file) throw new NotFoundError('There is no such file.');
  // New bytes always get a new id, so the tag is a strong one.
  const etag = `"${fileTokenOf(file)}"`;
  if (tagsIn(ctx, 'if-match')?.some((tag) => tag === '*' || tag === etag) === false) {
    throw new ApiError(412, 'precondition_failed', 'The file is not the one that is expected.');
  }
  if (isUnchanged(ctx, etag)) {
    ctx.rendered = notModified(etag);
    return;
  }
  const range = askedRange(ctx.raw.headers, file.size, etag);
  const fallback = file.name.replace(/[^ -~]/g, '_');
  ctx.rendered = {
    status: range ? 206 : 200,
    headers: {
      etag,
      'accept-ranges': 'bytes',
      ...(range && { 'content-range': `bytes ${range.start}-${range.end}/${file.size}` }),
      'content-disposition': contentDisposition(file.name || undefined, { fallback }),
      'content-length': String(range ? range.end + 1 - range.start : file.size),
      'content-security-policy': "sandbox; default-src 'none'",
      'x-content-type-options': 'nosniff',
    },
    contentType: /^[\w.+-]+\/[ -~]+$/.test(file.type) ? file.type : OCTET_STREAM,
    payload: Readable.from(ctx.db.readFile(file, range), { objectMode: false }),
  };
}
