// Reads what is needed to interpret an uploaded sheet: its path, shared strings and date styles.
import { posix } from 'node:path';
import { detached } from '../../../util/text.js';
import { payloadTooLarge } from '../../body/body-errors.js';
import type { ValueCounter } from '../../body/value-counter.js';
import { strictParser } from '../xml/strict-parser.js';
import { decodeHexEscapes } from '../xml/xml-escapes.js';
import { damagedWorkbook, type Archive } from './archive.js';

const MAX_DEPTH = 64;
/** Packed text is not bounded by the body's size, so each of this many characters is a value. */
export const CHARACTERS_PER_VALUE = 32;
/** A spreadsheet holds 32,767 characters in a cell. Other writers are given far more. */
const MAX_TEXT = 1024 * 1024;
const MAX_ATTRIBUTE_TEXT = 64 * 1024;
/** The names and values of the attributes that are kept of a part's sheets, styles or links. */
const MAX_KEPT_TEXT = 8 * 1024 * 1024;

/** Adds a piece to the text of one cell or element. */
export function joined(text: string, more: string): string {
  if (text.length + more.length <= MAX_TEXT) return text + more;
  throw payloadTooLarge(`A cell holds more than ${MAX_TEXT} characters.`);
}

type XmlAttributes = Readonly<Record<string, string | undefined>>;

/** Names come without their prefix. `text` is what an element holds directly. */
interface Listener {
  open?(name: string, attributes: XmlAttributes, parent: string | undefined): void;
  close?(name: string, text: string, parent: string | undefined): void;
}

export async function scanXmlPart(
  archive: Archive,
  path: string,
  listener: Listener,
): Promise<void> {
  const parser = strictParser(() => path, { xmlns: false });
  const open: string[] = [];
  let text = '';
  parser.onopentag = ({ name, attributes }) => {
    const local = name.slice(name.indexOf(':') + 1);
    listener.open?.(local, attributes as XmlAttributes, open.at(-1));
    if (open.push(local) > MAX_DEPTH) throw damagedWorkbook();
    text = '';
  };
  // The attributes of every element that is open stay in memory.
  let attributeText = 0;
  parser.onattribute = ({ name, value }) => {
    if ((attributeText += name.length + value.length) > MAX_ATTRIBUTE_TEXT) throw damagedWorkbook();
  };
  parser.onopentagstart = () => (attributeText = 0);
  parser.ontext = parser.oncdata = (characters) => (text = joined(text, characters));
  parser.onclosetag = () => {
    const local = open.pop()!;
    listener.close?.(local, text, open.at(-1));
    text = '';
  };
  const decoder = new TextDecoder('utf-8', { fatal: true });
  for await (const chunk of archive.read(path)) {
    parser.write(decoder.decode(chunk, { stream: true }));
  }
  parser.close();
}

/** The name and attributes of each element that matches one of `names`, given as `parent/name`. */
async function elements(
  archive: Archive,
  path: string,
  ...names: string[]
): Promise<[string, XmlAttributes][]> {
  const found: [string, XmlAttributes][] = [];
  let kept = 0;
  await scanXmlPart(archive, path, {
    open(name, attributes, parent) {
      if (!names.includes(`${parent}/${name}`)) return;
      const text = JSON.stringify(attributes);
      if ((kept += text.length) > MAX_KEPT_TEXT || found.length >= 100_000) throw damagedWorkbook();
      // A copy, which keeps none of the XML alive.
      found.push([name, JSON.parse(text) as XmlAttributes]);
    },
  });
  return found;
}

/** The parts that a part refers to, by id and by the last word of their type. */
async function readRelationships(
  archive: Archive,
  path: string,
): Promise<Map<string | undefined, string>> {
  const { dir, base } = posix.parse(path);
  const found = await elements(
    archive,
    posix.join(dir, '_rels', `${base}.rels`),
    'Relationships/Relationship',
  );
  return new Map(
    found.flatMap(([, { Id, Type = '', Target = '' }]) => {
      const target = posix.resolve('/', dir, Target).slice(1);
      return [[Id, target] as const, [posix.basename(Type), target] as const];
    }),
  );
}

async function sharedStrings(
  archive: Archive,
  path: string,
  values: ValueCounter,
): Promise<string[]> {
  const strings: string[] = [];
  let runs = '';
  await scanXmlPart(archive, path, {
    close(name, text, parent) {
      if (isCellText(name, parent)) runs = joined(runs, text);
      if (name !== 'si') return;
      values.add(1 + Math.floor(runs.length / CHARACTERS_PER_VALUE));
      strings.push(detached(decodeHexEscapes(runs)));
      runs = '';
    },
  });
  return strings;
}

/** Text inside `rPh` is a guide to pronunciation, and not part of the value. */
export const isCellText = (name: string, parent: string | undefined): boolean =>
  name === 't' && parent !== 'rPh';

const isBuiltInDate = (id: number): boolean =>
  (id >= 14 && id <= 22) ||
  (id >= 27 && id <= 36) ||
  id === 45 ||
  id === 47 ||
  (id >= 50 && id <= 58);

/** `[h]:mm` is a duration, and letters in quotes, brackets or after an escape are decoration. */
const isDateCode = (code: string): boolean =>
  !/\[(?:h+|m+|s+)\]/i.test(code) &&
  /[ymdhs]/i.test(code.replace(/"[^"]*"|\[[^\]]*\]|[\\_*]./g, ''));

/** A date is a number whose style shows it as one. */
async function dateStyles(archive: Archive, path: string): Promise<boolean[]> {
  const found = await elements(archive, path, 'numFmts/numFmt', 'cellXfs/xf');
  const custom = new Map<string | undefined, boolean>();
  const styles: boolean[] = [];
  for (const [name, { numFmtId, formatCode = '' }] of found) {
    if (name === 'numFmt') custom.set(numFmtId, isDateCode(formatCode.slice(0, 255)));
    else styles.push(custom.get(numFmtId) ?? isBuiltInDate(Number(numFmtId)));
  }
  return styles;
}

export interface Workbook {
  /** The first sheet that is not hidden. */
  readonly sheetPath: string;
  readonly strings: readonly string[];
  /** By style number. */
  readonly isDate: readonly boolean[];
  readonly from1904: boolean;
}

export async function openWorkbook(archive: Archive, values: ValueCounter): Promise<Workbook> {
  const path = (await readRelationships(archive, '')).get('officeDocument');
  if (!path) throw damagedWorkbook();
  const relations = await readRelationships(archive, path);
  const found = await elements(archive, path, 'sheets/sheet', 'workbook/workbookPr');
  const [, sheet = {}] =
    found.find(([name, { state = 'visible' }]) => name === 'sheet' && state === 'visible') ?? [];
  const id = Object.entries(sheet).find(([name]) => name.endsWith(':id'))?.[1];
  const sheetPath = id && relations.get(id);
  if (!sheetPath) throw damagedWorkbook();
  const [strings, styles] = [relations.get('sharedStrings'), relations.get('styles')];
  return {
    sheetPath,
    strings: strings ? await sharedStrings(archive, strings, values) : [],
    isDate: styles ? await dateStyles(archive, styles) : [],
    from1904: found.some(([, { date1904 }]) => date1904 === '1' || date1904 === 'true'),
  };
}
