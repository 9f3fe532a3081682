import { countMatches } from '../../util/text.js';
import { parseError } from '../body/body-errors.js';
import { decodeText } from '../body/charset.js';
import { ApiError } from '../errors.js';

/** Detects UTF-16 without a byte order mark by the zero byte in a first character that is Latin. */
function sniffUtf16([first, second]: Buffer): string | undefined {
  if (first === 0 && second) return 'utf-16be';
  return first && second === 0 ? 'utf-16le' : undefined;
}

export const countLines = (text: string): number => countMatches(text, /\r\n?|\n/g);

/** Decodes a file that a person may have saved, and says on which line a faulty byte is. */
export function decodeFile(bytes: Buffer, charset: string | undefined): string {
  const name = sniffUtf16(bytes) ?? charset;
  try {
    return decodeText(bytes, name);
  } catch (error) {
    if (!(error instanceof ApiError) || !error.message.includes('valid UTF-8')) throw error;
    const [before = ''] = bytes.toString().split('\uFFFD', 1);
    throw parseError(`Line ${countLines(before) + 1}: ${error.message}`, error);
  }
}
