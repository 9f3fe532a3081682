/** What the server's process is told as it starts. */
export interface Assignment {
  readonly origin: string;
  readonly overrides: {
    readonly document?: string;
    readonly database?: string;
    readonly mock?: boolean;
  };
}

export type Outcome =
  | { readonly kind: 'ready'; readonly banner: string; readonly warnings: string }
  /** `passing` faults, such as a database that is down, can end with no edit. */
  | { readonly kind: 'failed'; readonly text: string; readonly passing?: boolean };

/** What the server's process tells its supervisor. */
export type Report = Outcome | { readonly kind: 'uses'; readonly files: readonly string[] };
