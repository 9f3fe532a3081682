// The IPC messages between the supervisor of `specset dev` and its child process.

/** The first message from the supervisor to the child. */
export interface ChildConfig {
  readonly origin: string;
  readonly overrides: {
    readonly document?: string;
    readonly database?: string;
    readonly mock?: boolean;
  };
}

export type StartResult =
  | { readonly kind: 'ready'; readonly banner: string; readonly warnings: string }
  /** A `transient` failure, such as a database that is down, may end without an edit. */
  | { readonly kind: 'failed'; readonly text: string; readonly transient?: boolean };

/** A message from the child to the supervisor. `uses` lists files to watch. */
export type ChildReport =
  StartResult | { readonly kind: 'uses'; readonly files: readonly string[] };
