import { UsageError } from "../../common/errors.js";
import { formatTimestamp } from "../../log/values/datetime.js";

/** The milliseconds either side of 1970 that a Date can hold. */
const DATE_RANGE = 8.64e15;

/**
 * A `Date` that keeps microseconds. A `timestamp` column reads as these, so that writing a row back loses nothing.
 * @example
 * const at = new Timestamp("1970-01-01T00:00:01Z", 250);
 * console.log(at.getTime(), at.micros); // => 1000 1000250n
 */
export class Timestamp extends Date {
  /** The microseconds past the millisecond; or all of them, for an instant too far off for a Date. */
  readonly #rest: number | bigint;

  /** From microseconds since 1970 as a bigint; or from whatever `Date` takes, plus 0 to 999 microseconds. */
  constructor(value: bigint | number | string | Date, microseconds = 0) {
    let rest: number | bigint = microseconds;
    if (typeof value === "bigint") {
      const past = ((value % 1000n) + 1000n) % 1000n;
      const millis = Number((value - past) / 1000n);
      rest = Math.abs(millis) > DATE_RANGE ? value : Number(past);
      value = millis;
    } else if (typeof value === "object" && #rest in value && microseconds === 0) {
      rest = value.#rest;
    } else if (microseconds !== 0 && !(Number.isInteger(microseconds) && microseconds > 0 && microseconds < 1000)) {
      throw new UsageError("INVALID_ARGUMENT", `A Timestamp's microseconds must be 0 to 999, not ${microseconds}.`);
    }
    super(value);
    this.#rest = rest;
  }

  /** Microseconds since 1970-01-01T00:00:00Z. */
  get micros(): bigint {
    if (typeof this.#rest === "number") return BigInt(this.getTime()) * 1000n + BigInt(this.#rest);
    return Number.isNaN(this.getTime()) ? this.#rest : BigInt(this.getTime()) * 1000n;
  }

  /**
   * ISO 8601 text, with six digits of fraction when three would lose some.
   * @example
   * console.log(new Timestamp("2026-01-02T03:04:05.123Z", 456).toJSON()); // => 2026-01-02T03:04:05.123456Z
   */
  override toJSON(): string {
    return this.#rest === 0 ? super.toJSON() : formatTimestamp(this.micros);
  }

  /** @internal A date's microseconds past `getTime()` as a number, which is cheap; or else all of them as a bigint. */
  static restOf(date: Date): number | bigint {
    if (#rest in date && typeof date.#rest === "number") return date.#rest;
    // It may be a Timestamp from another copy of this package.
    return "micros" in date && typeof date.micros === "bigint" ? date.micros : 0;
  }
}
