// How a layer applies changes by key: `LAYER_cdc_apply_changes` and `LAYER_apply_changes_from_snapshot`.

import type { Clause, ColumnChoice, Layer, Upsert } from "../spec.js";
import { clause, type SpecObject } from "./fields.js";

export function readUpsert(flow: SpecObject, layer: Layer): Upsert | undefined {
  const [changes, snapshots] = [`${layer}_cdc_apply_changes`, `${layer}_apply_changes_from_snapshot`];
  const given = [changes, snapshots].filter((name) => flow.value(name) !== undefined);
  if (given.length === 0) return undefined;
  if (given.length > 1) flow.fail(snapshots, `cannot be used with ${changes}.`);
  const isSnapshots = given[0] === snapshots;
  const fields = flow.child(given[0]);
  const condition = (name: string): Clause | undefined => {
    const sql = fields.text(name);
    return sql === undefined ? undefined : clause(sql, fields.origin(name));
  };

  const keys = fields.columns("keys") ?? fields.fail("keys", "is required.");
  const { only, except = [] } = choiceOf(fields, "") ?? {};
  const lower = (names: readonly string[]): string[] => names.map((name) => name.toLowerCase());
  if (lower(keys).some((key) => lower(except).includes(key))) fields.fail("except_column_list", "cannot hold a key.");
  if (only && !lower(keys).every((key) => lower(only).includes(key))) fields.fail("column_list", "must hold the keys.");
  const sequenceBy = isSnapshots ? fields.text("sequence_by") : fields.required("sequence_by");
  if (sequenceBy?.includes(",")) fields.markAsNewer("sequence_by");

  // The order of these keys is part of a stored step's hash.
  const upsert: Upsert = {
    keys,
    sequenceBy,
    deletes: condition("apply_as_deletes"),
    except,
    ignoresNulls: isSnapshots ? false : (fields.boolean("ignore_null_updates") ?? (flow.isDltMeta ? false : undefined)),
    origin: flow.origin(given[0]),
    only,
    history: historyOf(fields),
    ...(isSnapshots
      ? { isSnapshots }
      : {
          truncates: condition("apply_as_truncates"),
          where: condition("where"),
          ignoresNullsIn: choiceOf(fields, "ignore_null_updates_"),
          once: fields.boolean("once") ? true : undefined,
        }),
  };
  fields.finishStrictly(["flow_name"]);
  return upsert;
}

function historyOf(fields: SpecObject): ColumnChoice | undefined {
  const type = fields.scalar("scd_type") ?? "1";
  if (type !== "1" && type !== "2") fields.fail("scd_type", "must be 1 or 2.");
  const tracked = choiceOf(fields, "track_history_");
  if (type === "1") return tracked && fields.fail("scd_type", "must be 2 to track the history of columns.");
  fields.markAsNewer("scd_type");
  return tracked ?? {};
}

/** From the pair of fields `PREFIXcolumn_list` and `PREFIXexcept_column_list`. */
function choiceOf(fields: SpecObject, prefix: string): ColumnChoice | undefined {
  const [onlyField, exceptField] = [`${prefix}column_list`, `${prefix}except_column_list`];
  const [only, except] = [fields.columns(onlyField), fields.columns(exceptField)];
  if (only && except) fields.fail(exceptField, `cannot be used with ${onlyField}.`);
  return (only ?? except) && { only, except };
}
