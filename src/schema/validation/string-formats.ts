import { createRequire } from 'node:module';
import { isIPv4, isIPv6 } from 'node:net';
import { once } from '../../util/values.js';

interface StringFormat {
  readonly test: (text: string) => boolean;
  /** Completes "Must be ...". */
  readonly expected: string;
  readonly example: string;
}

const DAY = String.raw`\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])`;
const CLOCK = String.raw`(?:[01]\d|2[0-3]):[0-5]\d:(?:[0-5]\d|60)(?:\.\d+)?`;
const OFFSET = String.raw`(?:[Zz]|[+-](?:[01]\d|2[0-3]):[0-5]\d)`;
const FULL_DATE = new RegExp(`^${DAY}$`);
const TIME = new RegExp(`^${CLOCK}${OFFSET}?$`);
const DATE_TIME = new RegExp(`^${DAY}[Tt ]${CLOCK}${OFFSET}$`);
const LOCAL_DATE_TIME = new RegExp(`^${DAY}[Tt ]${CLOCK}$`);
const DURATION =
  /^-?P(?!$)(?:\d+Y)?(?:\d+M)?(?:\d+W)?(?:\d+D)?(?:T(?=\d)(?:\d+H)?(?:\d+M)?(?:\d+(?:\.\d+)?S)?)?$/;
const EMAIL =
  /^[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)*@(?:[A-Za-z\d]+(?:-+[A-Za-z\d]+)*\.)+[A-Za-z\d]+(?:-+[A-Za-z\d]+)*$/;
const LONGEST_EMAIL = 254;
const LONGEST_EXPRESSION = 65_536;

const twoDigits = (text: string, at: number): number =>
  (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;

function dayExists(text: string): boolean {
  const day = twoDigits(text, 8);
  if (day <= 28) return true;
  const month = twoDigits(text, 5);
  if (month !== 2) return day <= 30 || ![4, 6, 9, 11].includes(month);
  const year = Number(text.slice(0, 4));
  return day === 29 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
}

/** A 60th second exists only in the last minute of a day in UTC. */
function secondExists(text: string, at: number): boolean {
  if (text[at + 6] !== '6') return true;
  const [offset = 'Z'] = /[+-]\d\d:\d\d$/.exec(text) ?? [];
  const minute = new Date(`2000-01-01T${text.slice(at, at + 5)}${offset}`);
  return minute.toISOString().includes('T23:59');
}

const isEmail = (text: string): boolean => text.length <= LONGEST_EMAIL && EMAIL.test(text);

const isUriReference = (text: string): boolean =>
  !/[^\w.~:/?#[\]@!$&'()*+,;=%-]|%(?![\dA-Fa-f]{2})/.test(text) &&
  text.indexOf('#') === text.lastIndexOf('#');

const isUri = (text: string): boolean =>
  /^[A-Za-z][A-Za-z\d+.-]*:./.test(text) && isUriReference(text);

const isBase64 = (text: string): boolean =>
  text.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(text);

const isPointer = (text: string): boolean => /^(?:\/|$)/.test(text) && !/~(?![01])/.test(text);

function isExpression(text: string): boolean {
  try {
    return text.length <= LONGEST_EXPRESSION && Boolean(new RegExp(text));
  } catch {
    return false;
  }
}

/** The international form of a format admits any letter where the plain one admits `a`. */
const international =
  (test: StringFormat['test']) =>
  (text: string): boolean =>
    test(text.replace(/[^\0-\xa0]+/g, 'a'));

const matching =
  (expression: RegExp) =>
  (text: string): boolean =>
    expression.test(text);

const library = once(() => {
  const loaded: unknown = createRequire(import.meta.url)('ajv-formats/dist/formats.js');
  return (loaded as { fullFormats: Record<string, RegExp> }).fullFormats;
});

const fromLibrary =
  (name: string) =>
  (text: string): boolean =>
    library()[name]!.test(text);

const format = (test: StringFormat['test'], expected: string, example: string): StringFormat => ({
  test,
  expected,
  example,
});

const URL_EXAMPLE = 'https://example.com/';

/** The formats that are enforced. Each check takes time in proportion to the text. */
export const STRING_FORMATS: ReadonlyMap<string, StringFormat> = new Map(
  Object.entries({
    date: format((text) => FULL_DATE.test(text) && dayExists(text), 'a date', '2024-01-31'),
    time: format((text) => TIME.test(text) && secondExists(text, 0), 'a time', '09:30:00Z'),
    'date-time': format(
      (text) => DATE_TIME.test(text) && dayExists(text) && secondExists(text, 11),
      'a date and time with a time zone',
      '2024-01-31T09:30:00Z',
    ),
    'date-time-local': format(
      (text) => LOCAL_DATE_TIME.test(text) && dayExists(text),
      'a date and time without a time zone',
      '2024-01-31T09:30:00',
    ),
    duration: format(matching(DURATION), 'a duration', 'P1DT12H'),
    email: format(isEmail, 'an email address', 'name@example.com'),
    'idn-email': format(international(isEmail), 'an email address', 'name@example.com'),
    hostname: format(fromLibrary('hostname'), 'a host name', 'example.com'),
    'idn-hostname': format(international(fromLibrary('hostname')), 'a host name', 'example.com'),
    ipv4: format(isIPv4, 'an IPv4 address', '192.0.2.1'),
    ipv6: format((text) => isIPv6(text) && !text.includes('%'), 'an IPv6 address', '2001:db8::1'),
    uri: format(isUri, 'an absolute URI', URL_EXAMPLE),
    iri: format(international(isUri), 'an absolute URI', URL_EXAMPLE),
    url: format((text) => !/\s/.test(text) && URL.canParse(text), 'a URL', URL_EXAMPLE),
    'uri-reference': format(isUriReference, 'a URI or a relative reference', '/items/1'),
    'iri-reference': format(
      international(isUriReference),
      'a URI or a relative reference',
      '/items/1',
    ),
    'uri-template': format(fromLibrary('uri-template'), 'a URI template', '/items/{id}'),
    uuid: format(
      matching(/^[\da-f]{8}-[\da-f]{4}-[\da-f]{4}-[\da-f]{4}-[\da-f]{12}$/i),
      'a UUID',
      '7c1d5e0a-4b6f-4c2e-9a3d-8f5b2e6c1a90',
    ),
    'json-pointer': format(isPointer, 'a JSON Pointer', '/items/0'),
    'relative-json-pointer': format(
      fromLibrary('relative-json-pointer'),
      'a relative JSON Pointer',
      '1/name',
    ),
    regex: format(isExpression, 'a regular expression', '^a+$'),
    byte: format(isBase64, 'base64 text', 'dGV4dA=='),
    base64url: format(matching(/^[\w-]*={0,2}$/), 'base64url text', 'dGV4dA'),
    decimal: format(matching(/^[+-]?(?:\d+(?:\.\d+)?|\.\d+)$/), 'a decimal number', '12.50'),
    int32: format(fitsBits(32), 'a 32-bit integer', '1'),
    int64: format(fitsBits(64), 'a 64-bit integer', '1'),
  }),
);

function fitsBits(bits: number): StringFormat['test'] {
  return (text) => /^-?\d{1,19}$/.test(text) && BigInt.asIntN(bits, BigInt(text)) === BigInt(text);
}
