// Converts to and from a spreadsheet's date serial numbers and column letters.

const DAY = 86_400_000;
/** Day 0 for dates from March 1900 on. Excel counts a 29 February 1900, which did not exist. */
const EPOCH_1900 = Date.UTC(1899, 11, 30);
const EPOCH_1904 = Date.UTC(1904, 0, 1);
const FIRST_CORRECT_SERIAL = 61;
const YEAR_10000 = Date.UTC(10_000, 0, 1);

/** The time in days since the epoch. Undefined before March 1900 and after the year 9999. */
export function serialOf(time: number): number | undefined {
  const serial = (time - EPOCH_1900) / DAY;
  return serial >= FIRST_CORRECT_SERIAL && time < YEAR_10000 ? serial : undefined;
}

export function dateOf(serial: number, from1904: boolean): Date | undefined {
  const epoch = from1904 ? EPOCH_1904 : EPOCH_1900 + (serial < FIRST_CORRECT_SERIAL - 1 ? DAY : 0);
  const time = epoch + Math.round(serial * DAY);
  return serial >= 0 && time < YEAR_10000 ? new Date(time) : undefined;
}

/** 0 is `A`, and 26 is `AA`. */
export function columnLetters(index: number): string {
  const last = String.fromCharCode(65 + (index % 26));
  return index < 26 ? last : columnLetters(Math.trunc(index / 26) - 1) + last;
}

/** The column of a reference such as `AA7`. */
export function columnIndex(reference: string): number | undefined {
  const letters = /^[A-Z]{1,3}(?=\d)/.exec(reference)?.[0];
  return letters
    ? [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1
    : undefined;
}
