// Quotes SQL names and writes placeholders.
import type { DialectName } from './driver.js';

/** Quotes a table or column name, whatever characters it has. */
export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** The placeholder for a statement's value; `index` counts from 1. */
export function placeholder(dialect: DialectName, index: number): string {
  return dialect === 'sqlite' ? '?' : `$${index}`;
}

/** Turns each `?` outside quotes into PostgreSQL's `$1`, `$2` and so on. */
export function numberPlaceholders(sql: string): string {
  let index = 0;
  return sql.replace(/"[^"]*"|'[^']*'|\?/g, (match) => (match === '?' ? `$${++index}` : match));
}
