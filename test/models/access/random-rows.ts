// Fills a random application's database, and tells whether Bob's part of it has changed.
import { ANN, BOB, modelsOf, relationsOf, type Sketch } from './random-app.js';
import { GUARDED_SATELLITES, SATELLITES_WITH_TEXT, seedSatellites } from './random-satellites.js';

const ROWS = [1, 2, 3, 4];
const isBobs = (id: number) => id === 2 || id === 3;

/** Two sets of secrets that differ in every way that a filter or an order could tell. */
export const SECRETS = [(id: number) => `a-SECRET-${id}`, (id: number) => `z-HIDDEN-${9 - id}`];

export async function seed(app, sketch: Sketch) {
  const { db } = app.specset;
  const { driver, catalog } = app.specset.runtime.store;
  const [models, relations] = [modelsOf(sketch), relationsOf(sketch)];
  const set = (name: string, id: number, values: object) =>
    db.query(name).where({ id }).update(values);

  // In SQL, because hashing passwords is slow. Users 3 and 4 are a second Bob and a second Ann.
  for (const name of ['ann', 'bob', 'bob2', 'ann2']) {
    await driver.run(
      `INSERT INTO "user" (username, password, text, is_admin) VALUES ('${name}', 'x', 'mine', false)`,
    );
  }
  for (const { name, policy, hasParent, isAllBobs } of models) {
    for (const id of ROWS) {
      const user = isBobs(id) || isAllBobs ? BOB : ANN;
      const owned = relations.filter(
        ({ kind, target }) => kind === 'owned' && target.name === name,
      );
      await db.query(name).create({
        text: 'mine',
        owner: user,
        ...(hasParent && { parent: id }),
        ...(policy === 'ownRule' && { keeper: user }),
        ...(policy === 'members' && { members: [user] }),
        // One of Bob's rows is under one of Ann's, unless that alone would make it hers.
        ...Object.fromEntries(
          owned.map(({ back }) => [back, id === 2 && policy !== 'noOperations' ? 1 : id]),
        ),
      });
    }
  }
  for (const { name, back, source, target, kind } of relations) {
    const isPart = target.policy === 'noOperations';
    const pairs = {
      toOne: [
        [1, 2],
        [4, 3],
        [2, 3],
      ],
      oneToOne: [[2, 2], ...(isPart ? [] : [[4, 3]])],
      reverse: [
        [1, 1],
        [2, 3],
        [isPart ? 2 : 1, 2],
      ],
      manyToMany: [
        [1, [1, 2]],
        [2, [3]],
      ],
      owned: [],
    }[kind];
    for (const [from, to] of pairs) {
      await (kind === 'reverse'
        ? set(target.name, to, { [back]: from })
        : set(source.name, from, { [name]: to }));
    }
  }
  await seedSatellites(db);

  const joins = [...catalog.values()].flatMap(({ fields }) =>
    [...fields.values()].filter(({ makesTable }) => makesTable),
  );
  const tables = [...[...catalog.values()], ...joins].map(({ table }) => table);
  const hide = async (secretOf: (id: number) => string) => {
    const others = ['User', ...SATELLITES_WITH_TEXT].map((name) => ({ name, isAllBobs: false }));
    for (const { name, isAllBobs } of [...models, ...others]) {
      for (const id of ROWS.filter((each) => isAllBobs || isBobs(each))) {
        await driver.run(
          `UPDATE "${catalog.get(name).table}" SET text = '${secretOf(id)}' WHERE id = ${id}`,
        );
      }
    }
  };
  await hide(SECRETS[0]);
  for (const table of tables) {
    await driver.run(`CREATE TABLE "copy_${table}" AS SELECT * FROM "${table}"`);
  }

  const queries = [
    `SELECT * FROM "user" WHERE id IN (2, 3) OR is_admin ORDER BY id`,
    ...GUARDED_SATELLITES,
    ...models.flatMap(({ name, policy, hasParent, isAllBobs }) => {
      const { table, fields } = catalog.get(name);
      const his = [
        isAllBobs ? 'true' : 'id IN (2, 3)',
        policy === 'noOperations' ? 'false' : 'grade IS NOT NULL',
        hasParent ? 'parent_id IN (2, 3)' : 'false',
        policy === 'ownRule' ? `keeper_id = ${BOB}` : 'false',
      ];
      // His rows' many-to-many lists. Ann may list them in her own, which changes nothing of theirs.
      const lists = [...fields.values()].filter(
        (field) => field.kind === 'table' && /^(members|r\d)$/.test(field.name),
      );
      return [
        `SELECT * FROM "${table}" WHERE ${his.join(' OR ')} ORDER BY id`,
        ...lists.map(
          (list) => `SELECT * FROM "${list.table}" WHERE "${list.near}" IN (2, 3) ORDER BY 1, 2`,
        ),
      ];
    }),
  ];
  return {
    hide,
    /** All that is Bob's, and the fields that only an admin may write. */
    async guarded() {
      const found = [];
      for (const query of queries) found.push(await driver.run(query));
      return JSON.stringify(found);
    },
    async restore() {
      const transaction = await driver.begin('schema');
      if (driver.dialect === 'postgres') {
        await transaction.run('SET LOCAL session_replication_role = replica');
      }
      for (const table of tables) {
        await transaction.run(`DELETE FROM "${table}"`);
        await transaction.run(`INSERT INTO "${table}" SELECT * FROM "copy_${table}"`);
      }
      await transaction.commit();
    },
  };
}
