// A row's trail, ready to be shown on a page or in a terminal.

import type { Sheet } from "./views.js";

/** A commit that changed matching rows, or a cut in the trail. */
export interface BlameEntryView {
  /** Undefined for a cut. */
  readonly commit?: {
    readonly version: number;
    readonly time: string;
    readonly operation?: string;
    readonly author?: string;
    readonly note?: string;
  };
  readonly headline: string;
  /** What the reader should know about the rows. */
  readonly remark?: string;
  readonly sheet?: Sheet;
}

export interface TrailView {
  readonly summary: string;
  /** Newest first. */
  readonly entries: readonly BlameEntryView[];
  readonly truncated: boolean;
}
