// The checks of the options that many operations share. They are apart from the operations, which load on first use.

import {
  aBoolean,
  aCount,
  aFunction,
  aName,
  aPositiveCount,
  aSignal,
  aString,
  must,
  oneOf,
  shaped,
  type OptionChecks,
} from "../options.js";
import { COMPRESSIONS } from "../parquet/writing/compressions.js";
import type { ChangeOptions } from "./change.js";
import type { FileOptions } from "./files/data-writer.js";

const aLong = must(
  "a whole number",
  (v) => Number.isSafeInteger(v) || (typeof v === "bigint" && BigInt.asIntN(64, v) === v),
);

export const changeChecks: OptionChecks<ChangeOptions> = {
  dryRun: aBoolean,
  readVersion: aCount,
  txn: shaped({ appId: aName, version: aLong }, ["appId", "version"]),
  userMetadata: aString,
  signal: aSignal,
  onProgress: aFunction,
};

export const fileChecks: OptionChecks<FileOptions> = {
  targetFileSize: aPositiveCount,
  compression: oneOf(...COMPRESSIONS),
};
