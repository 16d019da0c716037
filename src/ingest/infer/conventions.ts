// Settles how a column writes its numbers and dates in the files of one dialect. A column whose own values leave that
// open follows the other columns of those files, with a warning, or else is an error.

import { isNumeric, isTemporal } from "../../../log/schema/type-families.js";
import type { Notes } from "../notes.js";
import type { DateOrder, DecimalMark, ReadFilesOptions } from "../options.js";
import { excerpt } from "../text/cells.js";
import { readNumber } from "../values/numbers.js";
import { AmbiguousValue } from "../values/scalar-column.js";
import { type ConventionFlags, type Conventions, givenConventions, type ScalarType } from "../values/scalars.js";
import { POINT_DIALECTS, type ScalarEvidence } from "./scalar-evidence.js";

/** What holds for the input as a whole. */
export type InferenceSettings = ConventionFlags & Notes & Pick<ReadFilesOptions, "inferTypes" | "rescuedDataColumn">;

export class DialectConventions {
  private readonly usualMark: DecimalMark | undefined;
  private readonly pointIsSafe: boolean;
  private readonly withoutWords: readonly ScalarEvidence[];
  private readonly usualOrders = new Map<string, DateOrder | undefined>();

  /** `columns` holds the evidence of each column in the dialect. */
  constructor(
    private readonly dialect: string,
    columns: readonly ScalarEvidence[],
    private readonly settings: InferenceSettings,
  ) {
    this.withoutWords = columns.filter(({ words }) => words === 0);
    const proven = this.withoutWords.map((column) => this.provenMark(column));
    this.usualMark = theOnly(proven);
    // Semicolons between fields are themselves a sign that 1.234 may be a thousand and more.
    this.pointIsSafe = dialect !== ";" && !proven.includes("comma");
  }

  markOf(column: ScalarEvidence): DecimalMark {
    return ownMark(column) ?? (column.examples.twoNumbers ? this.usualMark : undefined) ?? "point";
  }

  /** The values are numbers only with a decimal comma, and nothing shows that the files use one. */
  commaIsDoubtful(column: ScalarEvidence): boolean {
    if (ownMark(column) !== "comma" || this.settings.decimal !== undefined) return false;
    return this.usualMark !== "comma" && this.provenMark(column) === undefined;
  }

  /** The conventions under which the column's values are read as this type. Throws if they stay ambiguous. */
  settle(column: ScalarEvidence, name: string, type: ScalarType): Conventions {
    const { decimal, dateOrders } = givenConventions(this.settings);
    if (isNumeric(type)) return { decimal: decimal ?? this.settleMark(column, name), dateOrders };
    return { decimal, dateOrders: isTemporal(type) ? this.settleOrders(column, name) : dateOrders };
  }

  private settleMark(column: ScalarEvidence, name: string): DecimalMark {
    const { twoNumbers, comma } = column.examples;
    if (twoNumbers && (ownMark(column) ?? this.usualMark) === undefined && !(this.pointIsSafe && !comma))
      throw new AmbiguousValue(twoNumbers.place, name, twoNumbers.text, "--decimal");
    const mark = this.markOf(column);
    const isDoubtful = this.commaIsDoubtful(column);
    const example = column.unsettledNumbers.first ?? (isDoubtful ? comma : undefined);
    const reading = example && readNumber(example.text.trim(), mark);
    // A mark read as the decimal one agrees with the evidence. One read as a thousands separator needs a warning.
    if (example && reading && (isDoubtful || !reading.fractional)) {
      this.settings.warn(
        `${example.place}: ${excerpt(example.text)} in column ${excerpt(name)} is read as ${reading.text}, with a ` +
          `decimal ${mark}. If that is wrong, give --decimal, or make the column a STRING.`,
      );
    }
    return mark;
  }

  private settleOrders({ dateEvidence }: ScalarEvidence, name: string): Conventions["dateOrders"] {
    // With no ambiguous date, every order gives the same days.
    const orders = { ...givenConventions({ dateOrder: this.settings.dateOrder ?? "dmy" }).dateOrders };
    for (const [separator, { open, first, unsettled }] of dateEvidence.orders) {
      if (dateEvidence.lacksCenturies) throw new AmbiguousValue(first.place, name, first.text, "--date-order");
      const order = theOnly(open) ?? this.usualOrder(separator);
      if (order) orders[separator] = order;
      if (unsettled.first === undefined) continue;
      const { place, text } = unsettled.first;
      if (order === undefined) throw new AmbiguousValue(place, name, text, "--date-order");
      this.settings.warn(
        `${place}: ${excerpt(text)} in column ${excerpt(name)} is read with the ${order === "dmy" ? "day" : "month"} ` +
          `first, like the dates of another ${open.length === 1 ? "file" : "column"}. If that is wrong, ` +
          `${open.length === 1 ? "load the file by itself with" : "make the column a STRING, or give"} --date-order.`,
      );
    }
    return orders;
  }

  private usualOrder(separator: string): DateOrder | undefined {
    if (!this.usualOrders.has(separator)) {
      const proven = this.withoutWords.map(({ dateEvidence: { orders, lacksCenturies } }) =>
        lacksCenturies ? undefined : theOnly(orders.get(separator)?.open ?? []),
      );
      this.usualOrders.set(separator, theOnly(proven));
    }
    return this.usualOrders.get(separator);
  }

  /** Between commas, "1,2" may as well be a list. And "1.100.200" has no decimal comma to show. */
  private provenMark({ marks, numbers, examples }: ScalarEvidence): DecimalMark | undefined {
    if (marks.length > 1 || numbers === 0 || marks[0].evidence.areCodes) return undefined;
    const allowsComma = !POINT_DIALECTS.includes(this.dialect) && examples.comma !== undefined;
    return marks[0].mark === "point" || allowsComma ? marks[0].mark : undefined;
  }
}

function ownMark({ marks }: ScalarEvidence): DecimalMark | undefined {
  return marks.length === 1 ? marks[0].mark : undefined;
}

function theOnly<T>(values: readonly (T | undefined)[]): T | undefined {
  const distinct = [...new Set(values)].filter((value) => value !== undefined);
  return distinct.length === 1 ? distinct[0] : undefined;
}
