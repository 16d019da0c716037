// What the values of one column, or one field inside it, say about its type and how it is written, in the files of one
// dialect. Each way of reading the column stays open until a value rules it out.

import type { DataType } from "../../../log/schema/types.js";
import type { DecimalMark } from "../options.js";
import { BOOLEAN, type Cells, NUMBER, SCALAR_KINDS, STRING } from "../text/cells.js";
import { packOrders, PlainDate } from "../values/dates.js";
import { FRAGILE_VERSION, PlainNumber, readNumber } from "../values/numbers.js";
import { type ConventionFlags, meansNull } from "../values/scalars.js";
import { DateEvidence } from "./date-evidence.js";
import { type Example, exampleOf, UnsettledValues } from "./examples.js";
import { NumberEvidence } from "./number-evidence.js";
import { lastRun, type ValueRun } from "./value-run.js";

/** A CSV file's dialect is its delimiter. These are the others. */
export const JSON_DIALECT = "json";
export const FOLDER_DIALECT = "folder";
export const SHEET_DIALECT = "sheet";
/** The dialects in which 1.234 is a fraction: comma-separated files, and everything that is not CSV. */
export const POINT_DIALECTS = [",", JSON_DIALECT, FOLDER_DIALECT, SHEET_DIALECT];

/** Points or commas that may as well be something other than marks between thousands. */
const MAYBE_THOUSANDS = /^\D?[1-9]\d{0,2}(?:,\d{3}|(?:\.\d{3})+)\D?$/;

/** 6.1.7601 would be a date in a far year. 9999 is left out, as it often means "never". */
const BUILD_NUMBER = /^\d\d?\.\d\.(?!1[5-9]|2[01]|9999)\d{4}$/;

/** After this many values that are nothing but text, the rest of the column is not looked at. */
const ENOUGH_WORDS = 20;

/** In values. */
const SHORT_RUN = 4;
const MAX_WAIT = 256;

const plainNumber = new PlainNumber();
const plainDate = new PlainDate();

export class ScalarEvidence {
  numbers = 0;
  dates = 0;
  booleans = 0;
  words = 0;
  /** The decimal marks under which every value so far can be read. */
  marks: { readonly mark: DecimalMark; readonly evidence: NumberEvidence }[];
  readonly unsettledNumbers = new UnsettledValues();
  readonly dateEvidence: DateEvidence;
  /** The first value of each kind that a message may need to show. */
  readonly examples: Partial<Record<"word" | "twoNumbers" | "comma", Example>> = {};
  private readonly prefersPoint: boolean;

  constructor(
    options: ConventionFlags,
    readonly dialect: string,
    /** In a column of known type, a JSON string may be any spelling of a value. Otherwise digits in one stay text. */
    private readonly isTyped: boolean,
    private readonly holdsVersions: boolean,
  ) {
    const marks = options.decimal ? [options.decimal] : (["point", "comma"] as const);
    this.marks = marks.map((mark) => ({ mark, evidence: new NumberEvidence() }));
    this.dateEvidence = new DateEvidence(options.dateOrder);
    this.prefersPoint = POINT_DIALECTS.includes(dialect);
  }

  /** Takes in those of the cells that hold a scalar. The kernel sums up the runs of plain values between the others. */
  addAll(cells: Cells, values: Int32Array): void {
    const workspace = this.holdsVersions || this.hasSeenEnough ? undefined : cells.workspace;
    workspace?.putList(values);
    let nextTry = 0;
    let wait = 0;
    for (let i = 0; i < values.length && !this.hasSeenEnough; i++) {
      if (workspace && i >= nextTry) {
        const { marks, isTyped } = this;
        const point = marks[0].mark === "point" ? 46 : 44;
        const orders = packOrders((separator) => this.dateEvidence.settledOrder(separator, cells));
        const mayBeDouble = marks.some(({ evidence }) => evidence.mayBeDouble);
        const end = workspace.kernels.summarize(
          i,
          values.length,
          point,
          orders,
          marks.length === 1,
          isTyped,
          mayBeDouble,
        );
        if (end > i) this.addRun(lastRun(workspace), cells);
        // Where runs are short, the kernel is asked less and less often.
        wait = end - i < SHORT_RUN ? Math.min(2 * wait + 1, MAX_WAIT) : 0;
        nextTry = end + wait;
        i = end;
      }
      if (i < values.length && (1 << cells.kinds[values[i]]) & SCALAR_KINDS) this.add(cells, values[i]);
    }
  }

  private get hasSeenEnough(): boolean {
    return this.words > ENOUGH_WORDS && !this.isTyped;
  }

  private addRun(run: ValueRun, cells: Cells): void {
    this.numbers += run.numbers;
    this.dates += run.dates;
    this.booleans += run.booleans;
    this.dateEvidence.hasTime ||= run.hasTime;
    if (run.showsMark) this.unsettledNumbers.settle(cells);
    if (run.numbers > 0) for (const { evidence } of this.marks) evidence.addRun(run);
  }

