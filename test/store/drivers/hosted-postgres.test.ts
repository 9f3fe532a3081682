import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Diagnostics } from '../../../src/document/diagnostics.js';
import { openDriver } from '../../../src/store/drivers/open.js';
import { crud, id, model, text, whole } from '../../models/support.js';
import { eventually, openDocument } from '../../production/support.js';
import { start } from '../../support/apps.js';
import { describeWithPostgres } from '../../support/postgres.js';
import { driverFor, runScript } from '../catalogs.js';

/** The first value that a statement gives on a new connection, or why there is none. */
async function outcomeOf(url: string, sql: string): Promise<string> {
  try {
    const driver = await openDriver(url);
    return String((await driver.run(sql))[0][0], await driver.close());
  } catch (error) {
    return (error as Error).message;
  }
}

const unmanaged = (table: string, properties: object) =>
  model({ id, ...properties }, [], { managed: false, table });

describeWithPostgres('a URL', (postgres) => {
  it('sets timeouts and the search path as in psql', async () => {
    const url = await postgres().newDatabaseUrl();
    const show = (query: string, name: string) => outcomeOf(`${url}?${query}`, `SHOW ${name}`);
    const options = `options=${encodeURIComponent('-c lock_timeout=1min --search-path=a,\\ b -cTimeZone=NZ')}`;
    expect([
      await show('', 'statement_timeout'),
      await show('statement_timeout=3000', 'statement_timeout'),
      await show('statement_timeout=0', 'statement_timeout'),
      await show(options, 'lock_timeout'),
      await show(options, 'search_path'),
      await show(options, 'TimeZone'),
      await show('search_path=public', 'search_path'),
    ]).toEqual(['30s', '3s', '0', '1min', 'a, b', 'UTC', '"$user", public']);
    expect(await show('search_path=shop', 'search_path')).toContain('-c%20search_path%3Dshop');
    expect(await show('connect_timeout=soon', 'port')).toContain('connect_timeout');
    expect(await show('options=-cwork_men%3D1', 'port')).toContain('"work_men"');
  });

  it('is warned of where a part has no effect', async () => {
    const diagnostics = new Diagnostics();
    const query = 'sslmod=require&schema=shop&pgbouncer=true&application_name=shop';
    const driver = await openDriver(`${await postgres().newDatabaseUrl()}?${query}`, {
      diagnostics,
    });
    onTestFinished(() => driver.close());
    expect(await driver.run('SHOW application_name')).toEqual([['shop']]);
    expect(diagnostics.warnings.map(({ message }) => message)).toEqual([
      '"sslmod" in the database URL has no effect. Did you mean "sslmode"?',
      '"schema" in the database URL has no effect.',
    ]);
  });

  it('has its certificate checked unless it says otherwise, and its password', async () => {
    const url = await postgres().newDatabaseUrl();
    const admin = await driverFor(url);
    const isSecure = (query: string, base = url) =>
      outcomeOf(`${base}?${query}`, 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()');
    expect(await isSecure('sslmode=prefer')).toBe('false');
    expect(await isSecure('sslmode=require')).toContain('sslmode=disable');

    const folder = String(await admin.run('SHOW data_directory'));
    const [key, cert] = ['server.key', 'server.crt'].map((name) => join(folder, name));
    const how = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=db.example.com -days 2'.split(' ');
    execFileSync('openssl', [...how, '-keyout', key, '-out', cert], { stdio: 'ignore' });
    chownSync(key, statSync(folder).uid, statSync(folder).gid);
    chmodSync(key, 0o600);
    const rules = ['host all specset all trust', 'hostssl all ann all scram-sha-256'];
    writeFileSync(join(folder, 'pg_hba.conf'), rules.join('\n'));
    await runScript(
      admin,
      `CREATE ROLE ann LOGIN PASSWORD 'right';
      ALTER SYSTEM SET ssl = on;
      SELECT pg_reload_conf()`,
    );
    await eventually(async () => expect(await isSecure('sslmode=no-verify')).toBe('true'));

    for (const mode of ['prefer', 'require', 'verify-ca', 'verify-full']) {
      expect(await isSecure(`sslmode=${mode}`)).toMatch(/self-signed.*sslrootcert.*no-verify/s);
    }
    expect(await isSecure(`sslmode=require&sslrootcert=${cert}`)).toContain('sslmode=verify-ca');
    expect(await isSecure(`sslmode=verify-ca&sslrootcert=${cert}`)).toBe('true');
    expect(await isSecure('sslmode=require&uselibpqcompat=true')).toBe('true');
    expect(await isSecure('sslrootcert=system')).toContain('self-signed');

    const as = (user: string) => url.replace('specset@', `${user}@`);
    const loose = 'sslmode=no-verify&channel_binding=require';
    expect(await isSecure(loose, as('ann:right'))).toBe('true');
    expect(await isSecure('', as('ann:right'))).toContain('add sslmode=require');
    for (const user of ['ann', 'ann:wrong']) {
      expect(await isSecure(loose, as(user))).toContain('password in the URL is wrong or missing');
    }
  });
});

describeWithPostgres('PostgreSQL', (postgres) => {
  async function served(script: string, properties: object, more: object = {}) {
    const database = await postgres().newDatabaseUrl();
    const owner = await driverFor(database);
    await runScript(owner, script);
    const query = Object.fromEntries(
      Object.entries(properties).flatMap(([name, schema]) => [
        [name, schema],
        [`${name}__gt`, schema],
      ]),
    );
    delete query.sold__gt;
    const document = openDocument(
      { Item: unmanaged('item', properties) },
      crud('Item', 'items', { query }),
    );
    const app = await start({ document, database, ...more });
    const call = async (method, url, payload?) => {
      const answer = await app.inject({ method, url, payload });
      return [answer.statusCode, answer.body && answer.json()];
    };
    return { owner, app, call, document, database };
  }

  describe('reads', () => {
    it('that fail are errors, and never empty', async () => {
      const { call, app } = await served(
        `CREATE TABLE sale (id int PRIMARY KEY, units int);
        INSERT INTO sale VALUES (1, 0);
        CREATE VIEW item AS SELECT id, 10 / units AS price FROM sale`,
        { price: whole },
      );
      expect([(await call('GET', '/items'))[0], (await call('GET', '/items/1'))[0]]).toEqual([
        500, 500,
      ]);
      expect(JSON.stringify(app.lines)).toContain('division by zero');
    });

    it('compare a fraction with an integer column, and refuse what no column could hold', async () => {
      const { call } = await served(
        `CREATE TABLE item (id int PRIMARY KEY, size int, sold smallint);
        INSERT INTO item VALUES (1, 1, 1), (2, 2, 1)`,
        { size: { type: 'number' }, sold: { type: 'boolean' } },
      );
      expect(await call('GET', '/items?size__gt=1.5')).toEqual([
        200,
        [{ id: 2, size: 2, sold: true }],
      ]);
      expect(await call('GET', '/items?sold=true')).toMatchObject([400, { code: 'invalid' }]);
    });
  });

  it('prepares a statement again after an ALTER, inside a transaction too', async () => {
    const { call, owner } = await served(
      `CREATE TABLE item (id serial PRIMARY KEY, name varchar(5), size int)`,
      { name: text, size: whole },
      { limits: { poolSize: 2 } },
    );
    await call('POST', '/items', { name: 'a', size: 1 });
    await call('GET', '/items/1');
    await owner.run('ALTER TABLE item ALTER name TYPE text');
    expect(await call('GET', '/items/1')).toEqual([200, { id: 1, name: 'a', size: 1 }]);
    await call('POST', '/items', { name: 'a', size: 1 });
    await owner.run('ALTER TABLE item ALTER size TYPE bigint');
    const large = { name: 'longer than five', size: 2 ** 40 };
    expect(await call('POST', '/items', large)).toEqual([201, { id: 3, ...large }]);
  });

  it('names a deferred duplicate as it would any other', async () => {
    const { call } = await served(
      `CREATE TABLE item (id serial PRIMARY KEY, name text UNIQUE DEFERRABLE INITIALLY DEFERRED)`,
      { name: text },
    );
    await call('POST', '/items', { name: 'a' });
    expect(await call('POST', '/items', { name: 'a' })).toMatchObject([
      400,
      { errors: [{ pointer: '/name', code: 'unique' }] },
    ]);
  });

  it('says that the pool is full, and still reads', async () => {
    const driver = await openDriver(await postgres().newDatabaseUrl(), {
      poolSize: 2,
      lockTimeout: 2000,
    });
    onTestFinished(() => driver.close());
    const holder = await driver.begin();
    await expect(driver.begin()).rejects.toThrow(
      'The pool is full: its 1 connection for transactions',
    );
    expect(await driver.run('SELECT 1')).toEqual([[1]]);
    await holder.rollback();
    await (await driver.begin()).commit();
  });

  it('names a missing right, at start-up and later', async () => {
    const { owner, database, document } = await served(
      `CREATE TABLE item (id serial PRIMARY KEY, name text);
      CREATE ROLE reader LOGIN;
      REVOKE CREATE ON SCHEMA public FROM PUBLIC;
      GRANT SELECT ON item TO reader`,
      { name: text },
    );
    const limited = database.replace('specset@', 'reader@');
    const app = await start({ document, database: limited });
    const refused = await app.inject({ method: 'POST', url: '/items', payload: { name: 'a' } });
    expect([refused.statusCode, refused.json().code]).toEqual([500, 'database_denied']);
    expect(JSON.stringify(app.lines)).toContain('permission denied for table item');
    expect(await owner.run('SELECT count(*) FROM item')).toEqual([[0]]);

    const managed = openDocument({ Note: model({ id }) }, crud('Note', 'notes'));
    await expect(start({ document: managed, database: limited })).rejects.toThrow(
      /permission denied for schema public\n {2}fix: GRANT/,
    );
    await start({ document: managed, database });
    await runScript(
      owner,
      `DELETE FROM specset_meta WHERE name = 'secret';
      GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader`,
    );
    const { store } = (await start({ document: managed, database: limited })).specset.runtime;
    expect((await store!.secret()).isStored).toBe(false);
  });
});
