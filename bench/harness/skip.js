import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** A case lacks something on this machine. The message says how to get it. */
export class Skip extends Error {}

/** The path of a file that is not part of this repository. */
export function outsideFile({ data }, name) {
  const path = join(data, name);
  if (existsSync(path)) return path;
  throw new Skip(`${path} is missing. Name the folder that holds ${name} with --data.`);
}
