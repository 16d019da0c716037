/**
 * Reading, writing and maintaining Delta tables. Start at {@link writeDelta} and {@link DeltaTable}.
 * @module deltalog
 */

export { DeltaTable, writeDelta } from "./table.js";
export { Warehouse } from "./warehouse/warehouse.js";
export { sql } from "./expressions/sql-tag.js";
export { defineSchema } from "./typed/declared-schema.js";
export { Timestamp } from "./columns/timestamp.js";
export { MemoryStorage } from "./storage/memory.js";
export {
  ConflictError,
  CorruptTableError,
  DataError,
  DeltaError,
  type ErrorCode,
  ExpressionError,
  NotFoundError,
  SchemaError,
  StorageError,
  UndoConflictError,
  UnsupportedError,
  UsageError,
} from "../common/errors.js";

export type { RetryEvent, TraceEvent } from "../common/telemetry.js";
export type { AddFile, CommitInfo, Properties, Protocol } from "../log/actions.js";
export type { Sql, SqlExpression, SqlValue } from "./expressions/sql-tag.js";
export type { ArrayType, DataType, MapType, StructField, StructType } from "../log/schema/types.js";
export type { ByteRange, FileInfo, ListOptions, Storage, Upload } from "../log/storage.js";
export type { TableData } from "./columns/input.js";
export type { OpenOptions, TableLocation } from "./context.js";
export type { Engine } from "./engine.js";
export type { BlameChange, BlameGap, BlameOptions, BlameResult } from "./history/blame/types.js";
export type { CommitKind, CommitWarning } from "./history/classify.js";
export type { DescribeOptions, TableDescription } from "./history/describe.js";
export type { DiffOptions, TableDiff } from "./history/diff.js";
export type { Amounts, PartitionEffects } from "./history/effect.js";
export type { FollowOptions, FollowStep } from "./history/follow.js";
export type { HistoryEntry, HistoryOptions } from "./history/history.js";
export type { MetadataChange } from "./history/metadata-changes.js";
export type { WatchOptions } from "./history/watch.js";
export type { AlterOptions } from "./operations/alter/index.js";
export type { ChangeOptions, ChangeResult, Progress } from "./operations/change.js";
export type { CloneOptions } from "./operations/clone.js";
export type { ConvertOptions } from "./operations/convert/index.js";
export type { CreateOptions } from "./operations/create.js";
export type { DeleteOptions } from "./operations/delete.js";
export type { ExpireLogOptions, ExpireLogResult } from "./operations/expire-log.js";
export type { FileOptions } from "./operations/files/data-writer.js";
export type { MergeClause } from "./operations/merge/builder.js";
export type { MergeOptions } from "./operations/merge/options.js";
export type { MergeBuilder } from "./operations/merge/builder.js";
export type { OptimizeOptions } from "./operations/optimize/index.js";
export type { PartitionChanges } from "./operations/partition-changes.js";
export type { RestoreOptions } from "./operations/restore/index.js";
export type { OtherTableOptions } from "./operations/restore/other-table.js";
export type { ColumnValues } from "./operations/rules/assignments.js";
export type { SchemaInput } from "./operations/schema-input.js";
export type { UndoResult } from "./operations/undo/index.js";
export type { UpdateOptions } from "./operations/update.js";
export type { VacuumOptions, VacuumResult } from "./operations/vacuum/index.js";
export type { VerifyOptions, VerifyProblem, VerifyReport } from "./operations/verify/index.js";
export type { PartitionOverwriteMode, WriteMode, WriteOptions } from "./operations/write/options.js";
export type { TableWriterOptions, WriteRowsOptions, WriteRowsResult } from "./operations/writer/options.js";
export type { TableWriter } from "./operations/writer/table-writer.js";
export type { Compression } from "./parquet/write.js";
export type { ChangesOptions } from "./scan/changes.js";
export type { Partition, PartitionInfo } from "./scan/partitions.js";
export type { ScanOptions } from "./scan/plan.js";
export type { Row, RowOptions, StreamOptions } from "./scan/scan.js";
export type { Scan } from "./scan/scan.js";
export type { VersionOptions, VersionOrTime } from "./scan/time-travel.js";
export type { Snapshot, TypedSnapshot } from "./snapshot.js";
export type { StorageOptions } from "./storage/options/parse.js";
export type { S3Credentials, StorageSettings } from "./storage/options/settings.js";
export type { TypedTable } from "./table.js";
export type { DeclaredSchema } from "./typed/declared-schema.js";
export type { TableRowOptions } from "./typed/row-options.js";
export type { InputRowOf, JsonRowOf, RowOf } from "./typed/row-types.js";
export type { ChangesOf, ScanOf, TypedMergeBuilder, TypedScan } from "./typed/typed-calls.js";
export type { RowValidator } from "./typed/validator.js";
export type { WarehouseConf } from "./warehouse/conf.js";
export type { OverwritePartitionsOptions } from "./warehouse/warehouse.js";
export type { WarehouseWriter } from "./warehouse/writer.js";
