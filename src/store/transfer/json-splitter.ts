import { messageOf } from '../../util/values.js';
import { unreadableFileError } from './text-decoding.js';

/** No request can store a row this long; the limit keeps a broken file from filling the memory. */
const MAX_ROW_CHARACTERS = 128 * 1024 * 1024;

/** A member of the top object that is a list, one item of such a list, or any other member. */
export type JsonPiece =
  | { readonly kind: 'table'; readonly name: string }
  | ({ readonly kind: 'row' } & Parsed)
  | ({ readonly kind: 'other'; readonly name: string } & Parsed);

interface Parsed {
  readonly value: unknown;
  readonly text: string;
  readonly line: number;
}

type SplitterState =
  | 'start'
  | 'first name'
  | 'name'
  | 'colon'
  | 'value'
  | 'after value'
  | 'first row'
  | 'row'
  | 'after row'
  | 'end';

/** For each state, the punctuation that it takes and where each leads. */
const TRANSITIONS: Record<SplitterState, Record<string, SplitterState>> = {
  start: { '{': 'first name' },
  'first name': { '}': 'end' },
  name: {},
  colon: { ':': 'value' },
  value: { '[': 'first row' },
  'after value': { ',': 'name', '}': 'end' },
  'first row': { ']': 'after value' },
  row: {},
  'after row': { ',': 'row', ']': 'after value' },
  end: {},
};

const WHITE_SPACE = new Set(' \t\r\n');

/**
 * Cuts `{ "table": [row, ...], ... }` into its rows as the text arrives, so that a file of any size
 * needs the memory of one row. It only finds where each value ends; `JSON.parse` reads it.
 */
export class JsonSplitter {
  private state: SplitterState = 'start';
  private name = '';
  private line = 1;
  /** The value being gathered. */
  private open: { text: string; line: number } | undefined;
  private depth = 0;
  private inString = false;
  private escaped = false;

  *feed(text: string): Generator<JsonPiece> {
    for (let at = 0; at < text.length;) {
      if (this.open) {
        const end = this.endOfValue(text, at);
        this.open.text += text.slice(at, end);
        if (this.open.text.length > MAX_ROW_CHARACTERS) {
          throw unreadableFileError(
            `The value on line ${this.open.line} is longer than ${MAX_ROW_CHARACTERS} characters.`,
          );
        }
        if (end === undefined) return;
        at = end;
        yield* this.close(this.open);
        continue;
      }
      const character = text[at]!;
      const next = TRANSITIONS[this.state][character];
      if (next === 'first row') yield { kind: 'table', name: this.name };
      if (next || WHITE_SPACE.has(character)) at++;
      else this.begin(character);
      if (character === '\n') this.line++;
      this.state = next ?? this.state;
    }
  }

  finish(): void {
    if (this.state === 'start') throw unreadableFileError('The file is empty.');
    if (this.state === 'end') return;
    throw unreadableFileError(
      `The file ends on line ${this.line}, before its JSON does.`,
      'It was cut short: export or copy it again.',
    );
  }

  private begin(character: string): void {
    const { state, line } = this;
    const fits = state.endsWith('name')
      ? character === '"'
      : ['value', 'first row', 'row'].includes(state) && !',:]}'.includes(character);
    if (!fits) {
      throw unreadableFileError(`Line ${line} has an unexpected ${JSON.stringify(character)}.`);
    }
    this.open = { text: '', line };
  }

  private endOfValue(text: string, from: number): number | undefined {
    for (let at = from; at < text.length; at++) {
      const character = text[at];
      if (this.inString) {
        if (this.escaped) {
          this.escaped = false;
        } else if (character === '\\') {
          this.escaped = true;
        } else if (character === '"') {
          this.inString = false;
          if (this.depth === 0) return at + 1;
        }
      } else if (character === '"') {
        this.inString = true;
      } else if (character === '{' || character === '[') {
        this.depth++;
      } else if (character === '}' || character === ']') {
        if (this.depth === 0) return at;
        if (--this.depth === 0) return at + 1;
      } else if (character === ',' && this.depth === 0) {
        return at;
      } else if (character === '\n') {
        this.line++;
      }
    }
    return undefined;
  }

  private *close({ text, line }: { text: string; line: number }): Generator<JsonPiece> {
    this.open = undefined;
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch (error) {
      throw unreadableFileError(
        `The value that starts on line ${line} is not JSON: ${messageOf(error)}.`,
      );
    }
    if (this.state.endsWith('name')) {
      [this.name, this.state] = [value as string, 'colon'];
    } else if (this.state === 'value') {
      this.state = 'after value';
      yield { kind: 'other', name: this.name, value, text, line };
    } else {
      this.state = 'after row';
      yield { kind: 'row', value, text, line };
    }
  }
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** A row with each number as the digits that were written, which `JSON.parse` would round. */
export function withExactNumbers(text: string): Record<string, unknown> {
  const quoted = text.replace(STRING_OR_NUMBER, (token) =>
    token[0] === '"' ? token : `"${token}"`,
  );
  return JSON.parse(quoted) as Record<string, unknown>;
}
