import type { DialectName } from './driver.js';

/** A table or column name, whatever it holds. */
export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** The mark for a statement's value; `index` counts from 1. */
export function placeholder(dialect: DialectName, index: number): string {
  return dialect === 'sqlite' ? '?' : `$${index}`;
}

/** Turns each `?` outside quotes into PostgreSQL's numbered mark. */
export function numberPlaceholders(sql: string): string {
  let index = 0;
  return sql.replace(/"[^"]*"|'[^']*'|\?/g, (match) => (match === '?' ? `$${++index}` : match));
}
