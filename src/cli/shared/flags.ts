import { Argument, Command, InvalidArgumentError, Option } from 'commander';

const DOCUMENT = 'the OpenAPI document (default: openapi/openapi.yaml)';

/** The flags that say which project and database are meant. */
export interface ProjectFlags {
  readonly document?: string;
  readonly database?: string;
}

export interface ServerFlags extends ProjectFlags {
  readonly port: number;
  readonly host: string;
  readonly mock?: boolean;
}

/** The options that the flags replace. An empty `DATABASE_URL` counts as none. */
export function overridesOf({ document, database }: ProjectFlags): ProjectFlags {
  return { document, database: database || undefined };
}

export function newCommand(name: string, description: string, examples: string[]): Command {
  const heading = examples.length === 1 ? 'Example:' : 'Examples:';
  return new Command(name)
    .description(description)
    .addHelpText('after', [`\n${heading}`, ...examples].join('\n  '));
}

export const documentArgument = (): Argument => new Argument('[document]', DOCUMENT);

export const documentOption = (): Option => new Option('--document <file>', DOCUMENT);

export const databaseOption = (): Option =>
  new Option(
    '--database <url>',
    'sqlite:FILE or postgres://... (default: sqlite:specset.sqlite)',
  ).env('DATABASE_URL');

/** The parser of an option that may be given several times. */
export const collectRepeated = (value: string, earlier: string[] = []): string[] => [
  ...earlier,
  value,
];

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError('A port is a number from 0 to 65535.');
}

export function withServerFlags(command: Command): Command {
  const host = new Option('--host <address>', 'the address to listen on');
  return command
    .addArgument(documentArgument())
    .addOption(
      new Option('-p, --port <number>', 'the port').env('PORT').default(3000).argParser(parsePort),
    )
    .addOption(
      // Given an empty host, Node would listen on every address.
      host
        .env('HOST')
        .default('127.0.0.1')
        .argParser((text) => text || '127.0.0.1'),
    )
    .addOption(databaseOption())
    .option('--mock', 'answer operations that have no handler from the document');
}
