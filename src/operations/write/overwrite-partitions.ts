// A dynamic overwrite that may have to create its table, and still lands if another writer creates it first.

import { UsageError } from "../../../common/errors.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import type { TableData } from "../../columns/input.js";
import { type Change, changeOrCreateTable, type ChangeResult, type Outcome } from "../change.js";
import { outcomeOf, replaceFiles, writeRows } from "./index.js";
import { inputAgain } from "./lost-creation.js";
import type { WriteOptions } from "./options.js";

export function overwritePartitions(log: DeltaLog, data: TableData, given: WriteOptions): Promise<ChangeResult> {
  const options: WriteOptions = { ...given, mode: "overwrite", partitionOverwriteMode: "dynamic" };
  const plan = async (change: Change): Promise<Outcome> => {
    if ((change.state?.partitionColumns ?? options.partitionBy ?? []).length === 0) {
      throw new UsageError(
        "DELTA_NOT_A_PARTITIONED_TABLE",
        change.state
          ? "The table is not partitioned, so this would replace all of it. To do that, write with mode overwrite."
          : 'There is no table yet, so "partitionBy" must say what its partitions are.',
      );
    }
    change.assertRemovable();
    const inserted = await writeRows(change, data, options, "written partitions");
    await replaceFiles(change, "written partitions", options);
    const again = change.state ? undefined : inputAgain(change, data);
    return {
      ...outcomeOf(change, options, inserted),
      ifCreatedMeanwhile: again && (async () => overwritePartitions(await log.ofWinner(), again, options)),
    };
  };
  return changeOrCreateTable(log, options, plan, data);
}
