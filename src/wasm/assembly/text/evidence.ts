// Sums up a run of values whose order does not matter, for `src/ingest/infer/scalar-evidence.ts`.

import { BOOLEAN, endOf, kindOf, listed, NULL, NUMBER, OBJECT, setResult, startOf, STRING } from "./cells";
import { hasTime, readDate } from "./dates";
import { digitCount, Fit, fitInDouble, hasPoint, isPlain, readNumber, scale, unscaled, wholeDigits } from "./numbers";
import { booleanOf, meansNull } from "./words";

/**
 * Returns the index of the first listed cell that is not part of the run. The results are the members of `ValueRun` in
 * `src/ingest/infer/value-run.ts`, in order. A fraction in text is part of it only once the decimal mark is settled.
 */
export function summarize(index: u32, count: u32, point: u32, isSettled: bool, isTyped: bool, mayBeDouble: bool): u32 {
  let numbers: u32 = 0;
  let dates: u32 = 0;
  let booleans: u32 = 0;
  let anyTime = false;
  let anyMark = false;
  let fractional = false;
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
    if (kind === BOOLEAN) {
      booleans++;
    } else if (isText && readDate(start, end)) {
      dates++;
      if (hasTime) anyTime = true;
    } else if (isString) {
      break;
    } else if (readNumber(start, end, isText ? point : 46)) {
      if (isText && scale > 0 && !(isSettled && (isPlain || point === 46))) break;
      let whole: i32 = wholeDigits;
      let places: i32 = scale;
      if (!isPlain) {
        if (unscaled === 0) break;
        let zeros: u32 = 0;
        for (let rest = unscaled; rest % 10 === 0; rest /= 10) zeros++;
        let fit = mayBeDouble ? fitInDouble(zeros) : Fit.Lost;
        if (fit === Fit.Unknown) break;
        if (fit === Fit.Printed && scale === 0) fit = Fit.Lost;
        if (fit > worstFit) worstFit = fit;
        whole = digitCount(unscaled) - scale;
        places -= zeros;
      }
      numbers++;
      mostWhole = max(mostWhole, whole);
      mostScale = max(mostScale, places);
      if (scale > 0) fractional = true;
      if (isText && hasPoint) anyMark = true;
    } else if (isText && booleanOf(start, end) >= 0) {
      booleans++;
    } else if (!isText || !meansNull(start, end)) {
      break;
    }
  }
  setResult(0, numbers);
  setResult(1, dates);
  setResult(2, booleans);
  setResult(3, u32(anyTime));
  setResult(4, u32(anyMark));
  setResult(5, mostWhole);
  setResult(6, mostScale);
  setResult(7, u32(fractional));
  setResult(8, u32(worstFit === Fit.Shortest));
  setResult(9, u32(worstFit !== Fit.Lost));
  return index;
}
