import { setupError, type SetupError } from '../../document/diagnostics.js';

export function unreadableFileError(cause: string, fix?: string): SetupError {
  return setupError('load_unreadable', {
    message: `${cause} Nothing was loaded.`,
    fix:
      fix ??
      'Give a file from "specset dump", or JSON of the form { "table": [{ "column": value }] }.',
  });
}

/** JSON starts with an ASCII character, so UTF-16 shows itself even without a byte-order mark. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0x1f && second === 0x8b) {
    throw unreadableFileError('The file is compressed with gzip.', 'Unpack it first.');
  }
  if (first === 0xfe || first === 0) return 'utf-16be';
  return first === 0xff || second === 0 ? 'utf-16le' : 'utf-8';
}

/** The text of a file in UTF-8 or UTF-16, piece by piece. */
export async function* decodePieces(input: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let start = Buffer.alloc(0);
  const decode = (bytes: Uint8Array, stream: boolean): string => {
    decoder ??= new TextDecoder(encodingOf(bytes), { fatal: true });
    try {
      return decoder.decode(bytes, { stream });
    } catch {
      throw unreadableFileError(
        `The file is not valid ${decoder.encoding.toUpperCase()}.`,
        'Save it as UTF-8.',
      );
    }
  };
  for await (const bytes of input) {
    if (decoder) yield decode(bytes, true);
    else if ((start = Buffer.concat([start, bytes])).length > 1) yield decode(start, true);
  }
  yield decode(decoder ? new Uint8Array() : start, false);
}
