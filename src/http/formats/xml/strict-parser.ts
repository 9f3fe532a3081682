import sax from 'sax';
import { parseError } from '../../body/body-errors.js';

/**
 * A strict parser that knows the five entities of XML and no others. It reads no DTD, so nothing is
 * fetched or expanded. `describeLine` gives the start of each error message.
 */
export function strictParser(
  describeLine: (line: number) => string,
  options: { xmlns: boolean },
): sax.SAXParser & { refuse(reason: string): never } {
  const parser = sax.parser(true, { ...options, strictEntities: true } as sax.SAXOptions);
  const refuse = (reason: string): never => {
    throw parseError(`${describeLine(parser.line + 1)}: The XML is not valid: ${reason}.`);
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
