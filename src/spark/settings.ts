// An operation's options as the settings of its Spark session.

import { UnsupportedError } from "../../common/errors.js";
import type { Change } from "../operations/change.js";
import type { FileOptions } from "../operations/files/data-writer.js";
import type { SessionOptions } from "./client/session.js";
import { clusterUrl } from "./quote.js";

const CODEC_PROPERTY = "delta.parquet.compression.codec";

export function sessionOptions(
  { log, state, options }: Change,
  { compression, targetFileSize, properties }: FileOptions & { readonly properties?: Readonly<Record<string, string>> },
  conf?: SessionOptions["conf"],
): SessionOptions {
  // A table that Spark cannot open is refused before any work.
  clusterUrl(log.folder.url);
  if (log.context.log.isManaged) {
    throw new UnsupportedError(
      "SPARK_CANNOT_REACH_TABLE",
      `The engine opens a table by its path, and ${log.address} is catalog-managed. Leave the engine out.`,
    );
  }
  if (targetFileSize !== undefined) {
    throw new UnsupportedError(
      "SPARK_UNSUPPORTED_OPTION",
      "Spark writes a file for each task, so targetFileSize applies only to optimize. Leave it out, and optimize afterwards.",
    );
  }
  const own: Partial<Record<string, string>> = { ...state?.metadata.configuration, ...properties };
  const codec = (compression ?? own[CODEC_PROPERTY] ?? "snappy").toLowerCase();
  return {
    timeZone: log.timeZone,
    signal: options.signal,
    conf: { ...conf, "spark.sql.parquet.compression.codec": codec === "lz4" ? "lz4_raw" : codec },
  };
}
