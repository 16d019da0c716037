// Commits, tables of text and advice, ready to be shown on a page or in a terminal.

export interface CommitView {
  readonly version: number;
  readonly time: string;
  readonly title: string;
  readonly summary: string;
  readonly note?: string;
  readonly warning?: string;
  /** What put a flagged commit right, such as "undone by version 7". */
  readonly mend?: string;
  readonly rowChange?: number;
}

/** What a commit did to a partition. Where a cell holds several partitions, it shows the first of these that applies. */
export const MARKS = ["dropped", "replaced", "added", "appended", "compacted", "touched", "kept", "absent"] as const;

export type Mark = (typeof MARKS)[number];

export interface Paged {
  readonly offset: number;
  readonly pageSize: number;
  /** Undefined when counting would mean reading everything. */
  readonly total?: number;
  readonly hasMore: boolean;
}

/** The status badge of a row. */
export type Tone = Mark | "inserted" | "deleted" | "held" | "removed" | "before" | "after" | "missing";

export interface SheetRow {
  readonly cells: readonly (string | null)[];
  /** Shown as a word before the cells. */
  readonly tone?: Tone;
  /** Indexes of the cells to emphasise. */
  readonly changed?: readonly number[];
  /** Shown when the row is opened. */
  readonly details?: Sheet;
}

export interface SheetColumn {
  readonly title: string;
  readonly hint?: string;
  /** Aligned to the right. */
  readonly isNumeric?: boolean;
}

export const numericColumn = (title: string): SheetColumn => ({ title, isNumeric: true });

/** A table of text cells. */
export interface Sheet {
  readonly columns: readonly SheetColumn[];
  readonly rows: readonly SheetRow[];
  readonly page?: Paged;
  readonly note?: string;
}

export type Facts = readonly (readonly [name: string, value: string])[];

export interface Advice {
  readonly verdict: "restorable" | "partly" | "resolved" | "blocked";
  readonly headline: string;
  readonly details: readonly string[];
  readonly commands: readonly string[];
  /** The later versions that stand in the way of an undo. */
  readonly obstacles?: readonly number[];
}
