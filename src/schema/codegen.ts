/**
 * Runs `source` as the body of a function that sees `bindings` by name, and gives what it returns.
 * Text from a document or a user enters `source` only through `stringLiteral`.
 *
 * @example generate<Getter>(`return (row) => trim(row[${stringLiteral(name)}]);`, { trim });
 */
export function generate<Made>(source: string, bindings: Record<string, unknown> = {}): Made {
  // eslint-disable-next-line @typescript-eslint/no-implied-eval
  const make = new Function(...Object.keys(bindings), `'use strict';\n${source}`);
  return (make as (...values: unknown[]) => Made)(...Object.values(bindings));
}

/** A JavaScript string literal for any text. As a key, `__proto__` still needs `setOwn`. */
export function stringLiteral(text: string): string {
  return JSON.stringify(text);
}

/** Names the values that generated code refers to. */
export class CodeBindings {
  readonly values: Record<string, unknown> = {};
  private count = 0;

  add(value: unknown): string {
    const name = `bound${this.count++}`;
    this.values[name] = value;
    return name;
  }
}

/** Whether every object seems to have a property of this name, as with `constructor`. */
export const isInherited = (name: string): boolean => name in Object.prototype;

/** An expression that reads a property, and never one of `Object.prototype`. */
export function readCode(object: string, name: string): string {
  const read = `${object}[${stringLiteral(name)}]`;
  return isInherited(name)
    ? `(Object.hasOwn(${object}, ${stringLiteral(name)}) ? ${read} : undefined)`
    : read;
}

/** A statement that sets an own property. */
export function writeCode(object: string, name: string, value: string): string {
  return name === '__proto__'
    ? `Object.defineProperty(${object}, '__proto__', { value: ${value}, enumerable: true, writable: true, configurable: true });`
    : `${object}[${stringLiteral(name)}] = ${value};`;
}

/** A function that is made on its first call. Callers go through `run`, so later calls are direct. */
export interface Lazy<Result> {
  run: (value: unknown) => Result;
}

export function lazy<Result>(make: () => (value: unknown) => Result): Lazy<Result> {
  const slot: Lazy<Result> = { run: (value) => (slot.run = make())(value) };
  return slot;
}
