// A version's definition and size, the table's health, and which versions can still be read.

import { CorruptTableError } from "../../common/errors.js";
import type { Properties, Protocol } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { fileKey } from "../../log/files/file-set.js";
import type { StructType } from "../../log/schema/types.js";
import { completeCheckpoints, type LogFile } from "../../log/segment/names.js";
import type { TableState } from "../../log/segment/table-state.js";
import { takeInventory, type Inventory } from "../operations/vacuum/inventory.js";
import { planVacuum } from "../operations/vacuum/plan.js";
import { aSignal, checkOptions } from "../options.js";
import { stateAt, versionChecks, type VersionOptions } from "../scan/time-travel.js";
import type { Totals } from "./live-files.js";
import { missingFiles } from "./missing-files.js";
import { ifPossible, readEach } from "./replay.js";

/** The options of `table.describe`. */
export interface DescribeOptions extends VersionOptions {
  /** Stops the work, which then fails with `ABORTED`. */
  readonly signal?: AbortSignal;
}

/** What `table.describe` finds: one version's definition and size, and the state of the table around it. */
export interface TableDescription {
  /** The version described: the latest, unless the options chose another. */
  readonly version: number;
  /** Undefined if the version's commit file has been cleaned up. */
  readonly timestamp: Date | undefined;
  /** The table's unique id, which differs for a table made again in the same place. */
  readonly id: string;
  /** The name in the table's metadata, if it was given one. */
  readonly name: string | undefined;
  /** The table's comment, if it has one. */
  readonly description: string | undefined;
  /** All columns, the partition columns included. */
  readonly schema: StructType;
  /** Their names, in order. Empty if the table is not partitioned. */
  readonly partitionColumns: readonly string[];
  /** The properties that are set. Defaults are not listed. */
  readonly properties: Properties;
  /** What an engine must support to read and to write this version. */
  readonly protocol: Protocol;
  /** How many data files this version has. Those that only earlier versions need do not count. */
  readonly files: number;
  /** The size of those files, as stored. */
  readonly bytes: number;
  /** Undefined when a file has no row count in the log. */
  readonly rows: number | undefined;
  /** How many partitions hold files. 0 if the table is not partitioned. */
  readonly partitions: number;
  /** The versions whose log and data files all still exist, as inclusive ranges, oldest first. */
  readonly readableVersions: readonly {
    /** The oldest version of the range. */
    readonly from: number;
    /** The newest, which is readable too. */
    readonly to: number;
  }[];
  /** Whether an optimize, a vacuum or a checkpoint would help. */
  readonly health: {
    /** Files under 16 MiB that share their partition with another such file. */
    readonly smallFiles: number;
    /** Rows that deletion vectors hide, which still take space. */
    readonly deletedRows: number;
    /** What a vacuum would free now. Undefined if the table cannot be vacuumed from here. */
    readonly vacuumBytes: number | undefined;
    /** The commits that a reader of this version must replay. */
    readonly commitsSinceCheckpoint: number;
  };
}

const SMALL_FILE_BYTES = 16 * 1024 * 1024;

export async function describe(log: DeltaLog, options?: DescribeOptions): Promise<TableDescription> {
  checkOptions("describe", options, { ...versionChecks, signal: aSignal });
  const { folder } = log;
  const signal = options?.signal;
  const state = await stateAt(log, options ?? {});
  const { version, metadata } = state;
  const totals = await tableTotals(state);
  const [commit] = await log.commits({ from: version, to: version });
  // The log is listed before the folder, so that every file that it names had its chance to be seen.
  const listing = await log.context.log.list();
  const vacuum = await ifPossible(() => planVacuum(log, { signal }));
  const inventory = vacuum?.inventory ?? (await ifPossible(() => takeInventory(folder, signal)));
  const checkpoint = completeCheckpoints(listing).findLast((each) => each.version <= version);
  return {
    version,
    timestamp: commit && new Date(commit.timestamp),
    id: metadata.id,
    name: metadata.name,
    description: metadata.description,
    schema: structuredClone(state.schema),
    partitionColumns: [...state.partitionColumns],
    properties: { ...metadata.configuration },
    protocol: structuredClone(state.protocol),
    ...totals,
    readableVersions: await readableVersions(log, listing, { inventory, signal }),
    health: {
      ...(await fileHealth(state)),
      vacuumBytes: vacuum?.bytes,
      commitsSinceCheckpoint: version - (checkpoint?.version ?? -1),
    },
  };
}

export async function tableTotals(state: TableState): Promise<Totals> {
  const files = await state.files();
  const partitions = state.partitionColumns.length > 0 ? (await files.groupByPartition()).length : 0;
  return { ...(await files.totals()), partitions };
}

async function fileHealth(state: TableState): Promise<{ smallFiles: number; deletedRows: number }> {
  const health = { smallFiles: 0, deletedRows: 0 };
  for (const { files } of await (await state.files()).groupByPartition()) {
    let small = 0;
    await files.forEach(({ size, deletionVector }) => {
      if (size < SMALL_FILE_BYTES) small++;
      health.deletedRows += deletionVector?.cardinality ?? 0;
    });
    if (small > 1) health.smallFiles += small;
  }
  return health;
}

/** Replays the log, keeping only the live files that are missing. A version is readable when there are none. */
async function readableVersions(
  log: DeltaLog,
  listing: readonly LogFile[],
  search: { inventory?: Inventory; signal?: AbortSignal },
): Promise<{ from: number; to: number }[]> {
  const keyOf = (file: Parameters<typeof fileKey>[0]): string => fileKey(file, log.folder);
  const starts = new Set([0, ...completeCheckpoints(listing).map(({ version }) => version)]);
  const commits = listing.filter(({ kind }) => kind === "commit");
  const readable = new Set<number>();
  let reached = -1;
  for (const start of starts) {
    if (start <= reached) continue;
    const files = await ifPossible(async () => (await log.at({ version: start })).files());
    if (!files) continue;
    const missing = new Set((await missingFiles(log.folder, files, search)).map(keyOf));
    if (missing.size === 0) readable.add(start);
    reached = start;
    const later = commits.filter(({ version }) => version > start);
    for await (const [{ version }, actions] of readEach(log, later, search.signal)) {
      if (version !== reached + 1 || actions instanceof CorruptTableError) break;
      for (const file of actions.removes) missing.delete(keyOf(file));
      for (const file of await missingFiles(log.folder, actions.adds, search)) missing.add(keyOf(file));
      if (actions.removesLast) for (const file of actions.removes) missing.delete(keyOf(file));
      if (missing.size === 0) readable.add(version);
      reached = version;
    }
  }
  const ranges: { from: number; to: number }[] = [];
  for (const version of readable) {
    const last = ranges.at(-1);
    if (last?.to === version - 1) last.to = version;
    else ranges.push({ from: version, to: version });
  }
  return ranges;
}
