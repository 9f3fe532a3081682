// Spans for statements, below the span that is active. They hold no value, bound or written out.
import type { Attributes } from '@opentelemetry/api';
import { boundedCache } from '../util/bounded-cache.js';
import { activeTracing, canTrace, errorTypeOf } from '../util/opentelemetry.js';
import type { Awaitable } from '../util/values.js';
import type { Connection, DialectName, Driver, Transaction } from './driver.js';

const SYSTEMS: Record<DialectName, string> = { sqlite: 'sqlite', postgres: 'postgresql' };
const OPERATION =
  /^\s*(select|insert|update|delete|merge|with|create|alter|drop|call|begin|commit|rollback|savepoint|release)\b/i;
const NAME_OR_LITERAL = /("(?:[^"]|"")*"|[$a-z_][\w$]*)|'(?:[^']|'')*'?|\d[\w.]*/gi;
const TABLE = /\b(?:from|into|update) "(\w+)"/i;
const LONGEST_TEXT = 4096;

interface Description {
  readonly name: string | undefined;
  readonly attributes: Attributes;
}

/** SQL that a user wrote can hold a value in more ways than can be found, so its text is left out. */
function describeAny(sql: string): Description {
  const name = OPERATION.exec(sql)?.[1]!.toUpperCase();
  return { name, attributes: name ? { 'db.operation.name': name } : {} };
}

const describeOwn = boundedCache(500, (sql): Description => {
  const { name, attributes } = describeAny(sql);
  const text = sql.replace(NAME_OR_LITERAL, (_, kept?: string) => kept ?? '?');
  const table = TABLE.exec(text)?.[1];
  const summary = name && table ? `${name} ${table}` : name;
  return {
    name: summary,
    attributes: { ...attributes, 'db.query.summary': summary, 'db.query.text': text },
  };
});

const describeStart = (sql: string): Description => describeOwn(sql.slice(0, LONGEST_TEXT));

/** A result that is ready stays one that need not be awaited. */
function inSpan<Result extends Awaitable<unknown>>(
  dialect: DialectName,
  describe: (sql: string) => Description,
  sql: string,
  work: () => Result,
): Result {
  const tracing = activeTracing();
  if (!tracing?.api.trace.getActiveSpan()?.isRecording()) return work();
  const { api, tracer } = tracing;
  const { name, attributes } = describe(sql);
  const span = tracer.startSpan(name ?? SYSTEMS[dialect], {
    kind: api.SpanKind.CLIENT,
    attributes: { 'db.system.name': SYSTEMS[dialect], ...attributes },
  });
  const fail = (error: unknown): void => {
    span.setAttribute('error.type', errorTypeOf(error));
    span.setStatus({ code: api.SpanStatusCode.ERROR }).end();
  };
  try {
    const result = work();
    if (result instanceof Promise) result.then(() => span.end(), fail);
    else span.end();
    return result;
  } catch (error) {
    fail(error);
    throw error;
  }
}

/** The object with some methods replaced. All its other members are reached as they are. */
function overlaid<Target extends object>(target: Target, methods: Partial<Target>): Target {
  return new Proxy(target, {
    get(_, name): unknown {
      if (Object.hasOwn(methods, name)) return methods[name as keyof Target];
      const member: unknown = Reflect.get(target, name);
      return typeof member === 'function' ? member.bind(target) : member;
    },
    set: (_, name, value) => Reflect.set(target, name, value),
  });
}

function statementsOf(
  connection: Connection,
  dialect: DialectName,
): Pick<Connection, 'run' | 'execute'> {
  return {
    run: (...args) => inSpan(dialect, describeStart, args[0], () => connection.run(...args)),
    execute: (...args) => inSpan(dialect, describeAny, args[0], () => connection.execute(...args)),
  };
}

function tracedTransaction(transaction: Transaction, dialect: DialectName): Transaction {
  return overlaid(transaction, {
    ...statementsOf(transaction, dialect),
    cursor: (...args) => inSpan(dialect, describeStart, args[0], () => transaction.cursor(...args)),
    commit: (...args) => inSpan(dialect, describeAny, 'commit', () => transaction.commit(...args)),
    rollback: (...args) =>
      inSpan(dialect, describeAny, 'rollback', () => transaction.rollback(...args)),
  });
}

/** The driver itself, where OpenTelemetry is not installed. */
export function traced(driver: Driver): Driver {
  if (!canTrace()) return driver;
  const { dialect } = driver;
  return overlaid(driver, {
    ...statementsOf(driver, dialect),
    begin(...args) {
      if (!activeTracing()) return driver.begin(...args);
      const begun = inSpan(dialect, describeAny, 'begin', () => driver.begin(...args));
      return begun.then((transaction) => tracedTransaction(transaction, dialect));
    },
  });
}
