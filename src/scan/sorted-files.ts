// Reads a table's files for a scan with `orderBy`. With a limit, the most promising files go first, and the rows found so
// far then rule out other files and row groups by their statistics.

import { yieldToEventLoop } from "../../common/concurrency.js";
import type { AddFile } from "../../log/actions.js";
import { allOf, anyOf, type Expression, isNull, literal, not } from "../../log/skipping/expression-tree.js";
import { readStatistics } from "../../log/statistics/index.js";
import type { Batch, Scalar, Value } from "../../log/values/column.js";
import { compareScalars } from "../../log/values/compare.js";
import type { Reserve } from "../parquet/read.js";
import { boundsOfFile, mayHoldMatch } from "./prune.js";
import { readAhead } from "./read-ahead.js";
import { FileReader } from "./read-file.js";
import { sortColumns, Sorter, type SortKey, type SortRequest } from "./sort.js";
import type { TableSource } from "./table-source.js";

/** Rows that tie are in the order of their files' paths and their places there, whichever files are read. */
export async function* scanSorted(
  source: TableSource,
  files: Iterable<AddFile>,
  filter: Expression | undefined,
  request: SortRequest,
): AsyncGenerator<Batch, void> {
  const { schema, keys, limit, signal } = request;
  const forKeys = sortColumns(keys).filter((name) => !schema.fields.some((field) => field.name === name));
  const fields = [...schema.fields, ...source.definition.schema.fields.filter(({ name }) => forKeys.includes(name))];
  const byPath = [...files].sort((a, b) => (a.path < b.path ? -1 : 1));
  const ranks = new Map(byPath.map((file, rank) => [file, rank]));
  const inTurn = limit === undefined ? byPath : await bestFirst(source, byPath, keys[0]);
  const sorter = new Sorter(request);
  let reader = new FileReader(source, { fields, filter, signal });
  let wanted: Expression | undefined;

  function* stillWanted(): Generator<AddFile> {
    for (const file of inTurn)
      if (!wanted || mayHoldMatch(source, wanted, file, readStatistics(file.stats))) yield file;
  }

  async function* read(file: AddFile, reserve?: Reserve): AsyncGenerator<[Batch, AddFile], void> {
    for await (const { batch } of reader.read(file, undefined, reserve)) yield [batch, file];
  }

  const options = { wantsAll: limit === undefined, byBytesWanted: reader.isRemote };
  for await (const [batch, file] of readAhead(stillWanted(), read, options)) {
    await sorter.add(batch, ranks.get(file));
    const cutoff = sorter.cutoff();
    if (!cutoff) continue;
    wanted = notAfter(keys, cutoff);
    reader = new FileReader(source, { fields, filter, skip: filter ? allOf([filter, wanted]) : wanted, signal });
  }
  yield* sorter.finish();
}

/** The files by the bound of their first value. This only decides how soon the rest can be skipped. */
async function bestFirst(source: TableSource, files: AddFile[], key: SortKey): Promise<AddFile[]> {
  const { expression, descending } = key;
  if (expression.kind !== "column") return files;
  const bounded: { file: AddFile; bound: Scalar }[] = [];
  for (const file of files) {
    if (bounded.length % 1024 === 1023) await yieldToEventLoop();
    const bounds = boundsOfFile(source, file, readStatistics(file.stats)).bounds(expression.path, expression.type);
    bounded.push({ file, bound: (descending ? (bounds.max ?? bounds.maxExceptNaN) : bounds.min) ?? null });
  }
  return bounded.sort((a, b) => (descending ? -1 : 1) * compareScalars(a.bound, b.bound)).map(({ file }) => file);
}

/** A condition that holds for every row that comes before the one with these keys, or ties with it. */
function notAfter(keys: readonly SortKey[], values: readonly Value[]): Expression {
  if (keys.length === 0 || typeof keys[0].expression.type === "object") return literal("boolean", true);
  const [{ expression, descending, nullsFirst }, value] = [keys[0], values[0]];
  const compared = (operator: "<" | ">" | "="): Expression => {
    return { kind: "compare", type: "boolean", operator, operands: [expression, literal(expression.type, value)] };
  };
  const tied = allOf([value === null ? isNull(expression) : compared("="), notAfter(keys.slice(1), values.slice(1))]);
  if (value === null) return nullsFirst ? tied : anyOf([not(isNull(expression)), tied]);
  return anyOf([compared(descending ? ">" : "<"), ...(nullsFirst ? [isNull(expression)] : []), tied]);
}
