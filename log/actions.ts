// The actions of the log, under the protocol's own names. A field that the log leaves out or holds as null is absent.

import type { JsonObject } from "../common/json.js";

/** Partition values as logged: text, keyed by physical column name. */
export type PartitionValues = Readonly<Record<string, string | null>>;
/** Settings by key, such as `{ "delta.appendOnly": "true" }`. Numbers and booleans are text too. */
export type Properties = Readonly<Record<string, string>>;

/**
 * What an engine must support to use a table. `hasFeature` from "deltalog/log" says whether that includes a feature.
 */
export interface Protocol {
  /** 1 to 3. Version 2 implies column mapping, and 3 means that `readerFeatures` lists what is needed. */
  readonly minReaderVersion: number;
  /** 1 to 7. Each version up to 6 implies a fixed set of features, and 7 means that `writerFeatures` lists them. */
  readonly minWriterVersion: number;
  /** The table features that a reader must support. Only with reader version 3. */
  readonly readerFeatures?: readonly string[];
  /** The table features that a writer must support, the readers' included. Only with writer version 7. */
  readonly writerFeatures?: readonly string[];
}

/** The `metaData` action: a table's whole definition. Each one replaces the one before. */
export interface Metadata {
  /** The table's unique id, usually a UUID. */
  readonly id: string;
  /** A name that a user gave the table. It has no bearing on how the table is found. */
  readonly name?: string;
  /** The table's comment. */
  readonly description?: string;
  /** The format of the data files. */
  readonly format: {
    /** In practice "parquet". deltalog reads no other. */
    readonly provider: string;
    /** Settings of the format. Writers leave them empty. */
    readonly options: Properties;
  };
  /** The schema as JSON text, which `parseSchema` reads. */
  readonly schemaString: string;
  /** Their names as the schema has them, in order. Empty if the table is not partitioned. */
  readonly partitionColumns: readonly string[];
  /** The table's properties. */
  readonly configuration: Properties;
  /** When the table was created, in milliseconds since the epoch. */
  readonly createdTime?: number;
}

/** Where to find the bitmap of a data file's deleted rows. */
export interface DeletionVectorDescriptor {
  /** A file beside the data named by a UUID, inline, or a file at an absolute path. */
  readonly storageType: "u" | "i" | "p";
  /** By `storageType`: an optional folder prefix and a UUID in Z85, the bitmap itself in Z85, or a URI. */
  readonly pathOrInlineDv: string;
  /** Where the vector starts in its file, in bytes. Absent if it is inline. */
  readonly offset?: number;
  /** The size of the serialized bitmap, before any Z85 encoding. */
  readonly sizeInBytes: number;
  /** How many rows it deletes. */
  readonly cardinality: number;
}

/** What the actions `add`, `remove` and `cdc` have in common. */
interface FileAction {
  /** A URI, relative to the table or absolute. */
  readonly path: string;
  /** False if the action changes no row of the table, as in a compaction. */
  readonly dataChange: boolean;
  /** The writer's own labels for the file. */
  readonly tags?: Readonly<Record<string, string | null>>;
}

/** What the actions `add` and `remove` have in common. */
interface DataFileAction extends FileAction {
  /** Statistics as JSON text. */
  readonly stats?: string;
  /** The rows of the file that count as deleted. Absent if there are none. */
  readonly deletionVector?: DeletionVectorDescriptor;
  /**
   * With row tracking, the id of the file's first row. The others count up from it, unless the file stores their ids.
   */
  readonly baseRowId?: number;
  /** With row tracking, the commit version of each row for which the file stores none. */
  readonly defaultRowCommitVersion?: number;
}

/** The `add` action: a Parquet file whose rows belong to the table. */
export interface AddFile extends DataFileAction {
  /** The file's partition. These values count, and not the names of its folders. */
  readonly partitionValues: PartitionValues;
  /** In bytes, as stored. */
  readonly size: number;
  /** When the file was written, in milliseconds since the epoch. */
  readonly modificationTime: number;
  /** The implementation that clustered the file, such as Spark's "liquid". Absent if none has. */
  readonly clusteringProvider?: string;
}

