// What a dry run would have changed so far. Its statements see each other's work, and nobody else does.

import type { Storage } from "../../log/storage.js";
import type { BoundTable } from "./bound-table.js";

export interface RehearsedTable extends BoundTable {
  readonly isExternal: boolean;
}

export interface Rehearsal {
  /** The store as the run has left it. Nothing that is done to the result reaches the real one. */
  readonly shield: (storage: Storage) => Storage;
  /** By address, each table of a metastore that the run has opened or made, and null for each that it has dropped. */
  readonly tables: Map<string, RehearsedTable | null>;
  /** By address, true for each schema that the run has made, and false for each that it has dropped. */
  readonly schemas: Map<string, boolean>;
}
