import { ApiError, ValidationError } from '../errors.js';

export const parseError = (detail: string, cause?: unknown): ApiError =>
  new ApiError(400, 'parse_error', detail, { cause });

export const payloadTooLarge = (detail: string): ApiError =>
  new ApiError(413, 'payload_too_large', detail);

export const clientLeft = (): ApiError => parseError('The client has left.');

export const bodyConsumed = (): ApiError =>
  new ApiError(
    500,
    'body_consumed',
    "A hook or other code of the app read from the request's stream before specset did, and part of the body is gone.",
  );

export const serverBusy = (): ApiError =>
  new ApiError(503, 'service_unavailable', 'The server has no memory free for this body.', {
    headers: { 'retry-after': '1' },
  });

/** A write of more rows than `bulkSize`. */
export const tooManyRows = (limit: number, pointer: string): ValidationError =>
  new ValidationError({
    pointer,
    code: 'max_length',
    message: `One request may write at most ${limit} rows.`,
  });

export const unsupportedMediaType = (detail: string, headers?: Record<string, string>): ApiError =>
  new ApiError(415, 'unsupported_media_type', detail, { headers });

export const tooManyParameters = (limit: number): ApiError =>
  new ApiError(400, 'too_many_parameters', `Send at most ${limit} parameters or form fields.`);

export class InexactNumber extends ValidationError {
  constructor(
    negative: boolean,
    pointer?: string,
    /** The JSON value around the number, as JavaScript reads it. */
    readonly rounded?: unknown,
  ) {
    super({
      pointer,
      code: negative ? 'min_value' : 'max_value',
      message: `Is too large to hold exactly: integers end at ±${Number.MAX_SAFE_INTEGER}.`,
    });
  }
}
