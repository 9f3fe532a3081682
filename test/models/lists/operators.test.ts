// Every operator, in a request and in the query API, against plain JavaScript.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eachDatabase } from '../../support/databases.js';
import { crud, id, listOf, model, pluck, serve, text, whole } from '../support.js';

type Value = string | number;

const words = fc
  .array(fc.constantFrom(...'aAbéÉσΣς%_\\"😀'), { minLength: 1, maxLength: 3 })
  .map((letters) => letters.join(''));
const numbers = fc.integer({ min: -2, max: 3 });
const days = fc.constantFrom(
  ...['0001-01-01', '2023-12-31', '2024-01-01', '2024-02-29', '2024-03-01', '9999-12-31'],
);
const instants = fc
  .tuple(days, fc.constantFrom('00:00:00.000', '12:30:00.000', '23:59:59.999'))
  .map(([day, time]) => `${day}T${time}Z`);

const Thing = model({
  id,
  name: text,
  size: whole,
  day: { ...text, format: 'date' },
  at: { ...text, format: 'date-time' },
  labels: listOf(text),
  scores: listOf(whole),
});
const things = fc.record(
  {
    name: words,
    size: numbers,
    day: days,
    at: instants,
    labels: fc.array(words, { maxLength: 3 }),
    scores: fc.array(numbers, { maxLength: 3 }),
  },
  { requiredKeys: [] },
);

const order = (a: Value, b: Value): number =>
  typeof a === 'number' ? a - Number(b) : Buffer.compare(Buffer.from(a), Buffer.from(String(b)));
const fold = (value: string): string => value.toLowerCase().replaceAll('ς', 'σ');

/** Whether one stored value, or one item, matches. */
const ORACLE = {
  exact: (own, [one], compare) => compare(own, one) === 0,
  in: (own, all, compare) => all.some((one) => compare(own, one) === 0),
  gt: (own, [one], compare) => compare(own, one) > 0,
  gte: (own, [one], compare) => compare(own, one) >= 0,
  lt: (own, [one], compare) => compare(own, one) < 0,
  lte: (own, [one], compare) => compare(own, one) <= 0,
  range: (own, [from, to], compare) => compare(own, from) >= 0 && compare(own, to) <= 0,
  iexact: (own, [one]) => fold(own) === fold(one),
  contains: (own, [one]) => own.includes(one),
  icontains: (own, [one]) => fold(own).includes(fold(one)),
  startswith: (own, [one]) => own.startsWith(one),
  istartswith: (own, [one]) => fold(own).startsWith(fold(one)),
  endswith: (own, [one]) => own.endsWith(one),
  iendswith: (own, [one]) => fold(own).endsWith(fold(one)),
};
const COMPARISONS = ['exact', 'ne', 'in', 'gt', 'gte', 'lt', 'lte', 'range'];
const ALL = ['ne', ...Object.keys(ORACLE)];

/** A day, or a month of one year, is compared with as much of a date-time as it has. */
const byPrefix = (own: string, value: string): number => order(own.slice(0, value.length), value);
const byYear = (own: string, year: number): number => Number(own.slice(0, 4)) - year;
const byMonth = (own: string, month: Value): number =>
  typeof month === 'number' ? Number(own.slice(5, 7)) - month : byPrefix(own, month);
const years = days.map((day) => Number(day.slice(0, 4)));
const months = fc.oneof(
  fc.constantFrom(1, 2, 3, 12),
  days.map((day) => day.slice(0, 7)),
);

const SUBJECTS = [
  ['name', ALL, words, order],
  ['labels', ALL, words, order],
  ['size', COMPARISONS, numbers, order],
  ['scores', [...COMPARISONS, 'contains'], numbers, order],
  ['day', COMPARISONS, days, order],
  ['at', COMPARISONS, fc.oneof(days, instants), byPrefix],
  ...['day', 'at'].flatMap((field) => [
    [`${field}__date`, COMPARISONS, days, byPrefix],
    [`${field}__year`, COMPARISONS, years, byYear],
    [`${field}__month`, COMPARISONS, months, byMonth],
  ]),
] as [string, string[], fc.Arbitrary<Value>, unknown][];

const nameOf = (subject: string, operator: string): string =>
  operator === 'exact' ? subject : `${subject}__${operator}`;

function matches(own, operator: string, values: Value[], compare): boolean {
  if (operator === 'ne') return !matches(own, 'exact', values, compare);
  const holds = ORACLE[operator === 'contains' && Array.isArray(own) ? 'exact' : operator];
  return [own ?? []].flat().some((one) => holds(one, values, compare));
}

const TABLES = {
  sqlite: [
    'create table old (id integer primary key, at, labels text)',
    `insert into old values (1, '2024-03-05 23:59:59.999', '["red"]'), (2, 1709683200, 'no json')`,
  ],
  postgres: [
    'create table old (id integer primary key, at timestamp, labels text[])',
    "insert into old values (1, '2024-03-05 23:59:59.999999', '{red}'), (2, '2024-03-06', null)",
  ],
};

eachDatabase((newDatabaseUrl, dialect) => {
  test('days and items are found in a table that specset did not make', async () => {
    const url = await newDatabaseUrl();
    const first = await serve(url, { Thing }, crud('Thing', 'things'));
    const session = first.app.specset.runtime.store.session();
    for (const statement of TABLES[dialect]) await session.write(statement);
    const { at, labels } = Thing.properties as Record<string, object>;
    const Old = model({ id, at, labels }, [], { managed: false });
    const api = await serve(url, { Thing, Old }, crud('Thing', 'things'));
    for (const where of [
      { at: '2024-03-05' },
      { at__lte: '2024-03-05', at__month: 3, at__year__in: [2024] },
      { at__ne: '2024-03-06' },
      { labels__istartswith: 'R', labels: 'red' },
    ]) {
      expect(pluck(await api.app.specset.db.query('Old').where(where).all(), 'id')).toEqual([1]);
    }
  });

  test('every operator agrees with JavaScript', async () => {
    const names = SUBJECTS.flatMap(([subject, all]) => all.map((each) => nameOf(subject, each)));
    const query = Object.fromEntries(names.map((name) => [name, text]));
    const api = await serve(await newDatabaseUrl(), { Thing }, crud('Thing', 'things', { query }));
    const stored = api.app.specset.db.query('Thing');
    const rows = [];
    for (const thing of fc.sample(things, { seed: 14, numRuns: 80 })) {
      rows.push(await stored.create(thing));
    }
    let seed = 0;
    for (const [subject, operators, arbitrary, compare] of SUBJECTS) {
      for (const operator of operators) {
        const name = nameOf(subject, operator);
        const length = operator === 'in' || operator === 'range' ? 2 : 1;
        const lists = fc.array(arbitrary, { minLength: length, maxLength: length });
        for (const values of fc.sample(lists, { seed: ++seed, numRuns: 6 })) {
          const label = `${name}=${values.join()}`;
          const expected = rows
            .filter((row) => matches(row[subject.split('__')[0]], operator, values, compare))
            .map((row) => row.id);
          const found = await stored.where({ [name]: length > 1 ? values : values[0] }).all();
          expect(pluck(found, 'id'), label).toEqual(expected);
          const listed = await api.ok(`GET /things?${name}=${encodeURIComponent(values.join())}`);
          expect(pluck(listed, 'id'), label).toEqual(expected);
        }
      }
    }
  }, 60_000);
});
