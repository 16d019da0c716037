// Sums up a run of values whose order does not matter, for `src/ingest/infer/scalar-evidence.ts`.

import { BOOLEAN, endOf, kindOf, listed, NULL, NUMBER, OBJECT, setResult, startOf, STRING } from "./cells";
import { hasTime, readDate } from "./dates";
import {
  digitCount,
  Fit,
  fitInDouble,
  hasPoint,
  isPaddedWhole,
  plainShape,
  readNumber,
  scale,
  unscaled,
} from "./numbers";
import { booleanOf, meansNull } from "./words";

/**
 * Returns the index of the first listed cell that is not part of the run. The results are the members of `ValueRun` in
 * `src/ingest/infer/value-run.ts`, in order. A fraction in text is part of it only once the decimal mark is settled.
 */
export function summarize(
  index: u32,
  count: u32,
  point: u32,
  orders: u32,
  isSettled: bool,
  isTyped: bool,
  mayBeDouble: bool,
): u32 {
  let numbers: u32 = 0;
  let dates: u32 = 0;
  let booleans: u32 = 0;
  let anyTime: u32 = 0;
  // 2 for a fraction in text with a decimal mark, and 1 for any other.
  let fractions: u32 = 0;
  let leadingZero = false;
  let mostWhole: i32 = 0;
  let mostScale: i32 = 0;
  let worstFit = Fit.Shortest;
  for (; index < count; index++) {
    const cell = listed(index);
    const kind = kindOf(cell);
    if (kind === NULL || kind >= OBJECT) continue;
    const start = startOf(cell);
    const end = endOf(cell);
    const isText = kind !== NUMBER;
    const isString = isText && kind >= STRING && !isTyped;
    const shape = isString ? 0 : plainShape(start, end, isText ? point : 46);
    if (shape !== 0) {
      const places = shape >> 8;
      if (places > 0 && isText && !isSettled) break;
      numbers++;
      mostWhole = max(mostWhole, shape & 255);
      mostScale = max(mostScale, places);
      fractions |= u32(places > 0) << u32(isText);
    } else if (isText && readDate(start, end, orders)) {
      dates++;
      anyTime |= u32(hasTime);
    } else if (kind === BOOLEAN) {
      booleans++;
    } else if (isString) {
      break;
    } else if (readNumber(start, end, 46)) {
      if (unscaled === 0 || (isText && scale > 0 && !(isSettled && point === 46))) break;
      let zeros: u32 = 0;
      for (let rest = unscaled; rest % 10 === 0; rest /= 10) zeros++;
      let fit = mayBeDouble ? fitInDouble(zeros) : Fit.Lost;
      if (fit === Fit.Unknown) break;
      if (fit === Fit.Printed && scale === 0) fit = Fit.Lost;
      if (fit > worstFit) worstFit = fit;
      numbers++;
      mostWhole = max(mostWhole, i32(digitCount(unscaled) - scale));
      mostScale = max(mostScale, i32(scale - zeros));
      fractions |= u32(scale > 0) << u32(isText && hasPoint);
    } else if (isText && isPaddedWhole(start, end)) {
      numbers++;
      leadingZero = true;
    } else if (isText && booleanOf(start, end) >= 0) {
      booleans++;
    } else if (!isText || !meansNull(start, end)) {
      break;
    }
  }
  setResult(0, numbers);
  setResult(1, dates);
  setResult(2, booleans);
  setResult(3, anyTime);
  setResult(4, fractions >> 1);
  setResult(5, mostWhole);
  setResult(6, mostScale);
  setResult(7, u32(fractions !== 0));
  setResult(8, u32(worstFit === Fit.Shortest));
  setResult(9, u32(worstFit !== Fit.Lost));
  setResult(10, u32(leadingZero));
  return index;
}
