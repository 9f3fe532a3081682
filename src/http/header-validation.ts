import { validateHeaderName, validateHeaderValue } from 'node:http';

/** Throws what Node would throw on writing this header. */
export function assertValidHeader(name: string, value: unknown): void {
  validateHeaderName(name);
  validateHeaderValue(name, String(value));
}

export function isValidHeader(name: string, value: unknown): boolean {
  try {
    assertValidHeader(name, value);
    return true;
  } catch {
    return false;
  }
}
