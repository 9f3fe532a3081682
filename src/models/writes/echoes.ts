// An answer does not always carry a value exactly: XML, forms and tables have only text, and a schema may
// hide an object's members. A value that comes back as it was shown means the stored one.
import { isDeepStrictEqual } from 'node:util';
import type { RowChange } from '../../core/model-hooks.js';
import type { RequestContext } from '../../core/request-context.js';
import { toPlainText } from '../../http/formats/json.js';
import { replaceForbidden } from '../../http/formats/xml/xml-escapes.js';
import { essenceOf, FORM_TYPE, MULTIPART_TYPE } from '../../http/media-type.js';
import { hasType } from '../../schema/outline.js';
import { getOwn, isRecord, pointerStep } from '../../util/values.js';
import { mayBeNull } from '../mapping/body-layout.js';
import type { WritableField } from './write-plan.js';

/** How a media type spells a scalar. Undefined for one that has JSON's own types. */
type Spelling = (value: unknown) => unknown;

const inXml: Spelling = (value) => (value === null ? null : replaceForbidden(toPlainText(value)));

/** A form has no null, and browsers end its lines with CRLF. */
const inForm: Spelling = (value) =>
  value === null ? '' : toPlainText(value).replace(/\r\n?/g, '\n');

/** A blank cell is null, or no value at all. */
const inTable: Spelling = (value) => value ?? undefined;

const SPELLINGS = new Map<string | undefined, Spelling>([
  ['xml', inXml],
  ['csv', inTable],
  ['xlsx', inTable],
]);

function spellingOf(
  { raw, endpoint, jsonParts }: RequestContext,
  pointer: string,
): Spelling | undefined {
  const overlaps = (part: string): boolean =>
    `${pointer}/`.startsWith(`${part}/`) || part.startsWith(`${pointer}/`);
  if (jsonParts?.some(overlaps)) return undefined;
  const type = essenceOf(String(raw.headers['content-type']));
  if (type === FORM_TYPE || type === MULTIPART_TYPE) return inForm;
  return SPELLINGS.get(endpoint.runtime.formats.formatOf(type));
}

/**
 * What is left of a value as text: an empty object is nothing, an empty list is `emptyList`, and a
 * list of one is its item.
 */
function spelt(value: unknown, spell: Spelling, emptyList?: string): unknown {
  if (Array.isArray(value)) {
    if (value.length === 0) return emptyList;
    const items = value
      .map((item) => spelt(item, spell, emptyList))
      .filter((item) => item !== undefined);
    return items.length > 1 ? items : items[0];
  }
  if (!isRecord(value)) return value === undefined ? value : spell(value);
  const members = Object.entries(value)
    .map(([name, member]) => [name, spelt(member, spell, emptyList)] as const)
    .filter(([, member]) => member !== undefined);
  return members.length > 0 ? Object.fromEntries(members) : undefined;
}

/** Whether what a request has for a column, which may be nothing, only repeats the row's value. */
export function isEcho(
  ctx: RequestContext,
  { name, field, schema, unseen }: WritableField,
  { input, pointer, row }: RowChange,
): boolean {
  if (!row || unseen || field.kind !== 'column' || field.type === 'file') return false;
  const [stored, sent] = [row[field.name], getOwn(input, name)];
  // An answer leaves out a null that its schema does not admit.
  if (stored === null && !mayBeNull(schema)) return sent === undefined;
  if (
    stored === null ? !hasType(schema, 'null') : field.type !== 'json' && typeof stored !== 'string'
  ) {
    return false;
  }
  const isTree = typeof stored === 'object' && stored !== null;
  const shown = isTree ? ctx.endpoint.runtime.schemas.shaper(schema)(stored) : stored;
  if (isTree && isDeepStrictEqual(shown, sent)) return true;
  const spell = spellingOf(ctx, pointer + pointerStep(name));
  if (!spell || (sent === null && stored === '')) return false;
  // A cell has only text, but one that holds a list or an object has it as JSON.
  if (spell === inTable && !isTree && stored !== null && sent !== null && sent !== undefined) {
    return toPlainText(stored) === toPlainText(sent);
  }
  // A form may leave an empty list out, or send a blank field for it.
  return (spell === inForm ? [undefined, ''] : [undefined]).some((emptyList) =>
    isDeepStrictEqual(spelt(shown, spell, emptyList), spelt(sent, spell, emptyList)),
  );
}
