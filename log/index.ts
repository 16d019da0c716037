/**
 * The Delta protocol without any I/O, for tools that look at a log themselves.
 * @module deltalog/log
 */

export type {
  Actions,
  AddFile,
  ChangeFile,
  CommitInfo,
  DeletionVectorDescriptor,
  DomainMetadata,
  Metadata,
  PartitionValues,
  Properties,
  Protocol,
  RemoveFile,
  SetTransaction,
} from "./actions.js";
export { parseCommit } from "./commit/log-file.js";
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
  UnsupportedError,
  UsageError,
} from "../common/errors.js";
export { hasFeature } from "./features/check.js";
export { TABLE_FEATURES, type TableFeature } from "./features/public-list.js";
export { formatDdl, parseDdl } from "./schema/ddl.js";
export { parseSchema, serializeSchema } from "./schema/json.js";
export type { ArrayType, DataType, DecimalType, MapType, SimpleType, StructField, StructType } from "./schema/types.js";
export type { JsonObject, JsonValue } from "../common/json.js";
