import { createHmac, randomBytes } from 'node:crypto';
import Library from 'hashids';
import { setupError, type Diagnostics } from '../document/diagnostics.js';
import type { Driver } from './driver.js';
import type { Hashids } from './internal-api.js';
import { readSetting, storedSetting, writeSetting } from './meta.js';
import type { Catalog, Model } from './model.js';

export interface HashidSettings {
  readonly salt?: string;
  readonly minLength?: number;
}

const DEFAULT_LENGTH = 8;
const LONGEST = 255;

// Facts of the hashids algorithm with its default alphabet.
const BASE = 44;
const VARIANTS = 100;

/**
 * A faster encoder that gives the same ids as the library, which shuffles its alphabet for each
 * one. An id is the key's digits, in an alphabet picked by the key modulo 100, between a prefix and
 * a suffix (the frame) that also depend on the first digit and the number of digits. This class
 * caches the letters and frames that it sees in the library's ids.
 */
export class HashidCoder {
  private readonly padded: Library;
  private readonly bare: Library;
  private readonly letters = new Array<string | undefined>(VARIANTS * BASE).fill(undefined);
  private readonly frames = new Map<number, { before: string; after: string }>();

  constructor(salt: string, minLength: number) {
    this.padded = new Library(salt, minLength);
    this.bare = new Library(salt);
  }

  encode(key: number): string {
    if (!Number.isSafeInteger(key) || key < 0) {
      throw new RangeError(`Only a whole number from 0 up has a hashid, not ${key}.`);
    }
    const alphabet = (key % VARIANTS) * BASE;
    let digits = '';
    let place: number;
    let rest = key;
    do {
      place = alphabet + (rest % BASE);
      digits = (this.letters[place] ?? this.learnLetter(key, place, digits.length)) + digits;
      rest = Math.floor(rest / BASE);
    } while (rest > 0);
    const shape = digits.length * VARIANTS * BASE + place;
    const { before, after } = this.frames.get(shape) ?? this.learnFrame(key, shape);
    return before + digits + after;
  }

  decode(text: string): number | undefined {
    if (text.length > LONGEST || !this.padded.isValidId(text)) return undefined;
    let keys: (number | bigint)[];
    try {
      keys = this.padded.decode(text);
    } catch {
      // The library throws where a guard letter stands among the digits.
      return undefined;
    }
    const [key] = keys;
    return typeof key === 'number' && this.encode(key) === text ? key : undefined;
  }

  private learnLetter(key: number, place: number, fromEnd: number): string {
    return (this.letters[place] = this.bare.encode(key).at(-1 - fromEnd)!);
  }

  private learnFrame(key: number, shape: number): { before: string; after: string } {
    const id = this.padded.encode(key);
    const core = this.bare.encode(key);
    // Padding keeps the core in the middle, and the odd letter goes before it.
    const start = Math.ceil((id.length - core.length) / 2);
    const frame = { before: id.slice(0, start + 1), after: id.slice(start + core.length) };
    this.frames.set(shape, frame);
    return frame;
  }
}

const derive = (salt: string, purpose: string): string =>
  createHmac('sha256', salt).update(purpose).digest('base64url');

/** The name that salts a model's ids: its original one, so that ids still work after a rename. */
async function firstName(driver: Driver, model: Model): Promise<string> {
  let first = model.name;
  for (const former of model.formerNames) {
    first = (await readSetting(driver, driver.dialect, `hashid_name:${former}`)) ?? first;
  }
  return storedSetting(driver, `hashid_name:${model.name}`, () => first);
}

/** Records the settings in use, though not the salt itself, and says whether they have changed. */
async function recordSettings(driver: Driver, salt: string, minLength: number): Promise<boolean> {
  const fingerprint = derive(salt, `settings:${minLength}`);
  if ((await storedSetting(driver, 'hashid_settings', () => fingerprint)) === fingerprint) {
    return false;
  }
  await writeSetting(driver, driver.dialect, 'hashid_settings', fingerprint);
  return true;
}

export async function openHashids(
  driver: Driver,
  catalog: Catalog,
  { salt: configured, minLength = DEFAULT_LENGTH }: HashidSettings,
  diagnostics: Diagnostics | undefined,
): Promise<Hashids> {
  if (configured === '' || !Number.isInteger(minLength) || minLength < 0 || minLength > LONGEST) {
    throw setupError('hashid_settings_invalid', {
      message: 'The "hashids" option has an empty salt, or a minLength that is out of range.',
      fix: `Give a salt of one character or more, and a minLength from 0 to ${LONGEST}, or leave them out.`,
    });
  }
  const coders = new Map<Model, HashidCoder>();
  const models = [...catalog.values()].filter(({ key }) => key?.hashid);
  if (models.length > 0) {
    const salt =
      configured ??
      (await storedSetting(driver, 'hashid_salt', () => randomBytes(32).toString('base64url')));
    if (await recordSettings(driver, salt, minLength)) {
      diagnostics?.warn('hashid_settings_changed', {
        message: 'The hashid salt or length has changed, so ids given out before no longer work.',
        fix: 'Restore the earlier "hashids" option, unless you meant to change every id.',
      });
    }
    for (const model of models) {
      const name = await firstName(driver, model);
      coders.set(model, new HashidCoder(derive(salt, `model:${name}`), minLength));
    }
  }
  function coderOf(model: Model): HashidCoder {
    const coder = coders.get(model);
    if (!coder) throw new Error(`The key of ${model.name} is not an x-hashid.`);
    return coder;
  }
  return {
    encode: (model, key) => coderOf(model).encode(key),
    decode: (model, text) => coderOf(model).decode(text),
  };
}
