// Has chdb, the ClickHouse engine as a library, convert a local file between ORC and Arrow.

import { messageOf, UnsupportedError } from "../../../common/errors.js";
import { type DataType, decimalParts, isDecimal, isStruct, type StructType } from "../../../log/schema/types.js";
import { runtimeRequire } from "../../storage/node/require.js";

interface Chdb {
  queryBindAsync(query: string, parameters: object): Promise<unknown>;
}

interface ChdbFile {
  /** chdb reads globs and endings in a path, so this is a plain name in a temporary folder. */
  readonly path: string;
  readonly format: "ORC" | "ArrowStream" | "RowBinary";
}

export interface ChdbConversion {
  readonly from: ChdbFile;
  readonly to: ChdbFile;
  /** The columns to read, in ClickHouse's types. */
  readonly structure: string;
  /** Decodes ORC with Apache Arrow's reader, not ClickHouse's own. */
  readonly byArrowReader?: boolean;
}

const SETTINGS = [
  // One thread keeps the rows in order, and small blocks keep memory low.
  "max_threads = 1",
  "min_insert_block_size_rows = 0",
  "min_insert_block_size_bytes = 0",
  "input_format_orc_row_batch_size = 16384",
  "use_hive_partitioning = 0",
  "allow_experimental_nullable_tuple_type = 1",
  "input_format_orc_allow_missing_columns = 0",
  "input_format_orc_dictionary_as_low_cardinality = 0",
  "input_format_arrow_allow_missing_columns = 0",
  "output_format_arrow_string_as_string = 0",
  "output_format_arrow_compression_method = 'lz4_frame'",
  // Every version of Hive reads it.
  "output_format_orc_compression_method = 'zlib'",
].join(", ");

const LEAF_TYPES: Partial<Record<string, string>> = {
  boolean: "Bool",
  byte: "Int8",
  short: "Int16",
  integer: "Int32",
  long: "Int64",
  float: "Float32",
  double: "Float64",
  string: "String",
  binary: "String",
};

let lastQuery: Promise<unknown> = Promise.resolve();

/** By `require`, which unlike `import` also looks in NODE_PATH, so that one large copy can serve many projects. */
export function loadChdb(): Chdb {
  try {
    return runtimeRequire()("chdb") as Chdb;
  } catch (cause) {
    throw new UnsupportedError(
      "MISSING_PACKAGE",
      "ORC needs the package chdb (550 MB; Linux and macOS), which could not be loaded. Install it with: npm install chdb",
      { cause },
    );
  }
}

/** Paths and columns are bound as parameters, and never enter the query's text. */
export async function convertWithChdb({ from, to, structure, byArrowReader = false }: ChdbConversion): Promise<void> {
  const chdb = loadChdb();
  const query =
    `INSERT INTO FUNCTION file({to:String}, '${to.format}') ` +
    `SELECT * FROM file({from:String}, '${from.format}', {structure:String}) ` +
    `SETTINGS ${SETTINGS}, input_format_orc_use_fast_decoder = ${byArrowReader ? 0 : 1}`;
  // The process has one connection, which takes one query at a time.
  const result = lastQuery.then(() => chdb.queryBindAsync(query, { from: from.path, to: to.path, structure }));
  lastQuery = result.catch(() => undefined);
  await result.catch((cause: unknown) => {
    const reason = messageOf(cause).replace(/^.*?DB::Exception: |:? ?(?:\(in file\/uri|While executing).*$/gs, "");
    throw new Error(reason, { cause });
  });
}

/** `timeType` names the ClickHouse type of each date or timestamp, depth first. */
export function structureOf({ fields }: StructType, timeType: (type: DataType) => string): string {
  function bare(type: DataType): string {
    if (isStruct(type)) return `Tuple(${structureOf(type, timeType)})`;
    if (typeof type === "string") {
      if (!isDecimal(type)) return LEAF_TYPES[type] ?? timeType(type);
      const { precision, scale } = decimalParts(type);
      return `Decimal(${precision}, ${scale})`;
    }
    if (type.type === "array") return `Array(${nullable(type.elementType)})`;
    return `Map(${bare(type.keyType)}, ${nullable(type.valueType)})`;
  }
  // ClickHouse has no null array or map.
  const nullable = (type: DataType): string =>
    typeof type === "string" || isStruct(type) ? `Nullable(${bare(type)})` : bare(type);
  return fields.map(({ name, type }) => `\`${name.replace(/[\\`]/g, "\\$&")}\` ${nullable(type)}`).join(", ");
}
