import { inspect } from 'node:util';
import { SetupError } from '../../document/diagnostics.js';
import { ApiError } from '../../http/errors.js';
import { messageOf } from '../../util/values.js';

/** The command line is wrong, whatever the project holds. The exit code is 2. */
export class UsageError extends Error {}

/** The text to print for an error. Only an unexpected error comes with a stack trace. */
export function describeFailure(error: unknown): string {
  if (error instanceof SetupError) return error.message;
  if (error instanceof UsageError) return `error: ${error.message}\nAdd --help to see the usage.`;
  if (error instanceof ApiError) {
    const cause = error.cause === undefined ? '' : ` (${messageOf(error.cause)})`;
    return `error ${error.code}: ${error.message}${cause}`;
  }
  if (error instanceof Error && 'syscall' in error) {
    return `error: ${error.message}\n  fix: Check the path, its permissions and the free space.`;
  }
  return inspect(error);
}
