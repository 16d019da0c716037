// Checking a table's log and files against each other. Damage is reported, never thrown.

import { UnsupportedError } from "../../../common/errors.js";
import type { AddFile } from "../../../log/actions.js";
import { DeltaLog } from "../../../log/delta-log.js";
import { checksumName, LOG_FOLDER } from "../../../log/segment/names.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { aBoolean, aFunction, aSignal, checkOptions, type OptionChecks } from "../../options.js";
import type { Progress } from "../change.js";
import { dataPathTest, outsideNestedTables, takeInventory, type Inventory } from "../vacuum/inventory.js";
import { References } from "../vacuum/references.js";
import { checkDependents } from "./dependents.js";
import { checkFiles } from "./files.js";
import { checkLog, damageOf, logPath } from "./log.js";
import { error, warning, type VerifyProblem } from "./problems.js";

export type { VerifyProblem } from "./problems.js";

/** The options of `table.verify`. */
export interface VerifyOptions {
  /** Also read every row, to check that files decode and that their statistics hold; and read every checkpoint. */
  readonly deep?: boolean;
  /** Stops the check, which then fails with `ABORTED`. */
  readonly signal?: AbortSignal;
  /** Gets the data files checked so far, with their bytes and, in a deep check, their rows. */
  readonly onProgress?: (progress: Progress) => void;
}

/** What `table.verify` found. Damage is reported here, and not thrown. */
export interface VerifyReport {
  /** True if no problem is an error. */
  readonly ok: boolean;
  /** The version whose files were checked. Undefined if the log is too damaged to give its files. */
  readonly version: number | undefined;
  /** Errors first. */
  readonly problems: readonly VerifyProblem[];
  /** `rows` is 0 unless the check was deep. */
  readonly checked: {
    /** How many commit files were looked at. */
    readonly commits: number;
    /** How many checkpoints were looked at. */
    readonly checkpoints: number;
  } & Progress;
}

export const verifyChecks: OptionChecks<VerifyOptions> = { deep: aBoolean, signal: aSignal, onProgress: aFunction };

/** Throws only if there is no table, it needs a feature that we lack, or its store fails to give the log. */
export async function verify(log: DeltaLog, options: VerifyOptions = {}): Promise<VerifyReport> {
  checkOptions("verify", options, verifyChecks);
  const { deep = false, signal, onProgress } = options;
  const { folder } = log;
  const opened = await openAfresh(log);
  // Listed before the commits are read, so that a file committed meanwhile is not taken for an orphan.
  const inventory: Inventory = folder.storage.list ? await takeInventory(folder, signal) : new Map();
  const named = new References(folder, inventory);
  const { problems: inLog, commits, checkpoints } = await checkLog(log, { deep, signal, named });
  const isLogSound = inLog.every(({ severity }) => severity === "warning");

  let progress: Progress = { files: 0, bytes: 0, rows: 0 };
  const onChecked = (file: AddFile, rows: number): void => {
    progress = { files: progress.files + 1, bytes: progress.bytes + file.size, rows: progress.rows + rows };
    onProgress?.(progress);
  };
  let others: VerifyProblem[];
  if ("code" in opened) others = isLogSound || opened.code === "CHECKSUM_MISMATCH" ? [opened] : [];
  else {
    others = await checkFiles(log, opened, { deep, signal, inventory, onChecked });
    others = others.concat(await checkDependents(folder, opened, inventory, signal));
    // Any file might belong to the part of the log that is lost.
    if (isLogSound) others = others.concat(await findOrphans(log, opened, inventory, named));
  }

  const all = [...inLog, ...others];
  const errors = all.filter(({ severity }) => severity === "error");
  return {
    ok: errors.length === 0,
    version: "code" in opened ? undefined : opened.version,
    problems: [...errors, ...all.filter(({ severity }) => severity === "warning")],
    checked: { commits, checkpoints, ...progress },
  };
}

/** The latest version as a new reader finds it. What a handle remembers would hide damage done since it was opened. */
async function openAfresh({ folder, context, timeZone, now, catalog }: DeltaLog): Promise<TableState | VerifyProblem> {
  let state: TableState | undefined;
  try {
    state = await new DeltaLog({ folder, codec: context.codec, timeZone, now, catalog }).at({});
    await state.files();
    // Read now, so that a bad value is reported and does not stop the checks that use it.
    const { config } = state;
    void [config.mappingMode, config.statsColumns, config.indexedColumns, config.symlinkManifests];
    return state;
  } catch (failure) {
    const { code, message } = damageOf(failure);
    if (code === "TABLE_NOT_FOUND" || failure instanceof UnsupportedError) throw failure;
    if (state && code === "CHECKSUM_MISMATCH")
      return error("CHECKSUM_MISMATCH", logPath(checksumName(state.version)), message);
    return error("UNREADABLE_TABLE", LOG_FOLDER, message);
  }
}

async function findOrphans(
  { folder }: DeltaLog,
  state: TableState,
  inventory: Inventory,
  named: References,
): Promise<VerifyProblem[]> {
  await named.add(await state.files());
  await named.add(await state.tombstones());
  const isDataPath = dataPathTest(state);
  const unnamed = await named.exclude([...inventory.values()].filter(({ path }) => isDataPath(path, false)));
  const message =
    "The log does not name it. A write may be running or may have failed; vacuum deletes it once it is old.";
  return (await outsideNestedTables(folder, inventory, unnamed)).map(({ path }) =>
    warning("ORPHAN_FILE", path, message),
  );
}
