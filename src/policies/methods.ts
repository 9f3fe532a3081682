const READING = new Set(['GET', 'HEAD', 'OPTIONS', 'QUERY']);

/** Whether an operation with this method only reads. */
export const isSafe = (method: string): boolean => READING.has(method);
