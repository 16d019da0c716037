// Whether a protocol has a feature, and whether deltalog may read or write under it.

import { CorruptTableError, UnsupportedError } from "../../common/errors.js";
import type { Metadata, Protocol } from "../actions.js";
import { assertTypeChanges } from "../schema/evolution.js";
import { parseSchema } from "../schema/json.js";
import { quoted } from "../values/text.js";
import { FEATURES, findFeature } from "./known-features.js";

/** From these reader and writer versions on, a protocol lists its features by name. */
export const FEATURE_READER = 3;
export const FEATURE_WRITER = 7;

/** The features that a writer must honour, listed or implied by a legacy version, as the protocol spells them. */
export function featuresOf(protocol: Protocol): string[] {
  const { minReaderVersion, minWriterVersion, readerFeatures = [], writerFeatures = [] } = protocol;
  const implied = FEATURES.filter(
    ({ writerVersion = Infinity, reader }) =>
      minWriterVersion < FEATURE_WRITER && minWriterVersion >= writerVersion && (!reader || minReaderVersion >= 2),
  );
  return [...new Set([...implied.map(({ name }) => name), ...writerFeatures, ...readerFeatures])];
}

/**
 * Whether a protocol has a table feature: listed, listed under a preview name, or implied by a legacy version.
 * @example
 * const { protocol } = await table.snapshot();
 * console.log(hasFeature(protocol, "changeDataFeed")); // => true
 */
export function hasFeature(protocol: Protocol, name: string): boolean {
  if (name === "columnMapping" && protocol.minReaderVersion === 2) return true;
  const canonical = (spelling: string): string => findFeature(spelling)?.name ?? spelling;
  return featuresOf(protocol).map(canonical).includes(canonical(name));
}

function assertVersion(role: "reader" | "writer", version: number, highest: number): void {
  if (version <= highest) return;
  throw new UnsupportedError(
    "DELTA_INVALID_PROTOCOL_VERSION",
    `The table needs ${role} version ${version} of the Delta protocol, and deltalog supports up to ${highest}. Use a newer engine.`,
  );
}

function assertFeatures(action: "read" | "write", names: readonly string[]): void {
  const refused = names.filter((name) => {
    const support = findFeature(name)?.support;
    return support !== "write" && support !== action;
  });
  if (refused.length === 0) return;
  const reasons = new Set(refused.flatMap((name) => findFeature(name)?.note ?? []));
  throw new UnsupportedError(
    action === "read" ? "DELTA_UNSUPPORTED_FEATURES_FOR_READ" : "DELTA_UNSUPPORTED_FEATURES_FOR_WRITE",
    [
      `deltalog cannot ${action} a table with the feature${refused.length > 1 ? "s" : ""} ${refused.map(quoted).join(", ")}.`,
      ...reasons,
      `Use an engine that supports ${refused.length > 1 ? "them" : "it"}.`,
    ].join(" "),
  );
}

export function assertReadable(protocol: Protocol, metadata?: Metadata): void {
  assertVersion("reader", protocol.minReaderVersion, FEATURE_READER);
  assertFeatures("read", protocol.readerFeatures ?? []);
  if (metadata === undefined) return;
  if (metadata.format.provider.toLowerCase() !== "parquet") {
    throw new UnsupportedError(
      "DELTA_UNSUPPORTED_FILE_FORMAT",
      `The table's data files are in the format ${quoted(metadata.format.provider)}, and deltalog reads only Parquet.`,
    );
  }
  if (metadata.schemaString.includes("delta.typeChanges")) assertTypeChanges(parseSchema(metadata.schemaString));
}

export function assertWritable(protocol: Protocol, metadata?: Metadata): void {
  assertReadable(protocol, metadata);
  assertVersion("writer", protocol.minWriterVersion, FEATURE_WRITER);
  if (protocol.minWriterVersion === FEATURE_WRITER && protocol.writerFeatures === undefined) {
    throw new CorruptTableError(
      "DELTA_INVALID_PROTOCOL",
      "The table's protocol has writer version 7 but no writerFeatures, so what a writer must honour is unknown. " +
        "Repair it with the engine that wrote it.",
    );
  }
  assertFeatures("write", featuresOf(protocol));
}
