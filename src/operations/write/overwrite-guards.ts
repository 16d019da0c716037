// Refuses or warns of a full overwrite that would drop rows which its caller probably meant to keep.

import { UsageError } from "../../../common/errors.js";
import { emitWarning } from "../../../common/warnings.js";
import { ALLOW_DROPPING_PARTITIONS } from "../../../log/metadata/property-formats.js";
import type { TableState } from "../../../log/segment/table-state.js";
import type { Change } from "../change.js";
import { showAsJson } from "../rules/constraints.js";
import type { WriteOptions } from "./options.js";

/** Checks an overwrite that removes every file of the table, once the change holds its adds and removes. */
export async function checkFullOverwrite(change: Change, state: TableState, options: WriteOptions): Promise<void> {
  const isAllowed = options.allowDroppingPartitions ?? state.config.allowDroppingPartitions ?? true;
  // An option that is named but undefined is most likely a variable that was never set.
  const unset = (["replaceWhere", "partitionOverwriteMode"] as const).filter(
    (name) => name in options && options[name] === undefined,
  );
  if (change.removed.length === 0 || (isAllowed && unset.length === 0)) return;
  const { dropped } = await change.partitionChanges();
  if (!isAllowed && dropped.length > 0) {
    const names = dropped.slice(0, 5).map((values) =>
      Object.entries(values)
        .map(([name, value]) => `${name}=${showAsJson(value)}`)
        .join("/"),
    );
    const source =
      options.allowDroppingPartitions === undefined ? ` The table's ${ALLOW_DROPPING_PARTITIONS} forbids that.` : "";
    throw new UsageError(
      "OVERWRITE_DROPS_PARTITIONS",
      `This overwrite would drop ${dropped.length} partition${dropped.length === 1 ? "" : "s"} that the input does not hold ` +
        `(${names.join(", ")}${dropped.length > names.length ? ", ..." : ""}).${source} Nothing was committed.`,
    );
  }
  // Where no partition is dropped, a dynamic overwrite would have done the same.
  const harmful = unset.filter((name) => name === "replaceWhere" || dropped.length > 0);
  if (harmful.length === 0) return;
  emitWarning(
    "OVERWRITE_OPTION_UNSET",
    `${harmful.join(" and ")} ${harmful.length > 1 ? "are" : "is"} undefined, so this overwrite replaces every row of ` +
      `${change.log.folder.url}. If that was not meant, undo the commit, or restore version ${state.version} to take back ` +
      "later ones too. If it was, leave the option out.",
  );
}
