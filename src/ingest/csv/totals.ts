// Looks for a row of totals, which would double a sum: by its label, or at the foot of a small file by its numbers.

import { type Cells, excerpt } from "../text/cells.js";
import { readNumber } from "../values/numbers.js";

/** A field that is this, in any case, labels a row of totals wherever the row is. */
export const TOTAL_LABEL = "(?:grand |overall |sub[- ]?)?totals?(?: ?:| \\(.*\\))?";
const ANYWHERE = new RegExp(`^${TOTAL_LABEL}$`, "i");
/** These are as often data, so they count only at the foot of a file, or in a row that leaves a field empty. */
const OTHER_LABEL =
  /^(?:sum|(?:zwischen|end)?summe|gesamt(?:summe|ergebnis|betrag)?|insgesamt|(?:sub|eind)?totaa?l[ei]?|totalt|total g[ée]n?[ée]?ral|somme|suma|summa|razem|celkem|toplam|yhteensä|összesen|итого|всего|[合总總総小][计計]|합계) ?:?$/i;
/** "Total sales" and "Europe total" count only in a row that leaves a field empty, unlike "Total Recall". */
const IN_SPARSE_ROW = /^[*\s]*(?:grand |sub-?)?totals?\b|\btotals?:?$|^\S.* ergebnis$/i;
/** Parts of the labels that are looked for above the foot. A search of the bytes costs far less than a look at each field. */
const STEMS = ["otal", "OTAL", "umme", "rgebnis"];
const FOOT_ROWS = 3;
const MAX_SUMMED_CELLS = 50_000;

interface Row {
  readonly cells: Cells;
  readonly first: number;
}

export class TotalsFinder {
  private found: string | undefined;
  /** Every row of a small file. */
  private all: Row[] = [];
  private foot: { readonly texts: string[]; readonly place: string }[] = [];
  private count = 0;

  constructor(private readonly width: number) {}

  /** Takes the first cell of each row of data in a chunk of the file. */
  add(cells: Cells, rows: Int32Array): void {
    if (this.width === 1 || this.found !== undefined || rows.length === 0) return;
    this.count += rows.length;
    const isSmall = this.count <= FOOT_ROWS || this.count * this.width <= MAX_SUMMED_CELLS;
    const kept = isSmall ? cells.lasting() : undefined;
    this.all = kept ? [...this.all, ...Array.from(rows, (first) => ({ cells: kept, first }))] : [];
    for (const first of rows.subarray(-FOOT_ROWS))
      this.foot.push({ texts: this.textsOf({ cells, first }), place: cells.place(first) });
    this.foot = this.foot.slice(-FOOT_ROWS);
    const labelled = STEMS.flatMap((stem) => this.findLabel(cells, rows, stem) ?? []);
    if (labelled.length === 0) return;
    const cell = Math.min(...labelled);
    this.found = totalsNote(cells.place(cell), cells.text(cell));
  }

  /** What there is to say, once the whole file has been added. */
  warning(): string | undefined {
    if (this.found !== undefined) return this.found;
    const { all, foot } = this;
    for (const [i, { texts, place }] of foot.entries()) {
      const isSparse = texts.includes("");
      const label =
        texts.find((text) => OTHER_LABEL.test(text) || (isSparse && IN_SPARSE_ROW.test(text))) ??
        (all.length > 0 ? sumIn(texts, all.slice(0, i - foot.length)) : undefined);
      if (label !== undefined) return totalsNote(place, label);
    }
    return undefined;
  }

  private textsOf({ cells, first }: Row): string[] {
    return Array.from({ length: this.width }, (_, i) => cells.text(first + i).trim());
  }

  private findLabel(cells: Cells, rows: Int32Array, stem: string): number | undefined {
    const { starts, ends } = cells;
    let at = cells.find(stem);
    for (let row = 0; row < rows.length && at >= 0; row++) {
      const [first, end] = [rows[row], rows[row] + this.width];
      if (at >= ends[end - 1]) continue;
      let isSparse = false;
      for (let cell = first; cell < end; cell++) isSparse ||= starts[cell] === ends[cell];
      for (let cell = first; cell < end && at >= 0; cell++) {
        if (at >= ends[cell]) continue;
        const text = cells.text(cell).trim();
        if (ANYWHERE.test(text) || (isSparse && (IN_SPARSE_ROW.test(text) || OTHER_LABEL.test(text)))) return cell;
        at = cells.find(stem, ends[cell]);
      }
    }
    return undefined;
  }
}

/**
 * Finds a number in the row that is the sum of those above it. Small sums come about by chance, so the sum must have
 * three digits other than 0, or the row must leave empty a field that all others fill.
 */
function sumIn(texts: readonly string[], above: readonly Row[]): string | undefined {
  const valuesAt = (column: number): string[] => above.map(({ cells, first }) => cells.text(first + column).trim());
  const standsApart = texts.some((text, column) => text === "" && !valuesAt(column).includes(""));
  return texts.find((text, column) =>
    (["point", "comma"] as const).some((mark) => {
      const read = (written: string): number => (written === "" ? 0 : Number(readNumber(written, mark)?.text));
      const total = read(text);
      if (!total || !(standsApart || text.replace(/\D|0/g, "").length > 2)) return false;
      const terms = valuesAt(column)
        .map(read)
        .filter((term) => term !== 0);
      const sum = terms.reduce((a, b) => a + b, 0);
      return terms.length > 1 && Math.abs(sum - total) <= Math.abs(total) * 1e-12;
    }),
  );
}

export function totalsNote(place: string, label: string): string {
  return `${place}: the row with ${excerpt(label)} may hold totals. It is loaded as data, like the others.`;
}
