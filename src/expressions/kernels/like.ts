// LIKE, on UTF-8 bytes. A mismatch goes back only to the last %, so the work is at most text length times pattern length.

import type { Kernel } from "../../../log/skipping/expression-tree.js";
import { quoted, utf8 } from "../../../log/values/text.js";
import { MANY_ROWS } from "../../wasm/arrays.js";
import { matchTexts } from "../../wasm/conditions.js";
import { fail } from "../call.js";
import { booleans, asBytesColumn } from "./masks.js";

const ONE = -1;
const ANY = -2;

export interface LikePattern {
  /** Bytes to match, and the two wildcards. */
  readonly steps: Int16Array;
  /** The text before the first wildcard. It is sufficient if only % follows. */
  readonly prefix: { readonly text: string; readonly sufficient: boolean };
}

export function compileLike(pattern: string, escape: string): LikePattern {
  const points = Array.from(pattern);
  const steps: number[] = [];
  let [prefix, prefixSteps] = ["", 0];
  for (let at = 0; at < points.length; at++) {
    if (points[at] === escape) {
      if (!["_", "%", escape].includes(points[++at])) {
        fail("INVALID_FORMAT", `In the LIKE pattern ${quoted(pattern)}, ${escape} must be followed by %, _ or itself.`);
      }
    } else if (points[at] === "_" || points[at] === "%") {
      if (points[at] === "_" || steps.at(-1) !== ANY) steps.push(points[at] === "_" ? ONE : ANY);
      continue;
    }
    const leading = steps.length === prefixSteps;
    for (const byte of utf8(points[at])) steps.push(byte);
    if (leading) [prefix, prefixSteps] = [prefix + points[at], steps.length];
  }
  const sufficient = steps.length === prefixSteps + 1 && steps[prefixSteps] === ANY;
  return { steps: Int16Array.from(steps), prefix: { text: prefix, sufficient } };
}

function nextCharacter(bytes: Uint8Array, at: number, end: number): number {
  let next = at + 1;
  while (next < end && (bytes[next] & 0xc0) === 0x80) next++;
  return next;
}

export function matchesLike(steps: Int16Array, bytes: Uint8Array, start = 0, end = bytes.length): boolean {
  let step = 0;
  let at = start;
  let retryStep = -1;
  let retryAt = 0;
  while (at < end) {
    const wanted = step < steps.length ? steps[step] : 256;
    if (wanted === ANY) {
      if (++step === steps.length) return true;
      retryStep = step;
      retryAt = at;
    } else if (wanted === bytes[at] || wanted === ONE) {
      at = wanted === ONE ? nextCharacter(bytes, at, end) : at + 1;
      step++;
    } else if (retryStep >= 0) {
      step = retryStep;
      at = retryAt = nextCharacter(bytes, retryAt, end);
    } else return false;
  }
  return step === steps.length || (step === steps.length - 1 && steps[step] === ANY);
}

export function likeKernel({ steps }: LikePattern): Kernel {
  return ([column], length, validity) => {
    const { bytes, offsets } = asBytesColumn(column);
    const many =
      column.length >= MANY_ROWS && matchTexts({ offsets: offsets.subarray(0, length + 1), bytes }, steps, validity);
    if (many) return booleans(many, validity);
    const results = new Uint8Array(length);
    for (let row = 0; row < length; row++) {
      if (validity?.[row] !== 0 && matchesLike(steps, bytes, offsets[row], offsets[row + 1])) results[row] = 1;
    }
    return booleans(results, validity);
  };
}
