// What a commit's own record says of the rows that it changed. Spark, delta-rs and deltalog each spell it their way.

import { ExpressionError } from "../../../common/errors.js";
import type { CommitInfo } from "../../../log/actions.js";
import { parseExpression } from "../../expressions/parser/parse.js";
import type { Syntax } from "../../expressions/parser/syntax.js";
import type { Layout } from "./layout.js";

export interface CommitClaims {
  /** In capitals. */
  readonly operation: string;
  /** It is an update or a merge. */
  readonly editsRows: boolean;
  /** How many rows it updated, if it says. */
  readonly updatedRows: number | undefined;
  /** It inserted and deleted no row. */
  readonly onlyUpdates: boolean;
}

export function claimsOf({ operation: label = "", operationMetrics = {} }: CommitInfo): CommitClaims {
  const operation = label.toUpperCase();
  const metric = (name: string): number | undefined => {
    const value = operationMetrics[name] ?? operationMetrics[name.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`)];
    return typeof value === "number" || typeof value === "string" ? Number(value) : undefined;
  };
  if (operation === "UPDATE")
    return { operation, editsRows: true, updatedRows: metric("numUpdatedRows"), onlyUpdates: true };
  if (operation !== "MERGE") return { operation, editsRows: false, updatedRows: undefined, onlyUpdates: false };
  const onlyUpdates = metric("numTargetRowsInserted") === 0 && metric("numTargetRowsDeleted") === 0;
  return { operation, editsRows: true, updatedRows: metric("numTargetRowsUpdated"), onlyUpdates };
}

/** The columns that a merge's ON condition equates with the source's. Empty if it records none that can be read. */
export function mergeKeyOf({ operationParameters = {} }: CommitInfo, layout: Layout): string[] {
  const recorded = operationParameters.mergePredicate ?? operationParameters.predicate;
  if (typeof recorded !== "string") return [];
  const columnsIn = (syntax: Syntax): string[] => {
    if (syntax.kind !== "call") return [];
    if (syntax.name === "AND") return syntax.operands.flatMap(columnsIn);
    if (!["=", "==", "<=>"].includes(syntax.name)) return [];
    const names = syntax.operands.flatMap((each) =>
      each.kind === "name" && each.parts.length <= 2 ? each.parts.slice(-1) : [],
    );
    const columns = new Set(names.flatMap((name) => layout.latestName(name) ?? []));
    // With two columns of the table, nothing says which is the target's.
    return names.length === 2 && columns.size === 1 ? [...columns] : [];
  };
  try {
    const text = recorded.startsWith("[") ? String(JSON.parse(recorded)) : recorded;
    // Spark numbers each column, and prints the casts that it added: (id#12L = cast(id#34 as bigint)).
    const plain = text.replace(/#\d+L?/g, "").replace(/cast\(([\w.]+) as \w+\)/gi, "$1");
    return [...new Set(columnsIn(parseExpression(plain)))];
  } catch (error) {
    if (error instanceof ExpressionError || error instanceof SyntaxError) return [];
    throw error;
  }
}
