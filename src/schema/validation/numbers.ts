// Checks numbers: the ranges of integer formats, and an exact `multipleOf`.
import type { Schema } from '../../document/json-schema.js';

type Range = readonly [lowest: number, highest: number];

const SAFE: Range = [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER];

const INTEGER_FORMATS = new Map<string | undefined, Range>([
  ['int8', [-128, 127]],
  ['uint8', [0, 255]],
  ['int16', [-32_768, 32_767]],
  ['uint16', [0, 65_535]],
  ['int32', [-(2 ** 31), 2 ** 31 - 1]],
  ['uint32', [0, 2 ** 32 - 1]],
  ['int64', SAFE],
  ['uint64', [0, SAFE[1]]],
]);

/** The whole numbers that a schema's format or type can hold without rounding. */
export function integerRange({ type, format }: Schema): Range | undefined {
  const isInteger = type?.includes('integer') && !type.includes('number');
  return INTEGER_FORMATS.get(format) ?? (isInteger ? SAFE : undefined);
}

/** A number as it is written: digits times a power of ten. */
function decimalOf(number: number): [digits: bigint, exponent: number] {
  const [mantissa = '', exponent] = number.toExponential().split('e');
  const [whole = '', fraction = ''] = mantissa.split('.');
  return [BigInt(whole + fraction), Number(exponent) - fraction.length];
}

/** Tests `multipleOf` in decimal, where 0.07 is a multiple of 0.01. */
export function multipleTest(step: number): (value: number) => boolean {
  const [stepDigits, stepExponent] = decimalOf(step);
  const places = Math.max(0, -stepExponent);
  const scale = Number(`1e${places}`);
  const scaledStep = Math.round(step * scale);
  const scalesExactly = places <= 22 && Number.isSafeInteger(scaledStep);
  return (value) => {
    const scaled = Math.round(value * scale);
    // Up to 15 digits, a double stands for one decimal only.
    if (scalesExactly && Math.abs(scaled) < 1e15) {
      return scaled / scale === value && scaled % scaledStep === 0;
    }
    if (!Number.isFinite(value)) return false;
    const [digits, exponent] = decimalOf(value);
    const shift = 10n ** BigInt(Math.abs(exponent - stepExponent));
    return exponent >= stepExponent
      ? (digits * shift) % stepDigits === 0n
      : digits % (stepDigits * shift) === 0n;
  };
}
