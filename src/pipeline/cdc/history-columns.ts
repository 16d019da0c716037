// The two columns that make a table an SCD type 2 table.

import { findField, struct, type StructField, type StructType } from "../../../log/schema/types.js";
import type { Snapshot } from "../../snapshot.js";
import { invalidSpec } from "../onboarding/fields.js";
import type { Upsert } from "../spec.js";

/** The sequence values from which and until which a row was its key's version. */
export const START_AT = "__START_AT";
export const END_AT = "__END_AT";

export function withoutHistoryColumns({ fields }: StructType): StructType {
  return struct(fields.filter(({ name }) => ![START_AT, END_AT].includes(name.toUpperCase())));
}

/** An upsert of the wrong type for its table would overwrite every version of a key, or make versions with no start. */
export function checkScdType(upsert: Upsert, stored: readonly StructField[], table: Snapshot | undefined): void {
  const own = [START_AT, END_AT].find((name) => findField(struct(stored), name));
  if (upsert.history && own)
    throw invalidSpec(upsert.origin, `the rows have a column ${own}, a name that SCD type 2 needs. Leave it out.`);
  if (own || !table) return;
  const type = findField(table.schema, START_AT) && findField(table.schema, END_AT) ? 2 : 1;
  if (type === (upsert.history ? 2 : 1)) return;
  throw invalidSpec(
    `${upsert.origin}.scd_type`,
    `the table is of type ${type}. Give the flow another table, or drop this one to load it afresh.`,
  );
}
