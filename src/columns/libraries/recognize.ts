// Tells the tables and results of other libraries by their shape, so that none of them needs to be installed.

import { asArrowTable } from "../arrow/shape.js";

export type Library = "arrow" | "flechette" | "polars" | "arquero";

type Members = Readonly<Record<string | symbol, unknown>>;

function hasMethods(value: object, ...names: string[]): boolean {
  return names.every((name) => typeof (value as Members)[name] === "function");
}

/** The library whose table this is; undefined for anything else. */
export function libraryOf(value: unknown): Library | undefined {
  // Every such table is iterable and no row is, so a row costs one look.
  if (typeof value !== "object" || value === null || (value as Members)[Symbol.iterator] === undefined)
    return undefined;
  if (asArrowTable(value)) return "arrow";
  if (hasMethods(value, "getChildAt", "toColumns")) return "flechette";
  if (hasMethods(value, "columnNames", "indices", "reify")) return "arquero";
  return hasMethods(value, "writeIPC", "getColumns") ? "polars" : undefined;
}

const ARROW_BYTES = "If it holds Arrow, pass tableFromIPC(bytes) from apache-arrow. For a file, use deltalog/ingest.";

/** For what holds rows but is not taken as it is, by the methods that give it away. */
const CONVERSIONS: readonly (readonly [methods: string[], advice: string])[] = [
  [["then"], "Await it first."],
  [["collect", "collectSync"], "Pass await frame.collect()."],
  [["toFrame"], "Pass series.toFrame()."],
  [["getRowObjectsJS"], "Pass await result.getRowObjectsJS()."],
  [["intoIPCStream"], "Pass tableFromIPC(table.intoIPCStream()), with tableFromIPC from apache-arrow."],
  [["iloc", "toJSON"], "Pass toJSON(frame), with toJSON from danfojs."],
  [["scan", "history"], "Pass table.scan()."],
  [["scan", "partitions"], "Pass snapshot.scan()."],
  [["arrayBuffer", "json"], "Pass its body, as in await response.json()."],
  [["execute"], "Run the query, and pass its rows: await query.execute()."],
  [["all", "iterate"], "Pass statement.iterate()."],
];

/** Where database drivers and parsers put the rows of a result. */
const ROW_KEYS = ["rows", "data", "results", "recordset", "records", "Items"];

/** Which call turns something that is not iterable into rows, if that can be told. */
export function adviceForData(value: object): string | undefined {
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return ARROW_BYTES;
  if (isRowsAndFields(value)) return "It is a query's [rows, fields]. Pass result[0].";
  if (value instanceof Map) return "If its values are rows, pass map.values().";
  const known = CONVERSIONS.find(([methods]) => hasMethods(value, ...methods));
  if (known) return known[1];
  const key = ROW_KEYS.find((name) => Array.isArray((value as Members)[name]));
  if (key !== undefined) return `If it is a result, pass result.${key}. To write one row, put it in an array.`;
  const members = Object.values(value);
  if (members.length === 0 || !members.every((member) => Array.isArray(member) || ArrayBuffer.isView(member)))
    return undefined;
  return "If it is an object of columns, pass tableFromArrays(columns) from apache-arrow. To write one row, put it in an array.";
}

/** Which call turns an item that is not a row into one, if that can be told. */
export function adviceForRow(value: unknown): string | undefined {
  if (typeof value !== "object" || value === null) {
    return "If each row is an array, name its values: Object.fromEntries(names.map((name, i) => [name, row[i]])).";
  }
  if (value instanceof Map) return "Convert it with Object.fromEntries(row).";
  if (ArrayBuffer.isView(value)) return ARROW_BYTES;
  if (hasMethods(value, "toJSON", "toArray")) return "Pass the Arrow table itself, which keeps its types.";
  return adviceForModel(value) ?? CONVERSIONS.find(([methods]) => hasMethods(value, ...methods))?.[1];
}

/** An ORM's record, whose own fields are the ORM's bookkeeping and not the row. */
export function adviceForModel(value: object): string | undefined {
  if ("_previousDataValues" in value && hasMethods(value, "get")) return "Convert it with row.get({ plain: true }).";
  if ("_doc" in value && hasMethods(value, "toObject")) return "Convert it with row.toObject().";
  return undefined;
}

/** Whether its items would be mistaken for rows: a polars series, a DuckDB result, or mysql2's pair. */
export function isIterableOfOtherThings(value: object): boolean {
  return hasMethods(value, "toFrame") || hasMethods(value, "getRowObjectsJS") || isRowsAndFields(value);
}

/** The `[rows, fields]` of a mysql2 query, which looks like two arrays of rows. */
function isRowsAndFields(value: unknown): boolean {
  if (!Array.isArray(value) || value.length !== 2 || !value.every(Array.isArray)) return false;
  const field: unknown = value[1][0];
  return typeof field === "object" && field !== null && "orgTable" in field && "columnType" in field;
}
