// UNION, EXCEPT and INTERSECT, which pair columns by position.

import { formatType } from "../../../log/schema/ddl.js";
import type { StructField } from "../../../log/schema/types.js";
import { fail } from "../../expressions/call.js";
import { cast } from "../../expressions/cast.js";
import { commonType } from "../../expressions/types.js";
import type { SetOperation } from "../parser/query-tree.js";
import { passedOn, runOnDuckdb } from "./duckdb.js";
import { appended, columnOfField, distinct, idsOf, newField, projected, type Relation } from "./relation.js";
import { fieldOfColumn, type NamedRelation, type QueryBinder } from "./scope.js";

export function combined(
  { kind, keepsDuplicates }: SetOperation,
  left: NamedRelation,
  right: NamedRelation,
  { context, signal }: QueryBinder,
): NamedRelation {
  const [ours, theirs] = [left, right].map((side) => side.columns.map((column) => fieldOfColumn(side, column)));
  if (ours.length !== theirs.length) {
    fail("NUM_COLUMNS_MISMATCH", `The sides of ${kind} have ${ours.length} and ${theirs.length} columns.`);
  }
  const fields = ours.map(({ type }, i) => {
    const both = `${formatType(type)} and ${formatType(theirs[i].type)}`;
    return newField(
      commonType(type, theirs[i].type) ?? fail("DATATYPE_MISMATCH", `Column ${i + 1} of ${kind} is both ${both}.`),
    );
  });
  const aligned = ({ relation }: NamedRelation, own: readonly StructField[]): Relation =>
    projected(
      relation,
      fields.map((field, i) => ({ field, value: cast(columnOfField(own[i]), field.type, context) })),
    );
  const inputs = [aligned(left, ours), aligned(right, theirs)];
  const columns = left.columns.map(({ name }, i) => ({ name, id: fields[i].name, owner: [] }));
  const all = appended(inputs);
  if (kind === "UNION") return { relation: keepsDuplicates ? all : distinct(all), columns };

  const needed = idsOf(fields);
  const from = `FROM (SELECT * EXCLUDE (n) FROM t0 ${kind} ${keepsDuplicates ? "ALL" : ""} SELECT * EXCLUDE (n) FROM t1)`;
  const batches: Relation["batches"] = (wanted) =>
    runOnDuckdb({ inputs, needed, outputs: passedOn(fields, wanted), from, signal });
  return { relation: { fields, reads: all.reads, batches }, columns };
}
