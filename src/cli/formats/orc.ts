// Batches as ORC. They wait in a temporary Arrow file, which chdb converts.

import { createReadStream } from "node:fs";
import { DataError, messageOf, UnsupportedError } from "../../../common/errors.js";
import { containsType } from "../../../log/schema/compare-types.js";
import { formatType } from "../../../log/schema/ddl.js";
import { type DataType, isStruct, type StructType } from "../../../log/schema/types.js";
import { elementTypeOf } from "../../../log/values/column-access.js";
import { arrowBytes } from "../../columns/arrow-ipc.js";
import type { Batch, Column } from "../../../log/values/column.js";
import { childOf, elementsOf } from "../../columns/kernels.js";
import { joinPath } from "../../columns/place.js";
import { withEmptyNulls } from "../../columns/take.js";
import { type ChdbConversion, convertWithChdb, loadChdb, structureOf } from "../../ingest/orc/chdb.js";
import { Spool } from "../../ingest/sources/stored-file.js";
import { excerpt } from "../../ingest/text/cells.js";
import { FIRST_GREGORIAN_DAY } from "../../parquet/reading/legacy-calendar.js";

const ADVICE = "Leave the column out, or change it in a query with `deltalog sql`.";

const FIRST_GREGORIAN_MICROS = BigInt(FIRST_GREGORIAN_DAY) * 86_400_000_000n;

interface OrcOptions {
  readonly nullListsAsEmpty: boolean;
  readonly note: (text: string) => void;
}

export async function* orcBytes(
  schema: StructType,
  batches: AsyncIterable<Batch>,
  { nullListsAsEmpty, note }: OrcOptions,
): AsyncGenerator<Uint8Array> {
  const [withNumbers, withDates] = ["Int32", "Date32"].map((dateType) =>
    structureOf(schema, (type) => {
      if (type === "date") return dateType;
      if (type === "timestamp" || type === "timestamp_ntz") return "DateTime64(6, 'UTC')";
      throw new UnsupportedError("UNSUPPORTED_DATA_TYPE", `ORC has no type for ${formatType(type)}. ${ADVICE}`);
    }),
  );
  loadChdb();
  for (const { name } of schema.fields.filter(({ type }) => containsType(type, (part) => part === "binary"))) {
    note(`Column ${excerpt(name)}: binary is written as ORC's string, with the same bytes. Cast it back when reading.`);
  }
  async function* checked(): AsyncGenerator<Batch> {
    for await (const batch of batches) {
      const columns = nullListsAsEmpty ? batch.columns.map(withoutNullLists) : batch.columns;
      schema.fields.forEach(({ name, type }, i) => refuseLosses(columns[i], type, name, null));
      yield { ...batch, columns };
    }
  }
  const spool = new Spool();
  try {
    const { place } = await spool.keep("the rows", arrowBytes(schema, checked(), false), undefined);
    const arrow = { path: place.path, format: "ArrowStream" } as const;
    const rows = { path: spool.newPath(), format: "RowBinary" } as const;
    const orc = { path: spool.newPath(), format: "ORC" } as const;
    // From Arrow, chdb takes only the dates from 1900 to 2299. From its own row format it takes any number of days.
    await convert({ from: arrow, to: rows, structure: withNumbers });
    await convert({ from: rows, to: orc, structure: withDates });
    yield* createReadStream(orc.path);
  } finally {
    spool.discard();
  }
}

async function convert(conversion: ChdbConversion): Promise<void> {
  await convertWithChdb(conversion).catch((cause: unknown) => {
    throw new DataError("OUTPUT_UNWRITABLE", `chdb could not write the rows as ORC: ${messageOf(cause)}`, { cause });
  });
}

/** With an empty array or map for each null one, at any depth. */
function withoutNullLists(column: Column): Column {
  if (column.layout === "struct") return { ...column, children: column.children.map(withoutNullLists) };
  if (column.layout !== "list") return column;
  const list = withEmptyNulls(column);
  return { ...list, validity: null, elements: withoutNullLists(list.elements) };
}

/** `parents` marks the rows in which no struct above the column is null. */
function refuseLosses(column: Column, type: DataType, path: string, parents: Uint8Array | null): void {
  const { validity } = column;
  const isPresent = (row: number): boolean => validity?.[row] !== 0 && parents?.[row] !== 0;
  function refuse(what: string, advice = ADVICE): never {
    throw new UnsupportedError("UNSUPPORTED_DATA_TYPE", `Column ${excerpt(path)} holds ${what}. ${advice}`);
  }
  const tooEarly = "a day before 15 October 1582, which Hive and Spark would read as another";

  if (column.layout === "struct" && isStruct(type)) {
    const present = Uint8Array.from({ length: column.length }, (_, row) => Number(isPresent(row)));
    type.fields.forEach(({ name, type: own }, i) =>
      refuseLosses(childOf(column, i), own, joinPath(path, name), present),
    );
  } else if (column.layout === "list" && typeof type === "object" && !isStruct(type)) {
    if (validity?.some((bit, row) => bit === 0 && parents?.[row] !== 0)) {
      refuse(
        `a null ${type.type}, which chdb would write as an empty one`,
        "Give --null-lists-as-empty to allow that.",
      );
    }
    refuseLosses(elementsOf(withEmptyNulls(column)), elementTypeOf(type), path, null);
  } else if (column.layout === "number" && type === "date") {
    if (column.values.some((day, row) => day < FIRST_GREGORIAN_DAY && isPresent(row))) refuse(tooEarly);
  } else if (column.layout === "int64" && type !== "long") {
    column.values.forEach((micros, row) => {
      if (micros >= 0n || !isPresent(row)) return;
      if (micros < FIRST_GREGORIAN_MICROS) refuse(tooEarly);
      if (micros % 1_000_000n !== 0n) refuse("a fraction of a second before 1970, which Hive and Spark could not read");
    });
  }
}
