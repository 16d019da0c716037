// explode and its kin, which make a row of each element.

import { formatType } from "../../../log/schema/ddl.js";
import { type DataType, isStruct, struct } from "../../../log/schema/types.js";
import type { Expression } from "../../../log/skipping/expression-tree.js";
import { columnOf, elementTypeOf, valueAt } from "../../../log/values/column-access.js";
import type { Batch, Value } from "../../../log/values/column.js";
import { selectColumns, takeBatch } from "../../columns/batch.js";
import { fail } from "../../expressions/call.js";
import { evaluate } from "../../expressions/evaluate.js";
import type { CallSyntax, Syntax } from "../../expressions/parser/syntax.js";
import { isList } from "../../expressions/values.js";
import { onlyOnSpark } from "../parser/reading.js";
import { idsOf, newField, type Relation, withIds } from "./relation.js";
import type { NamedRelation, QueryBinder } from "./scope.js";

const GENERATOR = /^(explode|posexplode|inline)(_outer)?$/;

export function isGenerator(syntax: Syntax): syntax is CallSyntax {
  return syntax.kind === "call" && GENERATOR.test(syntax.name);
}

/** The input with a row for each element. Only the new columns are named. `call` has been resolved. */
export function generated(input: Relation, call: CallSyntax, binder: QueryBinder): NamedRelation {
  const match = GENERATOR.exec(call.name);
  if (!match) throw onlyOnSpark(`The table function "${call.name}"`);
  if (call.operands.length !== 1) fail("WRONG_NUM_ARGS", `"${call.name}" takes 1 argument.`);
  const list = binder.bind(call.operands[0], input.fields);
  const parts = partsOf(list, match[1]);
  const hasPosition = match[1] === "posexplode";
  const outputs = [...(hasPosition ? [{ name: "pos", type: "integer" as const }] : []), ...parts.outputs];
  const fields = outputs.map(({ type }) => newField(type));

  async function* batches(wanted: readonly string[]): AsyncGenerator<Batch, void> {
    const kept = wanted.filter((id) => !idsOf(fields).includes(id));
    for await (const batch of input.batches(withIds(kept, [list]))) {
      const lists = evaluate(list, batch);
      const origins: number[] = [];
      const rows: (readonly Value[])[] = [];
      for (let row = 0; row < batch.length; row++) {
        const value = valueAt(lists, list.type, row);
        const items = isList(value) ? value : [];
        for (const [position, item] of items.entries()) {
          rows.push([...(hasPosition ? [position] : []), ...(parts.isSpread ? (isList(item) ? item : []) : [item])]);
        }
        if (items.length === 0 && call.name.endsWith("_outer")) rows.push([]);
        while (origins.length < rows.length) origins.push(row);
      }
      const { schema, columns } = takeBatch(selectColumns(batch, kept), Uint32Array.from(origins));
      const made = fields.map(({ type }, i) =>
        columnOf(
          type,
          rows.map((values) => values.at(i) ?? null),
        ),
      );
      yield { schema: struct([...schema.fields, ...fields]), length: rows.length, columns: [...columns, ...made] };
    }
  }
  return {
    relation: { fields: [...input.fields, ...fields], reads: input.reads, batches },
    columns: fields.map(({ name: id }, i) => ({ id, name: outputs[i].name, owner: [] })),
  };
}

/** The columns that an element gives: itself, or each of its fields. */
function partsOf(
  { type }: Expression,
  generator: string,
): { outputs: readonly { name: string; type: DataType }[]; isSpread: boolean } {
  if (typeof type === "object" && type.type !== "struct") {
    const element = elementTypeOf(type);
    const isSpread = generator === "inline" || type.type === "map";
    if (!isSpread) return { outputs: [{ name: "col", type: element }], isSpread };
    if (isStruct(element)) return { outputs: element.fields, isSpread };
  }
  return fail("DATATYPE_MISMATCH", `"${generator}" cannot take a value of ${formatType(type)}.`);
}
