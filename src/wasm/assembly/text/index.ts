// The text kernels: the inner loops of loading CSV and JSON. They are a module of their own, so that a program which
// loads no files does not pay for them. Each takes only what is plainly written, and leaves the rest, with every error
// and note, to the code in `src/ingest/` that it mirrors.

export { kindsAmong, markNulls } from "./cells";
export { readBooleans, readDates, readDecimals, readFloats, readIntegers, readTimestamps } from "./columns";
export { tokenizeCsv } from "./csv";
export { prepareDates } from "./dates";
export { summarize } from "./evidence";
export { tokenizeJson } from "./json";
export { groupByKey } from "./keys";
export {
  ENDS,
  FOUND,
  KEYS,
  KINDS,
  LIST,
  MAX_CELLS,
  MAX_TEXT,
  MEMORY_BYTES,
  RESULTS,
  SIZES,
  STARTS,
  TEXT,
  VALIDITY,
  VALUES,
} from "./layout";
export { countByte, findWord } from "./search";
export { readStrings } from "./strings";
