// What a column's values say about it as numbers under one decimal mark, and the type that holds all of them exactly.

import { type DataType, decimalType } from "../../../log/schema/types.js";
import { MAX_PRECISION } from "../../../log/values/decimal.js";
import { significantDigits, type PlainNumber, sameNumber, type WrittenNumber } from "../values/numbers.js";
import type { ValueRun } from "./value-run.js";

export class NumberEvidence {
  fractional = false;
  private wholeDigits = 0;
  private scale = 0;
  private finite = false;
  private nonFinite = false;
  private doubtful = false;
  private leadingZero = false;
  private addresses = false;
  private dottedThousands = false;
  private fitsLong = true;
  /** Each value comes back from a double with the same digits. */
  private fitsDouble = true;
  /** Each value is a double, though perhaps printed with more digits than it needs. */
  private printedFromDouble = true;

  addPlain({ wholeDigits, scale }: Pick<PlainNumber, "wholeDigits" | "scale">): void {
    this.finite = true;
    if (wholeDigits > this.wholeDigits) this.wholeDigits = wholeDigits;
    if (scale > this.scale) this.scale = scale;
    if (scale > 0) this.fractional = true;
  }

  addRun(run: ValueRun): void {
    this.addPlain(run);
    this.fractional ||= run.fractional;
    this.leadingZero ||= run.leadingZero;
    this.fitsDouble &&= run.fitsDouble;
    this.printedFromDouble &&= run.printedFromDouble;
  }

  get mayBeDouble(): boolean {
    return this.fitsDouble || this.printedFromDouble;
  }

  add({ text, fractional, doubtful, leadingZero, dots }: WrittenNumber): void {
    this.fractional ||= fractional;
    this.doubtful ||= doubtful;
    this.leadingZero ||= leadingZero;
    this.addresses ||= dots === "address";
    this.dottedThousands ||= dots === "thousands";
    if (!/\d/.test(text)) {
      this.nonFinite = true;
      return;
    }
    this.finite = true;
    const { digits, magnitude } = significantDigits(text);
    this.wholeDigits = Math.max(this.wholeDigits, magnitude);
    this.scale = Math.max(this.scale, digits.length - magnitude);
    if (magnitude > 18 && !(/^-?\d{19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text))) {
      this.fitsLong = false;
    }
    const value = Number(text);
    if (sameNumber(text, String(value))) return;
    this.fitsDouble = false;
    this.printedFromDouble &&= fractional && digits.length <= 100 && sameNumber(text, value.toPrecision(digits.length));
  }

  /** Whether the values may be codes that only look like numbers. */
  get areCodes(): boolean {
    return this.leadingZero || (!this.fractional && (this.doubtful || (this.addresses && !this.dottedThousands)));
  }

  /** The evidence of several groups of values, as if they had been one. */
  static combine(parts: readonly NumberEvidence[]): NumberEvidence {
    const all = new NumberEvidence();
    for (const part of parts) {
      for (const key of ["wholeDigits", "scale"] as const) all[key] = Math.max(all[key], part[key]);
      for (const key of ["fitsLong", "fitsDouble", "printedFromDouble"] as const) all[key] &&= part[key];
      for (const key of ["fractional", "finite", "nonFinite"] as const) all[key] ||= part[key];
      for (const key of ["doubtful", "leadingZero", "addresses", "dottedThousands"] as const) all[key] ||= part[key];
    }
    return all;
  }

  /** Undefined if they are better kept as text. */
  type(): DataType | undefined {
    if (this.areCodes || !this.finite) return undefined;
    if (!this.fractional && this.fitsLong) return "long";
    if (this.fractional && this.fitsDouble) return "double";
    if (!this.nonFinite && this.wholeDigits + this.scale <= MAX_PRECISION)
      return decimalType(MAX_PRECISION, this.scale);
    return this.fractional && this.printedFromDouble ? "double" : undefined;
  }
}
