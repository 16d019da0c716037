// What the server tells its own page. None of it is public. Every value from the table arrives as text.

import type { TrailView } from "../display/blame-views.js";
import type { Advice, CommitView, Facts, Paged, Sheet } from "../display/views.js";

export interface Status {
  /** Changes whenever an answer about the history may have. */
  readonly revision: string;
  readonly name: string;
  readonly location: string;
  readonly timeZone: string;
  readonly latest: number;
  readonly partitionColumns: readonly string[];
  /** False while only the newest commits have been read. */
  readonly isComplete: boolean;
  /** Why the earlier commits could not be read. */
  readonly problem?: string;
}

export interface Size {
  readonly files: number;
  readonly bytes: number;
  readonly rows?: number;
  readonly partitions: number;
}

export interface Point {
  readonly version: number;
  readonly time: string;
  readonly rows?: number;
  readonly bytes?: number;
  readonly isFlagged: boolean;
}

export interface Overview {
  readonly size?: Size;
  readonly commits: number;
  readonly points: readonly Point[];
  /** The latest flagged commits that have not been mended. */
  readonly alerts: readonly CommitView[];
  readonly kinds: readonly (readonly [kind: string, title: string])[];
}

export interface CommitPage extends Paged {
  /** `marks` has a digit for each cell, an index into MARKS. */
  readonly commits: readonly (CommitView & { readonly marks: string; readonly isKnown: boolean })[];
  readonly cells: readonly { readonly first: string; readonly last: string; readonly count: number }[];
}

export interface VersionSummary {
  /** Absent if only a checkpoint is left of this version. */
  readonly commit?: CommitView;
  /** Absent if the version cannot be rebuilt. */
  readonly size?: Size;
  readonly changesRows?: boolean;
  readonly effects: Facts;
  readonly recorded: Facts;
  readonly changes: Sheet;
}

export interface Definition {
  readonly columns: Sheet;
  readonly facts: Facts;
  readonly properties: Facts;
}

export interface ActionPage extends Paged {
  readonly actions: readonly { readonly kind: string; readonly gist: string; readonly text: string }[];
}

export interface DifferenceView {
  readonly effects: Facts;
  readonly changes: Sheet;
}

export interface Health {
  readonly readable: string;
  readonly findings: readonly { readonly title: string; readonly value: string; readonly advice: string }[];
}

export interface ErrorView {
  readonly code: string;
  readonly message: string;
}

/** One table of a folder or catalog. It has only a name until its log has been read. */
export interface TableLine {
  readonly name: string;
  readonly version?: number;
  readonly size?: Size;
  /** The latest. */
  readonly commit?: CommitView;
  /** How many flagged commits are not mended, and the latest of them. */
  readonly alerts: number;
  readonly alert?: CommitView;
  /** False while some of its commits are still to be read. */
  readonly isChecked: boolean;
  readonly problem?: ErrorView;
}

export interface TablePage extends Paged {
  readonly location: string;
  readonly timeZone: string;
  readonly tables: readonly TableLine[];
  /** Of all the tables, whatever the filter. */
  readonly counts: Readonly<Record<"all" | "flagged" | "broken" | "checked", number>>;
  /** True until the first search for tables has ended. */
  readonly isSearching: boolean;
  /** Why the last search failed. */
  readonly problem?: string;
}

/** Only a server of many tables has this route. Its others take the parameter "table". */
export interface ListRoutes {
  tables: TablePage;
}

/** The answer of each route under /api/. */
export interface Routes {
  status: Status;
  overview: Overview;
  commits: CommitPage;
  health: Health;
  summary: VersionSummary;
  advice: Advice;
  definition: Definition;
  partitions: Sheet;
  files: Sheet;
  actions: ActionPage;
  rows: Sheet;
  blame: TrailView;
  difference: DifferenceView;
  "partition-difference": Sheet;
  "file-difference": Sheet;
  "row-difference": Sheet;
}
