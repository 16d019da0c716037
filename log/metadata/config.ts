// What a table's properties mean.

import { getOwn } from "../../common/json.js";
import type { Properties, Protocol } from "../actions.js";
import { hasFeature } from "../features/check.js";
import type { MappingMode } from "../schema/mapping.js";
import { ALLOW_DROPPING_PARTITIONS, CONSTRAINT_PREFIX, readProperty, SYMLINK_MANIFESTS } from "./property-formats.js";
import type { PropertyName, PropertyValue } from "./property-formats.js";

const DAY_MS = 86_400_000;

export interface CheckConstraint {
  readonly name: string;
  readonly sql: string;
}

/** Each setting is parsed when it is asked for, so a bad value stops only the work that depends on it. */
export class TableConfig {
  readonly #properties: Properties;
  readonly #features = new Map<string, boolean>();
  readonly #protocol: Protocol | undefined;

  constructor(properties: Properties, protocol?: Protocol) {
    this.#properties = properties;
    this.#protocol = protocol;
  }

  /** A property that belongs to a feature counts as unset unless the protocol has that feature. */
  #read<K extends PropertyName>(name: K, feature?: string): PropertyValue<K> | undefined {
    return feature === undefined || this.#allows(feature) ? readProperty(this.#properties, name) : undefined;
  }

  #allows(feature: string): boolean {
    if (this.#protocol === undefined) return true;
    const allowed = this.#features.get(feature) ?? hasFeature(this.#protocol, feature);
    this.#features.set(feature, allowed);
    return allowed;
  }

  #isInProtocol(feature: string): boolean {
    return this.#protocol !== undefined && this.#allows(feature);
  }

  get appendOnly(): boolean {
    return this.#read("delta.appendOnly") ?? false;
  }

  /** The default of the write option of this name; undefined when the table does not say. */
  get allowDroppingPartitions(): boolean | undefined {
    return this.#read(ALLOW_DROPPING_PARTITIONS);
  }

  /** As in Spark, the deprecated `delta.autoOptimize` turns it on too. "auto" and "legacy" are Databricks' values. */
  get autoCompact(): boolean {
    if (getOwn(this.#properties, "delta.autoOptimize")?.toLowerCase() === "true") return true;
    return (this.#read("delta.autoOptimize.autoCompact") ?? "false") !== "false";
  }

  get changeDataFeed(): boolean {
    return this.#read("delta.enableChangeDataFeed", "changeDataFeed") ?? false;
  }

  get deletionVectors(): boolean {
    return this.#read("delta.enableDeletionVectors", "deletionVectors") ?? false;
  }

  get rowTracking(): boolean {
    return this.#read("delta.enableRowTracking", "rowTracking") ?? false;
  }

  get rowTrackingSuspended(): boolean {
    return this.#read("delta.rowTrackingSuspended") ?? false;
  }

  /** The data file column that holds preserved row ids. */
  get rowIdColumn(): string | undefined {
    return this.#read("delta.rowTracking.materializedRowIdColumnName");
  }

  get rowCommitVersionColumn(): string | undefined {
    return this.#read("delta.rowTracking.materializedRowCommitVersionColumnName");
  }

  get inCommitTimestamps(): boolean {
    return this.#read("delta.enableInCommitTimestamps", "inCommitTimestamp") ?? false;
  }

  get typeWidening(): boolean {
    return this.#read("delta.enableTypeWidening", "typeWidening") ?? false;
  }

  get variantShredding(): boolean {
    return this.#read("delta.enableVariantShredding", "variantShredding") ?? false;
  }

  get mappingMode(): MappingMode {
    return this.#read("delta.columnMapping.mode", "columnMapping") ?? "none";
  }

  get checkpointInterval(): number {
    return this.#read("delta.checkpointInterval") ?? 10;
  }

  get checkpointPolicy(): "classic" | "v2" {
    return this.#read("delta.checkpointPolicy", "v2Checkpoint") ?? "classic";
  }

  get checkpointStatsAsJson(): boolean {
    return this.#read("delta.checkpoint.writeStatsAsJson") ?? true;
  }

  get checkpointStatsAsStruct(): boolean {
    return this.#read("delta.checkpoint.writeStatsAsStruct") ?? false;
  }

  get deletedFileRetentionMs(): number {
    return this.#read("delta.deletedFileRetentionDuration") ?? 7 * DAY_MS;
  }

  /** Endless under checkpointProtection, which a writer may honour by removing no log file at all. */
  get logRetentionMs(): number {
    if (this.#isInProtocol("checkpointProtection")) return Infinity;
    return this.#read("delta.logRetentionDuration") ?? 30 * DAY_MS;
  }

  get expiredLogCleanup(): boolean {
    return this.#read("delta.enableExpiredLogCleanup") ?? true;
  }

  /** Undefined when transaction identifiers never expire. */
  get transactionRetentionMs(): number | undefined {
    return this.#read("delta.setTransactionRetentionDuration");
  }

  /** How many leading columns get statistics; -1 for all. */
  get indexedColumns(): number {
    return this.#read("delta.dataSkippingNumIndexedCols") ?? 32;
  }

  /** Logical paths. When set, they take the place of `indexedColumns`. */
  get statsColumns(): string[][] | undefined {
    return this.#read("delta.dataSkippingStatsColumns");
  }

  get stringPrefixLength(): number {
    return this.#read("delta.dataSkippingStringPrefixLength") ?? 32;
  }

  /** The length of the random folder name for data files; 0 for Hive folders. */
  get randomPrefixLength(): number {
    const isRandom = this.mappingMode !== "none" || this.#read("delta.randomizeFilePrefixes") === true;
    return isRandom ? (this.#read("delta.randomPrefixLength") ?? 2) : 0;
  }

  /** In bytes; undefined when the table leaves it to the writer. */
  get targetFileSize(): number | undefined {
    return this.#read("delta.targetFileSize");
  }

  get compression(): "none" | "snappy" | "gzip" | "lz4" | "zstd" | undefined {
    const codec = this.#read("delta.parquet.compression.codec");
    if (codec === "uncompressed") return "none";
    return codec === "lz4_raw" ? "lz4" : codec;
  }

  get writePartitionColumns(): boolean {
    return (
      this.#isInProtocol("materializePartitionColumns") || this.#read("delta.writePartitionColumnsToParquet") === true
    );
  }

  get symlinkManifests(): boolean {
    return this.#read(SYMLINK_MANIFESTS) ?? false;
  }

  get isolationLevel(): "Serializable" | "WriteSerializable" {
    return this.#read("delta.isolationLevel") ?? "Serializable";
  }

  get constraints(): CheckConstraint[] {
    return Object.entries(this.#properties)
      .filter(([key]) => key.toLowerCase().startsWith(CONSTRAINT_PREFIX))
      .map(([key, sql]) => ({ name: key.slice(CONSTRAINT_PREFIX.length), sql }));
  }
}

/** Without a protocol, every property takes effect, as if the table had its feature. */
export function tableConfig(properties: Properties, protocol?: Protocol): TableConfig {
  return new TableConfig(properties, protocol);
}
