import { ApiError } from '../http/errors.js';

/** Something that a policy depends on, such as Redis or a key set, does not answer. */
export function unavailable(cause: unknown): ApiError {
  return new ApiError(
    503,
    'service_unavailable',
    'The service is unavailable. Try again shortly.',
    {
      headers: { 'retry-after': '1' },
      cause,
    },
  );
}
