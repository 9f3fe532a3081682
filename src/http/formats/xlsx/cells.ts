const DAY = 86_400_000;
/** Day 0 of the usual calendar, for dates after February 1900, which it takes for a leap month. */
const EPOCH_1900 = Date.UTC(1899, 11, 30);
const EPOCH_1904 = Date.UTC(1904, 0, 1);
const FIRST_TRUE_DAY = 61;
const YEAR_10000 = Date.UTC(10_000, 0, 1);

/** A spreadsheet counts days. Undefined for a time that its calendar gets wrong. */
export function serialOf(time: number): number | undefined {
  const serial = (time - EPOCH_1900) / DAY;
  return serial >= FIRST_TRUE_DAY && time < YEAR_10000 ? serial : undefined;
}

export function dateOf(serial: number, from1904: boolean): Date | undefined {
  const epoch = from1904 ? EPOCH_1904 : EPOCH_1900 + (serial < FIRST_TRUE_DAY - 1 ? DAY : 0);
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
