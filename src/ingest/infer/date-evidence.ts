// What a column's dates say about the order of day and month. 01/31/2026 says nothing about 02.03.2026, so each
// separator has evidence of its own.

import { parseTimestamp } from "../../../log/values/datetime.js";
import type { DateOrder } from "../options.js";
import type { Cells } from "../text/cells.js";
import { isoDateTime, separatorOf } from "../values/dates.js";
import { type Example, exampleOf, UnsettledValues } from "./examples.js";

interface OrderEvidence {
  /** The orders under which every date so far can be read. */
  open: readonly DateOrder[];
  /** The first date that has its day and month as numbers. */
  readonly first: Example;
  readonly unsettled: UnsettledValues;
}

const MAX_REMEMBERED = 5000;

export class DateEvidence {
  /** By separator. */
  readonly orders = new Map<string, OrderEvidence>();
  hasTime = false;
  /** Some dates have no century, so that the year may come first too. */
  lacksCenturies = false;
  /** Dates are slow to parse, and mostly repeat. These are one file's. */
  private readonly seen = new Set<string>();
  private file: string | undefined;
  private readonly possible: readonly DateOrder[];

  constructor(private readonly given: DateOrder | undefined) {
    this.possible = given ? [given] : ["dmy", "mdy"];
  }

  /** Whether this very text has been added from this file. */
  has(text: string, { origin }: Cells): boolean {
    return origin.name === this.file && this.seen.has(text);
  }

  /** The order under a separator, once no further date in the file of these cells can tell more about it. */
  settledOrder(separator: string, cells: Cells): DateOrder | undefined {
    const evidence = this.orders.get(separator);
    return (
      this.given ??
      (evidence?.open.length === 1 && evidence.unsettled.isSettledIn(cells) ? evidence.open[0] : undefined)
    );
  }

  /** False if the text is not a date under any order that is still open. */
  add(text: string, cells: Cells, cell: number): boolean {
    const separator = separatorOf(text);
    let evidence = this.orders.get(separator);
    const open = evidence?.open ?? this.possible;
    const readings = (evidence?.unsettled.isSettledIn(cells) ? open : this.possible).flatMap((order) => {
      const date = isoDateTime(text, order);
      return date && parseTimestamp(date.iso, "UTC", true) !== undefined ? [{ order, date }] : [];
    });
    const fitting = readings.filter(({ order }) => open.includes(order));
    if (fitting.length === 0) return false;
    const [{ date }] = fitting;
    if (date.needsOrder && this.given === undefined) {
      evidence ??= { open, first: exampleOf(cells, cell), unsettled: new UnsettledValues() };
      this.orders.set(separator, evidence);
      evidence.open = fitting.map(({ order }) => order);
      if (readings.length === 1) evidence.unsettled.settle(cells);
      else if (readings[0].date.iso !== readings[1].date.iso) evidence.unsettled.addAmbiguous(cells, cell);
    }
    if (cells.origin.name !== this.file) this.seen.clear();
    this.file = cells.origin.name;
    if (this.seen.size < MAX_REMEMBERED) this.seen.add(text);
    this.hasTime ||= date.hasTime;
    this.lacksCenturies ||= date.doubtful && this.given === undefined;
    return true;
  }
}
