// Matching an input's columns to a table's by position, as Spark's insertInto does.

import { NotFoundError, SchemaError } from "../../common/errors.js";
import { fieldIndex, struct, type DataType, type StructType } from "../../log/schema/types.js";
import { BATCHES, openInput, type BatchSource, type InputBatch, type TableData } from "../columns/input.js";
import { readsBehind, withReads } from "../scan/provenance.js";

/**
 * The data with its columns and nested fields renamed to the table's. Unless `confirmed`, an input that has one of the
 * table's names in another place is refused.
 */
export function byPosition(data: TableData, confirmed: boolean): TableData & BatchSource {
  const renamed: TableData & BatchSource = {
    async [BATCHES](table, context) {
      if (!table) throw new NotFoundError("TABLE_NOT_FOUND", "The table was dropped as insertInto began.");
      // The table's types are found by name, so they apply only if the names are in the table's order.
      const options = {
        schema: confirmed ? undefined : table,
        allowExtra: true,
        timeZone: context?.timeZone ?? "UTC",
        signal: context?.signal,
      };
      const input = await openInput(data, options);
      // The first batch fixes the positions. A later one may hold the same names in another order, or only some.
      const first = input.schema;
      if (!first) return input;
      const where = { path: "", confirmed, wording: WRITER_WORDING };
      const rename = (schema: StructType): StructType => renameFields(schema, first, table, where);

      async function* batches(): AsyncGenerator<InputBatch, void> {
        for await (const batch of input.batches) yield { ...batch, schema: rename(batch.schema) };
      }
      try {
        return { schema: rename(first), batches: batches(), close: () => input.close() };
      } catch (error) {
        await input.close();
        throw error;
      }
    },
    // A write takes the batches above and never iterates.
    [Symbol.iterator]: () => [].values(),
  };
  return withReads(renamed, () => readsBehind(data));
}

/** The schema of a query under the table's names, with the same guard. */
export function renameByPosition(input: StructType, table: StructType, wording: PositionWording): StructType {
  return renameFields(input, input, table, { path: "", confirmed: false, wording });
}

/** What the errors call the operation, and what they advise. */
export interface PositionWording {
  readonly operation: string;
  readonly ifTooFew: string;
  readonly ifMoved: string;
}

const WRITER_WORDING: PositionWording = {
  operation: "insertInto",
  ifTooFew: "Call .byName() to leave columns out.",
  ifMoved: "Call .byName() to match names, or .byPosition() if the order is what you mean.",
};

interface Where {
  /** Empty, or the names above with a "." after each. */
  readonly path: string;
  readonly confirmed: boolean;
  readonly wording: PositionWording;
}

function renameFields(given: StructType, first: StructType, table: StructType, where: Where): StructType {
  checkPositions(first, table, where);
  return struct(
    given.fields.map((field) => {
      const position = fieldIndex(first, field.name);
      // A surplus column keeps its name, and schema enforcement decides.
      if (position < 0 || position >= table.fields.length) return field;
      const { name, type } = table.fields[position];
      const inner = { ...where, path: `${where.path}${name}.` };
      return { ...field, name, type: renameInside(field.type, first.fields[position].type, type, inner) };
    }),
  );
}

function renameInside(given: DataType, earlier: DataType, table: DataType, where: Where): DataType {
  if (typeof given === "string" || typeof table === "string") return given;
  // A column that began with only nulls had no fields to go by.
  const first = typeof earlier === "string" ? given : earlier;
  if (given.type === "struct" && first.type === "struct" && table.type === "struct")
    return renameFields(given, first, table, where);
  if (given.type === "array" && first.type === "array" && table.type === "array") {
    return { ...given, elementType: renameInside(given.elementType, first.elementType, table.elementType, where) };
  }
  if (given.type !== "map" || first.type !== "map" || table.type !== "map") return given;
  return {
    ...given,
    keyType: renameInside(given.keyType, first.keyType, table.keyType, where),
    valueType: renameInside(given.valueType, first.valueType, table.valueType, where),
  };
}

function checkPositions(input: StructType, table: StructType, { path, confirmed, wording }: Where): void {
  const listed = ({ fields }: StructType): string => fields.map(({ name }) => path + name).join(", ");
  const both = `The input has (${listed(input)}) and the table (${listed(table)}).`;
  if (input.fields.length < table.fields.length) {
    throw new SchemaError(
      "DELTA_INSERT_COLUMN_ARITY_MISMATCH",
      `${wording.operation} goes by position and needs every column. ${both} ${wording.ifTooFew}`,
    );
  }
  const moved = input.fields.find(({ name }, i) => ![i, -1].includes(fieldIndex(table, name)));
  if (!moved || confirmed) return;
  throw new SchemaError(
    "INSERT_COLUMN_ORDER_AMBIGUOUS",
    `${wording.operation} goes by position, so "${path}${moved.name}" would not land in the table's column of that name. ${both} ` +
      wording.ifMoved,
  );
}
