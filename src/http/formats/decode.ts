import { unreadable } from '../body/refusals.js';
import { decodeText } from '../body/text.js';
import { ApiError } from '../errors.js';

/** UTF-16 without a byte order mark shows in its first character, if that is Latin. */
function wideCharset([first, second]: Buffer): string | undefined {
  if (first === 0 && second) return 'utf-16be';
  return first && second === 0 ? 'utf-16le' : undefined;
}

/** Decodes a file that a person may have saved, and says on which line a faulty byte is. */
export function decodeFile(bytes: Buffer, charset: string | undefined): string {
  const name = wideCharset(bytes) ?? charset;
  try {
    return decodeText(bytes, name);
  } catch (error) {
    if (!(error instanceof ApiError) || !error.message.includes('valid UTF-8')) throw error;
    const [before = ''] = bytes.toString().split('\uFFFD', 1);
    throw unreadable(`Line ${before.split(/\r\n?|\n/).length}: ${error.message}`, error);
  }
}