/** The `remove` action, or tombstone: a data file leaves the table. It stays in storage until a vacuum. */
export interface RemoveFile extends DataFileAction {
  /** When it was removed, in milliseconds since the epoch. */
  readonly deletionTimestamp?: number;
  /** True if the writer also recorded `partitionValues`, `size` and `tags`. */
  readonly extendedFileMetadata?: boolean;
  /** The file's partition. A writer may leave it out. */
  readonly partitionValues?: PartitionValues;
  /** In bytes, as stored. A writer may leave it out. */
  readonly size?: number;
}

/** The `cdc` action: a Parquet file of changed rows. If a commit has any, its change feed is read from them alone. */
export interface ChangeFile extends FileAction {
  /** The partition that the changed rows are in. */
  readonly partitionValues: PartitionValues;
  /** In bytes, as stored. */
  readonly size: number;
}

/** The `txn` action: how far an application has got, so that it can skip a write that has already landed. */
export interface SetTransaction {
  /** A name that the application chose for itself. */
  readonly appId: string;
  /** The application's own counter, not the table's version. A bigint only past 2^53. */
  readonly version: number | bigint;
  /** When it was recorded, in milliseconds since the epoch. */
  readonly lastUpdated?: number;
}

/** The `domainMetadata` action: named settings that a feature or an application keeps in the log. */
export interface DomainMetadata {
  /** Its name. Those that start with "delta." belong to table features, as "delta.clustering" does. */
  readonly domain: string;
  /** Text that only the domain's owner interprets, usually JSON. */
  readonly configuration: string;
  /** True if this action deletes the domain. */
  readonly removed: boolean;
}

/**
 * What a writer says about its commit. The protocol leaves the form free. These are the fields that Spark writes; each
 * is present only when it has this type.
 */
export interface CommitInfo {
  /** In a table with in-commit timestamps, the time that time travel goes by, in milliseconds since the epoch. */
  readonly inCommitTimestamp?: number;
  /** The writer's clock, in milliseconds since the epoch. Time travel does not go by it. */
  readonly timestamp?: number;
  /** The writer's label, such as "WRITE", "MERGE" or "OPTIMIZE". */
  readonly operation?: string;
  /** The operation's arguments, such as `mode` and `predicate`. Lists and objects are often JSON text. */
  readonly operationParameters?: JsonObject;
  /** The version that the operation started from. */
  readonly readVersion?: number;
  /** How it was checked against concurrent commits, such as "Serializable" or "SnapshotIsolation". */
  readonly isolationLevel?: string;
  /** True if it only added files, without reading the table. */
  readonly isBlindAppend?: boolean;
  /** The writer's own counts, such as `numOutputRows`. Spark records them as text, and delta-rs as numbers. */
  readonly operationMetrics?: JsonObject;
  /** The note that was given with the commit. */
  readonly userMetadata?: string;
  /** The program that wrote the commit, and its version. */
  readonly engineInfo?: string;
  /** A unique id of the commit. It has nothing to do with the `txn` option. */
  readonly txnId?: string;
  /** Whatever else the writer recorded, such as Databricks's `userName`. */
  readonly [other: string]: unknown;
}

/** The actions of one commit, by kind. */
export interface Actions {
  /** Absent if the writer left none, which the protocol allows. */
  readonly commitInfo?: CommitInfo;
  /** Present if the commit creates the table or sets its protocol. */
  readonly protocol?: Protocol;
  /** Present if the commit creates the table or sets its schema, partitioning or properties. */
  readonly metadata?: Metadata;
  /** The `add` actions. A file that gets a new deletion vector is in both this list and `removes`. */
  readonly adds: readonly AddFile[];
  /** The `remove` actions: data files that leave the table. */
  readonly removes: readonly RemoveFile[];
  /** The `cdc` actions: files for the change feed, which are no part of the table's rows. */
  readonly changeFiles: readonly ChangeFile[];
  /** The `txn` actions, by which applications record their progress. */
  readonly transactions: readonly SetTransaction[];
  /** The `domainMetadata` actions, those that delete a domain included. */
  readonly domains: readonly DomainMetadata[];
}

/** Whether any of the files changes the table's rows, as those of a compaction do not. */
export function hasDataChange({
  adds,
  removes,
}: {
  readonly adds: readonly AddFile[];
  readonly removes: readonly RemoveFile[];
}): boolean {
  return adds.some((file) => file.dataChange) || removes.some((file) => file.dataChange);
}
