import sax from 'sax';
import { unreadable } from '../../body/refusals.js';

/**
 * A strict parser that knows the five entities of XML and no others. It reads no DTD, so nothing is
 * fetched or expanded. `place` starts each message.
 */
export function strictParser(
  place: (line: number) => string,
  options: { xmlns: boolean },
): sax.SAXParser & { refuse(reason: string): never } {
  const parser = sax.parser(true, { ...options, strictEntities: true } as sax.SAXOptions);
  const refuse = (reason: string): never => {
    throw unreadable(`${place(parser.line + 1)}: The XML is not valid: ${reason}.`);
  };
  parser.onerror = ({ message }) =>
    refuse(
      message.replace(/\.?\n[^]*/, '').replace(/^[A-Z](?![A-Z])/, (first) => first.toLowerCase()),
    );
  parser.ondoctype = (doctype) => {
    if (doctype.includes('[')) refuse('a DOCTYPE may not declare entities or anything else');
  };
  return Object.assign(parser, { refuse });
}
