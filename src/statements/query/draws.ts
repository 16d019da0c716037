// rand() and uuid() in a query. Each call as written becomes a column, so that a row has one value for it however
// often an alias, BETWEEN or ORDER BY uses it.

import { struct } from "../../../log/schema/types.js";
import type { Call } from "../../../log/skipping/expression-tree.js";
import { selectColumns } from "../../columns/batch.js";
import { evaluate } from "../../expressions/evaluate.js";
import type { Syntax } from "../../expressions/parser/syntax.js";
import { RANDOM_FUNCTIONS, randomCall } from "../../expressions/random.js";
import { type DrawSyntax, findNodes, isDraw, mapOperands } from "../parser/query-tree.js";
import { idsOf, newField, type Relation } from "./relation.js";
import type { QueryBinder } from "./scope.js";

/** The expression with a column for each random call, which is also added to `draws`. */
export function markDraws(syntax: Syntax, draws: DrawSyntax[]): Syntax {
  // A lambda would need a value for each element, and the binder refuses that.
  if (syntax.kind === "call" && syntax.name === "->") return syntax;
  const type = syntax.kind === "call" ? RANDOM_FUNCTIONS.get(syntax.name) : undefined;
  if (syntax.kind !== "call" || !type) return mapOperands(syntax, (operand) => markDraws(operand, draws));
  const draw: DrawSyntax = { ...syntax, drawn: newField(type) };
  draws.push(draw);
  return draw;
}

/** The input's columns, and those of the expressions' random calls that it lacks. */
export function withDraws(input: Relation, syntaxes: readonly (Syntax | undefined)[], binder: QueryBinder): Relation {
  const found = syntaxes.flatMap((syntax) => (syntax ? findNodes(syntax, isDraw) : []));
  const draws = [...new Map(found.map((draw) => [draw.drawn.name, draw])).values()]
    .filter(({ drawn }) => !idsOf(input.fields).includes(drawn.name))
    .map(({ name, operands, drawn }) => ({ name, drawn, seed: operands.map((operand) => binder.bind(operand, [])) }));
  if (draws.length === 0) return input;
  const fields = draws.map(({ drawn }) => drawn);
  const start = (): Call[] => draws.map(({ name, seed }) => randomCall(name, seed));
  // A bad seed is reported before any row is read.
  start();
  return {
    fields: [...input.fields, ...fields],
    reads: input.reads,
    async *batches(wanted) {
      const calls = start();
      const kept = wanted.filter((id) => !idsOf(fields).includes(id));
      for await (const batch of input.batches(kept)) {
        const { schema, length, columns } = selectColumns(batch, kept);
        const made = calls.map((call) => evaluate(call, batch));
        yield { schema: struct([...schema.fields, ...fields]), length, columns: [...columns, ...made] };
      }
    },
  };
}
