// Reads the settings in a PostgreSQL URL. `pg` would ignore some of them, give others a meaning of
// its own, and send the rest in a way that poolers refuse.
import type { Diagnostics } from '../../document/diagnostics.js';
import { didYouMean } from '../../util/suggest.js';

export interface PostgresUrl {
  /** What is left for `pg`. */
  readonly connectionString: string;
  /** The server's settings that the URL names, such as `search_path`. */
  readonly settings: ReadonlyMap<string, string>;
  /** The words of `options` that are no settings. Some hosts route by them. */
  readonly options: string;
  /** Milliseconds, or 0 for no limit. */
  readonly connectTimeout: number | undefined;
  /** The `connectionString` to go on with if the server has no TLS, where the URL allows that. */
  readonly withoutTls: string | undefined;
  readonly bindsChannel: boolean;
  /** A bare `search_path`, which `psql` refuses. */
  readonly misplacedPath: string | undefined;
}

const FOR_PG = [
  ...['host', 'port', 'user', 'password', 'application_name', 'fallback_application_name'],
  ...['ssl', 'sslcert', 'sslkey', 'sslrootcert', 'sslnegotiation', 'uselibpqcompat'],
];
const TIMEOUTS = ['statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'];
const READ_HERE = ['sslmode', 'options', 'connect_timeout', 'channel_binding', 'search_path'];
const KNOWN = [...FOR_PG, ...TIMEOUTS, ...READ_HERE];

/** Hosts put these in their URLs for other clients. They ask for what holds anyway. */
const NEEDLESS = /^(pgbouncer=.*|schema=public|client_encoding=utf-?8)$/i;

const TLS_OPTIONAL = ['allow', 'prefer'];
const SSL_MODES = [...TLS_OPTIONAL, 'disable', 'require', 'verify-ca', 'verify-full', 'no-verify'];

/** Takes `-c name=value` and `--name=value` out of `options`. A backslash keeps a space. */
function readOptions(text: string): Pick<PostgresUrl, 'options'> & { pairs: [string, string][] } {
  const pairs: [string, string][] = [];
  const setting = /(?<=^|\s)(?:-c\s*|--)([\w.-]+)=((?:\\.|[^\s\\])*)/gs;
  const rest = text.replace(setting, (_all, name: string, value: string) => {
    pairs.push([name.replaceAll('-', '_').toLowerCase(), value.replace(/\\(.)/gs, '$1')]);
    return '';
  });
  return { pairs, options: rest.trim() };
}

/**
 * `psql` takes any certificate in `require` and below, and so talks to whoever answers. Here a
 * certificate is checked in full unless the URL says in so many words not to.
 */
function tlsParameters(query: URLSearchParams): string[] {
  const mode = query.get('sslmode');
  if (!mode) return query.get('sslrootcert') === 'system' ? ['sslmode=verify-full'] : [];
  const hasRoot = (query.get('sslrootcert') ?? 'system') !== 'system';
  if (mode === 'verify-ca' && hasRoot) return ['sslmode=verify-ca', 'uselibpqcompat=true'];
  const isKept = query.get('uselibpqcompat') === 'true' || ['disable', 'no-verify'].includes(mode);
  return [`sslmode=${isKept ? encodeURIComponent(mode) : 'verify-full'}`];
}

function warnOfIgnored(query: URLSearchParams, diagnostics: Diagnostics | undefined): void {
  const warn = (message: string, fix: string): void =>
    diagnostics?.warn('database_url_ignored', { message, fix });
  for (const [name, value] of query) {
    if (KNOWN.includes(name) || NEEDLESS.test(`${name}=${value}`)) continue;
    warn(
      `"${name}" in the database URL has no effect.${didYouMean(name, KNOWN)}`,
      'Remove it. A setting of the server is written as options=-c%20NAME%3DVALUE.',
    );
  }
  const mode = query.get('sslmode');
  if (mode && !SSL_MODES.includes(mode)) {
    warn(`There is no sslmode "${mode}", so verify-full is used.`, `Use ${SSL_MODES.join(', ')}.`);
  }
}

export function readPostgresUrl(url: string, diagnostics?: Diagnostics): PostgresUrl {
  const [, address, search = ''] = /^([^?#]*)(?:\?([^#]*))?/.exec(url)!;
  const query = new URLSearchParams(search);
  warnOfIgnored(query, diagnostics);
  // These stay as they were typed, because `pg` has its own way with a bad percent-escape.
  const kept = search
    .split('&')
    .filter((pair) => FOR_PG.includes(pair.split('=')[0]!) && pair !== 'sslrootcert=system');
  const withTls = (parameters: string[]): string =>
    `${address}?${[...kept, ...parameters].join('&')}`;

  const { pairs, options } = readOptions(query.get('options') ?? process.env.PGOPTIONS ?? '');
  const seconds = query.get('connect_timeout');
  if (seconds && !/^-?\d+$/.test(seconds)) {
    throw new Error('connect_timeout in the URL must be a whole number of seconds.');
  }
  const isTlsOptional = TLS_OPTIONAL.includes(query.get('sslmode') ?? '');
  return {
    connectionString: withTls(tlsParameters(query)),
    settings: new Map([
      ...pairs,
      ...[...query].filter(([name, value]) => value && TIMEOUTS.includes(name)),
    ]),
    options,
    connectTimeout: seconds ? Math.max(0, Number(seconds)) * 1000 : undefined,
    withoutTls: isTlsOptional ? withTls(['sslmode=disable']) : undefined,
    bindsChannel: (query.get('channel_binding') ?? 'disable') !== 'disable',
    misplacedPath: query.get('search_path') ?? undefined,
  };
}

const UNITS: Record<string, number> = { us: 0.001, s: 1000, min: 60_000, h: 36e5, d: 864e5 };

/** A time as PostgreSQL's settings take it, such as `3000` or `3s`. */
export function millisecondsIn(setting: string): number {
  const unit = /[a-z]+$/.exec(setting.trim())?.[0] ?? '';
  return (parseFloat(setting) || 0) * (UNITS[unit] ?? 1);
}
