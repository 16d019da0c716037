// Row tracking: the id and last-changed version that a row keeps when its file is rewritten.

import { CorruptTableError } from "../../common/errors.js";
import type { AddFile } from "../../log/actions.js";
import type { TableDefinition } from "../../log/metadata/definition.js";
import { field, type StructField } from "../../log/schema/types.js";
import type { Column, Int64Column } from "../../log/values/column.js";

/** The hidden columns for row id and row commit version, in that order; none unless the table tracks rows. */
export function trackingFields({ config }: TableDefinition): StructField[] {
  if (!config.rowTracking) return [];
  return [config.rowIdColumn, config.rowCommitVersionColumn].map((name) => {
    if (name !== undefined) return field(name, "long");
    throw new CorruptTableError(
      "DELTA_MATERIALIZED_ROW_TRACKING_COLUMN_NAME_MISSING",
      "The table tracks rows but does not name the columns for that, so its rows cannot be rewritten with their ids.",
    );
  });
}

/**
 * A hidden column as stored, with each null replaced by what the file's own action implies. `place` is its place in
 * `trackingFields`, and `positionOf` gives a row's position in the file.
 */
export function fillTracking(
  stored: Column,
  place: number,
  { baseRowId, defaultRowCommitVersion: version }: Pick<AddFile, "baseRowId" | "defaultRowCommitVersion">,
  positionOf: (row: number) => number,
): Column {
  if (place === 0) return baseRowId === undefined ? stored : fillNulls(stored, (row) => baseRowId + positionOf(row));
  return version === undefined ? stored : fillNulls(stored, () => version);
}

function fillNulls(column: Column, fallback: (row: number) => number): Column {
  const { validity, length } = column;
  if (validity === null) return column;
  // Both hidden columns are read as long.
  const values = (column as Int64Column).values.slice();
  for (let row = 0; row < length; row++) if (validity[row] === 0) values[row] = BigInt(fallback(row));
  return { layout: "int64", length, validity: null, values };
}
