// The public view of the feature table, without the checks that the library runs on it.

import { FEATURES } from "./known-features.js";

/** A capability that a table's protocol can demand of engines, such as "deletionVectors". */
export interface TableFeature {
  /** As a protocol action lists it. */
  readonly name: string;
  /** Preview names, which mean the same. */
  readonly aliases: readonly string[];
  /** Whether readers must know it, as well as writers. */
  readonly reader: boolean;
  /** What deltalog can do with a table that has it. "write" includes reading. */
  readonly support: "write" | "read" | "none";
}

/** Every table feature that deltalog knows. */
export const TABLE_FEATURES: readonly TableFeature[] = FEATURES.map(({ name, aliases = [], reader, support }) => ({
  name,
  aliases: [...aliases],
  reader,
  support,
}));
