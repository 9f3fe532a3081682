import { expect, it, onTestFinished } from 'vitest';
import { Diagnostics } from '../../../src/document/diagnostics.js';
import { loadApi } from '../../../src/document/load-api.js';
import { buildCatalog } from '../../../src/store/catalog/build.js';
import { looksSecret } from '../../../src/store/inspect/column-schema.js';
import { inspectDatabase } from '../../../src/store/inspect/inspect-database.js';
import { modelName } from '../../../src/store/inspect/document-names.js';
import { existingTables } from '../../../src/store/migrations/existing.js';
import { prepareSchema } from '../../../src/store/migrations/prepare.js';
import { openStore } from '../../../src/store/store.js';
import { eachDatabase } from '../../support/databases.js';
import { catalogOf, driverFor, model, runScript } from '../catalogs.js';

eachDatabase((newDatabaseUrl, dialect) => {
  const [serial, bytes] = dialect === 'sqlite' ? ['INTEGER', 'BLOB'] : ['serial', 'bytea'];

  async function legacyUrl(): Promise<string> {
    const url = await newDatabaseUrl();
    await runScript(
      await driverFor(url),
      `CREATE TABLE artists ("ArtistId" ${serial} PRIMARY KEY, "stage name" TEXT NOT NULL UNIQUE, password_hash TEXT, photo ${bytes});
      CREATE TABLE albums (id ${serial} PRIMARY KEY, artist INTEGER NOT NULL REFERENCES artists ON DELETE CASCADE, artist_id TEXT,
        "no." INTEGER, released TIMESTAMP, live BOOLEAN NOT NULL DEFAULT FALSE);
      CREATE TABLE genres (code TEXT PRIMARY KEY);
      CREATE TABLE album_genres (album INTEGER REFERENCES albums (id), genre TEXT REFERENCES genres (code), PRIMARY KEY (album, genre));
      CREATE TABLE "Play Log" (id INTEGER, "by" TEXT REFERENCES artists ("stage name"));
      CREATE VIEW live_albums AS SELECT id FROM albums WHERE live;
      INSERT INTO artists ("stage name", password_hash) VALUES ('Nina', 'hidden');
      INSERT INTO albums (artist, artist_id, "no.", released) VALUES (1, 'x', 4, '1965-06-01 12:00:00');
      INSERT INTO genres VALUES ('jazz');
      INSERT INTO album_genres VALUES (1, 'jazz');
      INSERT INTO "Play Log" VALUES (1, 'Nina'), (1, NULL)`,
    );
    return url;
  }

  it('writes a sound, read-only document, and leaves the database as it is', async () => {
    const driver = await driverFor(await legacyUrl(), true);
    const before = await existingTables(driver, dialect);
    const { document, report } = await inspectDatabase(driver);
    const diagnostics = new Diagnostics();
    const api = await loadApi(document, {}, diagnostics);
    const catalog = buildCatalog([api], diagnostics);
    await prepareSchema(driver, catalog, diagnostics);

    expect(diagnostics.all).toEqual([]);
    expect(await existingTables(driver, dialect)).toEqual(before);
    expect(
      api.operations
        .map(({ id }) => id)
        .sort()
        .join(' '),
    ).toBe(
      'albums.list albums.retrieve artists.list artists.retrieve genres.list genres.retrieve live_albums.list play_log.list',
    );
    expect([...catalog.get('Artist')!.fields.keys()]).toEqual(['ArtistId', 'stage_name']);
    expect(Object.fromEntries(catalog.get('Album')!.fields)).toMatchObject({
      artist: { kind: 'key', column: 'artist', onDelete: 'cascade' },
      artist_id: { kind: 'column' },
      'no.': { column: 'no.' },
      genres: { kind: 'table', table: 'album_genres', near: 'album', far: 'genre' },
    });
    expect(report.notes.join('\n')).toMatch(
      /password_hash" looks like a secret[^]*photo" holds bytes[^]*Play Log" \(by\)[^]*Play Log" has no usable key/,
    );
  });

  it('reads and, when asked, writes the rows of what it inspected', async () => {
    const url = await legacyUrl();
    const { document } = await inspectDatabase(await driverFor(url), { write: true });
    const api = await loadApi(document, {}, new Diagnostics());
    const store = await openStore({ catalog: buildCatalog([api], new Diagnostics()), url });
    onTestFinished(() => store.close());
    const db = store.session();

    expect(api.operations.filter(({ method }) => method !== 'GET')).toHaveLength(12);
    expect(
      await db.query('Album').where({ genres__code: 'jazz', artist__stage_name: 'Nina' }).all(),
    ).toMatchObject([
      {
        id: 1,
        artist: 1,
        artist_id: 'x',
        'no.': 4,
        released: '1965-06-01T12:00:00.000Z',
        live: false,
      },
    ]);
    expect(await db.query('Album').create({ artist: 1 })).toMatchObject({ id: 2, live: false });
    expect(await db.query('PlayLog').count()).toBe(2);
  });

  it('says so when there is nothing to serve, or a table is missing', async () => {
    const driver = await driverFor(await newDatabaseUrl());
    await expect(inspectDatabase(driver)).rejects.toThrow(/inspect_nothing/);
    await driver.run('CREATE TABLE albums (title TEXT)');
    const catalog = await catalogOf(model('Album', 'title: {}', 'x-model: { managed: false }'));
    await expect(prepareSchema(driver, catalog)).rejects.toThrow(
      /no table "album". Did you mean "albums"/,
    );
  });
});

it('tells secrets from columns that only sound alike', () => {
  const secrets = ['PasswordHash', 'pwd', 'api key', 'refreshToken', 'client_secret', 'salt'];
  const others = ['passenger', 'shipping', 'token_count', 'hashtag', 'key', 'password_changed_at'];
  const hidden = [...secrets, ...others].filter((name) =>
    looksSecret('users', name, { type: 'string' }),
  );
  expect(hidden).toEqual(secrets);
  expect(looksSecret('auth_token', 'key', { type: 'string' })).toBe(true);
});

it('names a model after one row of its table', () => {
  const tables = [
    'categories',
    'Order Details',
    'addresses',
    'status',
    'movies',
    'series',
    '2024',
    'Café',
  ];
  expect(tables.map(modelName).join(' ')).toBe(
    'Category OrderDetail Address Status Movie Series Table2024 Cafe',
  );
});
