/** A value that its column cannot hold. A write reports it; a look-up matches nothing. */
export class InvalidValueError extends Error {
  constructor(
    message: string,
    readonly code = 'invalid',
    /** The place inside a JSON value. */
    readonly pointer = '',
  ) {
    super(message);
  }
}
