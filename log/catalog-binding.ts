// What a log knows of the catalog through which its table was opened by name.

import { UnsupportedError } from "../common/errors.js";
import type { Actions, Properties, Protocol } from "./actions.js";
import { hasFeature } from "./features/check.js";
import type { TableDefinition } from "./metadata/definition.js";
import type { LogFolder } from "./segment/log-folder.js";

export interface ProposedCommit {
  readonly version: number;
  readonly bytes: Uint8Array;
  readonly actions: Pick<Actions, "commitInfo" | "domains">;
  /** Undefined for the commit that creates the table. */
  readonly before: TableDefinition | undefined;
  readonly after: TableDefinition;
}

/** The log of a catalog-managed table, in which the catalog and not the store decides which commits count. */
export interface ManagedLog extends LogFolder {
  /** True if the catalog ratified the commit, false if another writer has the version. */
  commit(proposed: ProposedCommit): Promise<boolean>;
  /** Copies the ratified commits up to a version into the log folder. */
  publishUpTo(version: number): Promise<void>;
}

export interface CatalogBinding {
  /** The table's name as a location: "uc://catalog.schema.table". */
  readonly address: string;
  readonly managedLog?: ManagedLog;
  /** The properties and features that the catalog demands of the table, if it is yet to be created. */
  readonly requiredProperties?: Properties;
  /** Takes the name for a table whose first commit the store is about to decide. If it fails, nothing is committed. */
  beforeCreate?(commit: ProposedCommit): Promise<void>;
  /** Tells the catalog of a commit that the store decided. The commit stands whatever happens here. */
  afterCommit?(commit: ProposedCommit): Promise<void>;
}

/** A catalog-managed table must be reached through its catalog, which alone knows its latest commits. */
export function assertReachable(protocol: Protocol, log: LogFolder, action: "read" | "write"): void {
  if (log.isManaged || !hasFeature(protocol, "catalogManaged")) return;
  const feature = protocol.readerFeatures?.find((name) => name.startsWith("catalog")) ?? "catalogManaged";
  throw new UnsupportedError(
    action === "read" ? "DELTA_UNSUPPORTED_FEATURES_FOR_READ" : "DELTA_UNSUPPORTED_FEATURES_FOR_WRITE",
    `deltalog cannot ${action} a table with the feature "${feature}" by its path, since only the catalog knows its ` +
      "latest commits. Use its name instead: uc://catalog.schema.table",
  );
}
