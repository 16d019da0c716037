// The operations take expressions over bare columns, or over `target` and `source` in a merge. This rewrites a
// statement's expressions, with their aliases and subqueries, into those.

import { ExpressionError, hasCode } from "../../../common/errors.js";
import { formatPath } from "../../../log/schema/ddl.js";
import type { StructType } from "../../../log/schema/types.js";
import { fail } from "../../expressions/call.js";
import type { Sql } from "../../expressions/sql-tag.js";
import { literalSql } from "../../warehouse/partition-filter.js";
import { findNodes, isSubquery, mapNames, type SubquerySyntax } from "../parser/query-tree.js";
import { excerptOf, type Replacement } from "../parser/reading.js";
import type { Fragment, Target } from "../parser/statement-tree.js";
import { Planner } from "../query/planner.js";
import { endsWithNames, lookUp, type NamedColumn, resolveAmong } from "../query/scope.js";
import { valuesOf } from "../query/subqueries.js";
import type { RunContext } from "./context.js";

export class TargetNames {
  private readonly owner: readonly string[];
  /** Each one's id is its name in the rewritten expression. */
  private readonly targetColumns: NamedColumn[];
  private readonly sourceColumns: NamedColumn[];

  constructor(
    private readonly context: RunContext,
    { table, alias }: Target,
    schema: StructType,
    source?: { readonly owner: readonly string[]; readonly schema: StructType },
  ) {
    const columnsOf = ({ fields }: StructType, owner: readonly string[], side: string[]): NamedColumn[] =>
      fields.map(({ name }) => ({ name, owner, id: formatPath([...side, name]) }));
    this.owner = alias === undefined ? context.tables.qualified(table) : [alias];
    this.targetColumns = columnsOf(schema, this.owner, source ? ["target"] : []);
    this.sourceColumns = source ? columnsOf(source.schema, source.owner, ["source"]) : [];
  }

  /** The path of a column that is assigned to, without the table's name before it. */
  column(path: readonly string[]): readonly string[] {
    const at = [3, 2, 1].find((length) => length < path.length && endsWithNames(this.owner, path.slice(0, length)));
    const isField = at !== undefined && !lookUp(this.targetColumns, path.slice(at)) && lookUp(this.targetColumns, path);
    return isField ? path : path.slice(at);
  }

  /** In some clauses of a merge, `only` one side has a row. */
  async rewrite({ syntax, start, end }: Fragment, only?: "target" | "source"): Promise<Sql> {
    const columns = [
      ...(only === "source" ? [] : this.targetColumns),
      ...(only === "target" ? [] : this.sourceColumns),
    ];
    const replacements: Replacement[] = [];
    mapNames(syntax, (name) => {
      const isKeyword =
        name === syntax && name.parts.join(".").toLowerCase() === "default" && !lookUp(columns, name.parts);
      const found = isKeyword ? undefined : resolveAmong(name, columns);
      if (found?.kind === "name" && name.span) {
        const [id, ...fields] = found.parts;
        replacements.push({
          start: name.span[0],
          end: name.span[1],
          text: fields.length > 0 ? `${id}.${formatPath(fields)}` : id,
        });
      }
      return name;
    });
    for (const subquery of findNodes(syntax, isSubquery)) {
      replacements.push({ start: subquery.span[0], end: subquery.span[1], text: await this.valuesFor(subquery) });
    }
    return excerptOf(this.context.sql, start, end, replacements);
  }

  private async valuesFor(subquery: SubquerySyntax): Promise<string> {
    const rows = await Planner.over(this.context.sql, this.context.tables)
      .plan(subquery.query)
      .catch((error: unknown) => {
        if (!hasCode(error, "UNRESOLVED_COLUMN")) throw error;
        throw new ExpressionError(
          "DELTA_UNSUPPORTED_SUBQUERY",
          `${error.message} A subquery cannot name a column of the table that is changed. Use IN (SELECT ...), or MERGE.`,
          { cause: error },
        );
      });
    const values = await valuesOf(subquery, rows);
    if (values.some(({ type }) => typeof type !== "string")) {
      fail(
        "DELTA_UNSUPPORTED_SUBQUERY",
        "A subquery here must give plain values, and no struct, array or map. Use MERGE.",
      );
    }
    return `(${values.map(({ type, value }) => literalSql(type, value).text).join(", ")})`;
  }
}