  private add(cells: Cells, cell: number): void {
    const { bytes, kinds } = cells;
    const [kind, start, end] = [kinds[cell], cells.starts[cell], cells.ends[cell]];
    if (kind === BOOLEAN) {
      this.booleans++;
    } else if (kind === NUMBER) {
      this.addJsonNumber(cells, cell);
    } else if (this.holdsVersions && FRAGILE_VERSION.test(cells.text(cell))) {
      this.words++;
    } else if (plainDate.read(bytes, start, end)) {
      this.dates++;
      this.dateEvidence.hasTime ||= plainDate.hasTime;
    } else if (kind >= STRING && !this.isTyped) {
      const text = cells.text(cell);
      if (this.dateEvidence.has(text, cells)) this.dates++;
      else if (/^(?:NaN|-?Infinity)$/.test(text)) this.addNumber(text, cells, cell);
      else if (/^\d*$/.test(text) || !this.addDate(text, cells, cell)) this.addWord(cells, cell);
    } else if (!this.addPlainNumber(cells, start, end)) {
      const text = cells.text(cell).trim();
      if (meansNull(text)) return;
      if (this.dateEvidence.has(text, cells)) this.dates++;
      else if (/^(?:true|false)$/i.test(text)) this.booleans++;
      else if (!this.addNumber(text, cells, cell) && !this.addDate(text, cells, cell)) this.addWord(cells, cell);
    }
  }

  private addJsonNumber(cells: Cells, cell: number): void {
    this.numbers++;
    const isPlain = plainNumber.read(cells.bytes, cells.starts[cell], cells.ends[cell], 46);
    const number = isPlain ? undefined : readNumber(cells.text(cell), "point");
    if (!isPlain && !number) this.addWord(cells, cell);
    for (const { evidence } of this.marks) {
      if (isPlain) evidence.addPlain(plainNumber);
      else if (number) evidence.add({ ...number, fractional: number.fractional || number.doubtful, doubtful: false });
    }
  }

  private addPlainNumber(cells: Cells, start: number, end: number): boolean {
    const { marks, prefersPoint } = this;
    if (!plainNumber.read(cells.bytes, start, end, marks[0].mark === "point" ? 46 : 44)) return false;
    if (marks.length > 1 && plainNumber.scale > 0) {
      const mayBeThousands =
        plainNumber.scale === 3 && plainNumber.wholeDigits <= 3 && Math.abs(plainNumber.unscaled) >= 1000;
      if (prefersPoint || !mayBeThousands) marks.length = 1;
      else if (this.examples.twoNumbers === undefined) return false;
      else {
        marks[0].evidence.addPlain(plainNumber);
        marks[1].evidence.addPlain({ wholeDigits: plainNumber.wholeDigits + 3, scale: 0 });
        this.numbers++;
        return true;
      }
    }
    if (plainNumber.scale > 0) this.unsettledNumbers.settle(cells);
    for (const { evidence } of marks) evidence.addPlain(plainNumber);
    this.numbers++;
    return true;
  }

  private addNumber(text: string, cells: Cells, cell: number): boolean {
    const readings = this.marks.flatMap((open) => {
      const number = readNumber(text, open.mark);
      return number ? [{ open, number }] : [];
    });
    if (readings.length === 0) return false;
    if (readings.length > 1 && readings[0].number.text !== readings[1].number.text) {
      if (this.prefersPoint && text.includes(".")) readings.length = 1;
      else this.keep("twoNumbers", cells, cell);
    }
    if (text.includes(",")) this.keep("comma", cells, cell);
    if (MAYBE_THOUSANDS.test(text) && (readings.length > 1 || !readings[0].number.fractional))
      this.unsettledNumbers.addAmbiguous(cells, cell);
    else if (/[.,]/.test(text)) this.unsettledNumbers.settle(cells);
    for (const { open, number } of readings) open.evidence.add(number);
    this.marks = readings.map(({ open }) => open);
    this.numbers++;
    return true;
  }

  private addDate(text: string, cells: Cells, cell: number): boolean {
    if (!this.isTyped && BUILD_NUMBER.test(text)) return false;
    const isDate = this.dateEvidence.add(text, cells, cell);
    if (isDate) this.dates++;
    return isDate;
  }

  private addWord(cells: Cells, cell: number): void {
    this.words++;
    this.keep("word", cells, cell);
  }

  private keep(kind: keyof ScalarEvidence["examples"], cells: Cells, cell: number): void {
    this.examples[kind] ??= exampleOf(cells, cell);
  }
}

/** The type that every value fits, if there is one besides string. Each part is read under its own decimal mark. */
export function inferScalarType(
  parts: readonly ScalarEvidence[],
  markOf: (part: ScalarEvidence) => DecimalMark,
): DataType | undefined {
  const kinds = (["words", "numbers", "dates", "booleans"] as const).filter((kind) =>
    parts.some((part) => part[kind] > 0),
  );
  if (kinds.length !== 1 || kinds[0] === "words") return undefined;
  if (kinds[0] === "booleans") return "boolean";
  if (kinds[0] === "dates") {
    if (parts.some(({ dateEvidence }) => dateEvidence.lacksCenturies)) return undefined;
    return parts.some(({ dateEvidence }) => dateEvidence.hasTime) ? "timestamp" : "date";
  }
  const numbers = parts.flatMap((part) => part.marks.find(({ mark }) => mark === markOf(part))?.evidence ?? []);
  return numbers.length === parts.length ? NumberEvidence.combine(numbers).type() : undefined;
}
