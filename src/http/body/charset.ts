import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { parseError, unsupportedMediaType } from './body-errors.js';

function bomCharset(bytes: Buffer): string | undefined {
  const first = bytes[0];
  if (first === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (first === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  return first === 0xfe && bytes[1] === 0xff ? 'utf-16be' : undefined;
}

function decoderFor(charset: string): TextDecoder {
  try {
    return new TextDecoder(charset, { fatal: true });
  } catch {
    throw unsupportedMediaType(`The charset "${charset}" is not supported. Use UTF-8.`);
  }
}

/** Decodes by the byte order mark, else the charset, else as UTF-8. Faulty bytes are refused. */
export function decodeText(bytes: Buffer, charset: string | undefined): string {
  const fromBom = bomCharset(bytes);
  const name = fromBom ?? charset ?? 'utf-8';
  if (name === 'utf-8' && !fromBom && isUtf8(bytes)) return bytes.toString();
  const decoder = decoderFor(name);
  try {
    // Without `stream`, some versions of Node read windows-1252 as Latin-1 and lose the euro sign.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (error) {
    const advice = 'Send UTF-8, or name the charset in Content-Type.';
    throw parseError(`The text is not valid ${name.toUpperCase()}. ${advice}`, error);
  }
}
