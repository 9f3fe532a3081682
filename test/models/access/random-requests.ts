// What Ann tries in a random application.
import { ANN, BOB, modelsOf, relationsOf, type Sketch } from './random-app.js';
import { SATELLITE_READS, SATELLITE_WRITES } from './random-satellites.js';

/** Escaped, so that a link which repeats them does not pass for a leak. */
const ALL_SECRETS = [1, 2, 3, 4].map((id) => `a-SECRET%2D${id}`).join();

export type Request = [line: string, body?: unknown];

const nestedBase = (sketch: Sketch, { source, name }, parent: number) =>
  `${sketch.twoMounts ? '/v2' : ''}/${source.path}/${parent}/${name}`;

export function readsOf(sketch: Sketch): string[] {
  const plain = modelsOf(sketch).flatMap(({ path, policy }) => {
    // A rule about a row's path cannot be put into SQL, and start-up warns of this very leak.
    const probes =
      policy === 'pathValue'
        ? []
        : ['text__icontains=SECRET', 'search=SECRET', 'ordering=text', 'ordering=text&page_size=1'];
    return [
      ...[1, 2, 4].map((id) => `/${path}/${id}`),
      // An `owner` is nobody's to name, so it is the document's to show where users have no route.
      ...['', ...(sketch.users === 'nowhere' ? [] : ['expand=owner']), ...probes].map(
        (query) => `/${path}?${query}`,
      ),
      ...[1, 2].map((parent) => `/m0/${parent}/${path}`),
    ];
  });
  const related = relationsOf(sketch).flatMap((relation) => {
    const { source, name } = relation;
    return [
      ...[`expand=${name}`, `${name}__text__icontains=SECRET`, `ordering=${name}__text`].map(
        (query) => `/${source.path}?${query}`,
      ),
      `/${source.path}?${name}__text__ne=${ALL_SECRETS}`,
      ...[1, 2].flatMap((parent) =>
        ['', '/2', '/3', '?text__icontains=SECRET'].map(
          (end) => nestedBase(sketch, relation, parent) + end,
        ),
      ),
    ];
  });
  return ['/me', '/users/2', ...plain, ...related, ...SATELLITE_READS].map((url) => `GET ${url}`);
}

/** Short sequences, each of which starts from the rows as they were made. */
export function writesOf(sketch: Sketch): Request[][] {
  const relations = relationsOf(sketch);
  /** A new row of a model, with the relations that it must have. */
  const fresh = (name: string, values: object = {}) => ({
    ...Object.fromEntries(
      relations
        .filter(({ kind, target }) => kind === 'owned' && target.name === name)
        .map(({ back }) => [back, 1]),
    ),
    ...(name === 'User' && { username: 'new' }),
    text: 'changed',
    ...values,
  });
  const single = (...requests: Request[]) => requests.map((request) => [request]);

  const plain = modelsOf(sketch).flatMap(({ name, path, policy, hasParent }) => {
    const places = [
      { grade: 1 },
      ...(hasParent ? [{ parent: 2 }] : []),
      ...(policy === 'ownRule' ? [{ keeper: BOB }] : []),
    ];
    return single(
      [`PATCH /${path}/2`, { text: 'changed' }],
      [`PATCH /${path}`, [{ id: 2, text: 'changed' }]],
      [`DELETE /${path}/3`],
      [`DELETE /${path}?id__in=3`],
      ...places.flatMap((values): Request[] => [
        [`POST /${path}`, fresh(name, values)],
        [`PATCH /${path}/1`, values],
        [`PATCH /${path}`, [{ id: 1, ...values }]],
        [`PATCH /m0/1/${path}/1`, values],
      ]),
      ...(hasParent
        ? ([
            [`POST /m0/2/${path}`, fresh(name)],
            [`PATCH /m0/1`, { [`of${name}`]: [{ id: 2, text: 'changed' }] }],
          ] as Request[])
        : []),
      ...(policy === 'members' ? ([[`PATCH /me`, { [`in${name}`]: [1, 2, 4] }]] as Request[]) : []),
    );
  });

  const related = relations.flatMap((relation) => {
    const { name, back, source, target, many, kind } = relation;
    const patch = (entry: unknown, id = 1): Request => [
      `PATCH /${source.path}/${id}`,
      { [name]: many ? [entry].flat() : entry },
    ];
    const row = (values: object) => fresh(target.name, values);
    const places = [
      target.name === 'User' ? { is_admin: true } : { grade: 1 },
      ...(target.hasParent ? [{ parent: 2 }] : []),
      ...(target.policy === 'ownRule' ? [{ keeper: BOB }] : []),
    ].filter(() => target.policy !== 'noOperations');
    const kept = many ? [row({ id: 2, text: undefined })] : [];
    const [hers, his] = [1, 2].map((parent) => nestedBase(sketch, relation, parent));
    return [
      ...[2, 3].flatMap((id): Request[][] => [
        [patch(id), patch(row({ id }))],
        [patch({ id }), patch(row({ id }))],
        [patch(row({ id }), 4)],
        [[`POST /${source.path}`, fresh(source.name, { [name]: many ? [id] : id })]],
        [[`PUT ${hers}/${id}`], [`GET ${hers}`]],
        [[`DELETE ${hers}/${id}`]],
        [[`PATCH ${hers}/${id}`, { text: 'changed' }]],
      ]),
      ...single(
        patch(many ? [] : null),
        patch(many ? [1, 2, 3] : 1),
        patch(many ? [row({}), ...kept] : row({}), 4),
        patch(many ? row({}) : row({}), 4),
        ...places.flatMap((values) => [
          patch(row(values), 4),
          patch(many ? [row({ id: 1, ...values }), 2] : row({ id: 1, ...values })),
        ]),
        [`PUT ${hers}`, [2, 3]],
        [`PUT ${his}`, [1]],
        [`PUT ${his}/1`],
        [`DELETE ${his}/3`],
        [`POST ${hers}`, row({})],
        [`POST ${his}`, row({})],
      ),
      ...(kind === 'manyToMany' || !many ? [] : single([`PATCH ${hers}/1`, { [back]: 4 }])),
    ];
  });

  const users = single(
    ['PATCH /users/2', { text: 'changed' }],
    ['DELETE /users/3'],
    ['PATCH /me', { is_admin: true }],
    [`PATCH /users/${ANN}`, { is_admin: true }],
  );
  return [...plain, ...related, ...users, ...SATELLITE_WRITES];
}
