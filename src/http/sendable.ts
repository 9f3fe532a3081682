import { validateHeaderName, validateHeaderValue } from 'node:http';

/** Throws what Node would throw on writing this header. */
export function checkHeader(name: string, value: unknown): void {
  validateHeaderName(name);
  validateHeaderValue(name, String(value));
}

export function isSendable(name: string, value: unknown): boolean {
  try {
    checkHeader(name, value);
    return true;
  } catch {
    return false;
  }
}
