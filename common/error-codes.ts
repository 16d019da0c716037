// Every code that deltalog throws or warns with, and its meaning. A released code never changes its spelling.
// These are types only, so they add nothing to a bundle. `npm run docs:codes` makes docs/error-codes.md from them.

/** The `code` of an error that deltalog throws. docs/error-codes.md gives the meaning of each. */
export type ErrorCode =
  // Calls and options
  | "ABORTED" // The `signal` aborted the operation, or the input was closed before its end.
  | "DELTA_ILLEGAL_OPTION" // A Spark-style writer option has a bad value, or does not suit the call.
  | "INVALID_ARGUMENT" // An argument is not of the kind that the call takes.
  | "INVALID_OPTION" // An option has a bad value, clashes with another, or is required and missing.
  | "INVALID_TIMEZONE" // A time zone is not a known region or an offset.
  | "MISSING_PACKAGE" // An optional package that the call needs could not be loaded.
  | "UNKNOWN_OPTION" // An option, flag or setting has a name that deltalog does not know.
  | "UNSUPPORTED_FORMAT" // The writer's `format()` names something other than Delta.
  | "WASM_UNAVAILABLE" // The WebAssembly Parquet codec did not load.
  // Tables, versions and names
  | "AMBIGUOUS_NAME" // Two tables or folders have names that differ only in case.
  | "DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION" // The folder for a named table holds files, but no table.
  | "DELTA_PATH_EXISTS" // There is already a table where one was to be made.
  | "DELTA_TIMESTAMP_EARLIER_THAN_COMMIT_RETENTION" // The time is before the earliest version in the log.
  | "DELTA_TIMESTAMP_GREATER_THAN_COMMIT" // The table has no commit at or after the time.
  | "DELTA_VERSION_NOT_FOUND" // The log does not hold that version.
  | "INVALID_SCHEMA_OR_RELATION_NAME" // A table or database name has a character that is not allowed.
  | "TABLE_HOLDS_TABLE" // The table's folder holds another table, or the name is that of a database.
  | "TABLE_NOT_FOUND" // There is no table at that location or by that name.
  // Change feed and diff
  | "DELTA_CHANGE_DATA_FEED_INCOMPATIBLE_SCHEMA_CHANGE" // Columns or partitioning were replaced within the range.
  | "DELTA_INVALID_CDC_RANGE" // The range of changes starts after its end.
  | "DELTA_MISSING_CHANGE_DATA" // Changes were not recorded for a version, or its commit has expired.
  | "DELTA_TABLE_ALREADY_CONTAINS_CDC_COLUMNS" // A column has a name that the change feed reserves.
  | "DIFF_KEY_TYPE_CHANGED" // A key column has different types in the two versions.
  | "DIFF_TOO_LARGE" // The rows to compare pass the memory limit.
  | "SORT_TOO_LARGE" // The rows that `orderBy` or ORDER BY must hold pass `maxSortBytes`.
  // Writing
  | "DELTA_CANNOT_MODIFY_APPEND_ONLY" // The table is append-only, and the operation would change or remove rows.
  | "DELTA_CREATE_TABLE_WITH_DIFFERENT_PROPERTY" // A write gives properties that the existing table does not have.
  | "DELTA_INSERT_COLUMN_ARITY_MISMATCH" // `insertInto` by position was given fewer columns than the table has.
  | "DELTA_INVALID_IDEMPOTENT_WRITES_OPTIONS" // Only one of `txnAppId` and `txnVersion` was given.
  | "DELTA_METADATA_MISMATCH" // The input's columns or partitioning do not match the table's.
  | "DELTA_NOT_A_PARTITIONED_TABLE" // A dynamic overwrite was asked of a table with no partition columns.
  | "DELTA_OVERWRITE_SCHEMA_WITH_DYNAMIC_PARTITION_OVERWRITE" // A dynamic overwrite cannot replace the schema.
  | "DELTA_REPLACE_WHERE_MISMATCH" // A row to write does not meet the `replaceWhere` condition.
  | "DELTA_REPLACE_WHERE_WITH_DYNAMIC_PARTITION_OVERWRITE" // Both ways to choose what to replace were given.
  | "INPUT_ALREADY_USED" // The iterator or stream was consumed by an earlier write or dry run.
  | "INPUT_FAILED" // The caller's iterator or stream threw. The error's `cause` says why.
  | "INSERT_COLUMN_ORDER_AMBIGUOUS" // `insertInto` by position would put a column under another column's name.
  | "INVALID_INPUT" // The data to write is not of a kind that deltalog takes.
  | "OVERWRITE_DROPS_PARTITIONS" // A guarded overwrite would drop partitions that the input does not hold.
  | "PARTITION_BY_NOT_ALLOWED_WITH_INSERT_INTO" // `partitionBy` was used with `insertInto`.
  // Streams of events
  | "EARLIER_TXN_FAILED" // A writer's call was refused, because an earlier `txn` of its application failed and has not come again.
  | "TXN_OUT_OF_ORDER" // A writer's call has a `txn` version that is no repeat, but is below one that was written.
  | "WRITER_CLOSED" // The writer was closed before the call.
  | "WRITER_FULL" // The writer already holds `maxPendingBytes` of uncommitted rows.
  // Catalogs
  | "CATALOG_REFUSED" // The catalog would not take the table or the change. The message has its reason.
  | "CATALOG_UNSUPPORTED" // The name is not a Delta table's, or the server lacks the API that the table needs.
  | "DELTA_UNSUPPORTED_CATALOG_MANAGED_TABLE_OPERATION" // Only its catalog may optimize, vacuum or expire the table.
  // Partitions
  | "DELTA_CANNOT_USE_ALL_COLUMNS_FOR_PARTITION" // Every column of the table would be a partition column.
  | "DELTA_INVALID_PARTITION_COLUMN" // A column that was named as a partition column is not one.
  | "DELTA_INVALID_PARTITION_COLUMN_TYPE" // A table cannot be partitioned by a column of that type.
  | "DELTA_INVALID_PARTITION_VALUE" // A partition value would not read back the same from the log.
  | "DELTA_NON_PARTITION_COLUMN_ABSENT" // The input holds only partition columns.
  | "DELTA_NON_PARTITION_COLUMN_REFERENCE" // A condition that picks whole partitions names a data column.
  | "DELTA_PARTITION_COLUMN_CAST_FAILED" // A partition value in the log or a folder's name does not fit its type.
  | "DELTA_PARTITION_COLUMN_NOT_FOUND" // A partition column is not in the schema or the input.
  | "INVALID_PARTITION_SPEC" // A partition must be given as values for one or more partition columns.
  // Schemas
  | "CANNOT_INFER_TYPE" // A JavaScript value has no Delta type.
  | "CANNOT_MERGE_TYPE" // The values of one column are of types that do not go together.
  | "DELTA_CANNOT_WRITE_EMPTY_SCHEMA_TABLE_ALL_VOID_COLUMNS" // No data column has a type: all hold only nulls.
  | "DELTA_COLUMN_NOT_FOUND_IN_SCHEMA" // A column to alter, or to keep statistics for, is not in the schema.
  | "DELTA_COMPLEX_TYPE_COLUMN_CONTAINS_NULL_TYPE" // The contents of an array or map have no type.
  | "DELTA_DUPLICATE_COLUMNS_FOUND" // A column is given twice, perhaps in another case.
  | "DELTA_EMPTY_DATA" // There is no column to make a table or a data file from.
  | "DELTA_EMPTY_STRUCT" // A struct has no fields.
  | "DELTA_INVALID_CHARACTERS_IN_COLUMN_NAMES" // A column's name is empty or is not valid Unicode.
  | "DELTA_UNSUPPORTED_DATA_TYPES" // The schema has a type that deltalog does not support.
  | "EMPTY_SCHEMA_NOT_SUPPORTED_FOR_DATASOURCE" // A struct to write has no field with a type.
  | "INVALID_SCHEMA" // A schema in JSON form is malformed.
  | "NESTING_TOO_DEEP" // A type or value nests too many levels deep.
  | "TOO_MANY_COLUMNS" // The input's keys would make too many columns.
  | "UNSUPPORTED_ARROWTYPE" // No Delta type can hold an Arrow column's type.
  | "UNSUPPORTED_DATATYPE" // A type that is named, cast to or returned by a query is one that Delta lacks.
  | "SCHEMA_NOT_AS_DECLARED" // The table, or the version read, does not fit the schema from defineSchema.
  // Values
  | "BATCH_TOO_LARGE" // A column of one batch is too large to decompress or to assemble.
  | "CAST_INVALID_INPUT" // A value, usually text, cannot be read as the type that is wanted.
  | "CAST_OVERFLOW" // A value is outside the range of the type that is wanted.
  | "COLUMN_TOO_LARGE" // One column of a batch holds more than 2 GB.
  | "DATATYPE_MISMATCH" // A value or operand is of the wrong type for its column, operator or function.
  | "DELTA_CAST_OVERFLOW_IN_TABLE_WRITE" // A computed value is outside the range of the column it is assigned to.
  | "DELTA_EXCEED_CHAR_VARCHAR_LIMIT" // A string is longer than its CHAR or VARCHAR column allows.
  | "DUPLICATED_MAP_KEY" // A map has the same key twice.
  | "INVALID_ARROW_DATA" // The buffers of an Arrow column are damaged.
  | "INVALID_ROW" // An item of the input is not a row.
  | "INVALID_UTF8_STRING" // A string is not valid Unicode, so UTF-8 cannot store it.
  | "LOSSY_CONVERSION" // A value would lose digits, or a part of its time, in the type that is wanted.
  | "MALFORMED_VARIANT" // The bytes of a variant value are damaged.
  | "NULL_MAP_KEY" // A map has a null key.
  | "ROW_VALIDATION_FAILED" // The table's validator refused a row. `cause` holds its issues.
  // Constraints, generated columns and identity columns
  | "DELTA_CONFLICTING_COLUMN_RULES" // A column has more than one of: generation expression, identity, default.
  | "DELTA_CONSTRAINT_ALREADY_EXISTS" // The table already has a constraint of that name.
  | "DELTA_CONSTRAINT_DOES_NOT_EXIST" // The table has no constraint of that name.
  | "DELTA_IDENTITY_COLUMNS_EXPLICIT_INSERT_NOT_SUPPORTED" // A row gives a GENERATED ALWAYS identity value.
  | "DELTA_IDENTITY_COLUMNS_ILLEGAL_STEP" // An identity column's start or step is not valid.
  | "DELTA_IDENTITY_COLUMNS_PARTITION_NOT_SUPPORTED" // An identity column cannot be a partition column.
  | "DELTA_IDENTITY_COLUMNS_UNSUPPORTED_DATA_TYPE" // An identity column must be a long.
  | "DELTA_IDENTITY_COLUMNS_UPDATE_NOT_SUPPORTED" // An identity column cannot be updated.
  | "DELTA_INVALID_CONSTRAINT_NAME" // A constraint cannot have that name.
  | "DELTA_NEW_CHECK_CONSTRAINT_VIOLATION" // A row of the table breaks the constraint that is being added.
  | "DELTA_NON_DETERMINISTIC_EXPRESSION_IN_GENERATED_COLUMN" // A generation expression depends on the time.
  | "DELTA_NOT_NULL_CONSTRAINT_VIOLATED" // A row has null in a NOT NULL column or field.
  | "DELTA_VIOLATE_CONSTRAINT_WITH_VALUES" // A row breaks a check constraint, invariant or generation expression.
  // Update and merge
  | "DELTA_CONFLICT_SET_COLUMN" // A column is set twice, or both a struct and one of its fields are set.
  | "DELTA_DUPLICATE_COLUMNS_ON_INSERT" // An insert clause gives a column two values.
  | "DELTA_MERGE_MISSING_WHEN" // A merge has no clause.
  | "DELTA_MERGE_UNRESOLVED_EXPRESSION" // A clause that takes every column needs one that the source lacks.
  | "DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE" // Two source rows match one row of the table.
  | "DELTA_UNSUPPORTED_NESTED_FIELD_IN_OPERATION" // An insert clause names a struct's field, not a whole column.
  | "DELTA_UPDATE_SCHEMA_MISMATCH_EXPRESSION" // A column or field is in no source row, so the merge would erase it.
  | "MERGE_ALREADY_EXECUTED" // The same merge was run twice.
  | "NON_LAST_MATCHED_CLAUSE_OMIT_CONDITION" // A matched clause follows one that has no condition.
  | "NON_LAST_NOT_MATCHED_BY_SOURCE_CLAUSE_OMIT_CONDITION" // A by-source clause follows one with no condition.
  | "NON_LAST_NOT_MATCHED_BY_TARGET_CLAUSE_OMIT_CONDITION" // An insert clause follows one with no condition.
  // Altering columns
  | "DELTA_ADD_COLUMN_PARENT_NOT_STRUCT" // A field was to be added to something that is not a struct.
  | "DELTA_CONSTRAINT_DEPENDENT_COLUMN_CHANGE" // A constraint uses the column to drop, rename or widen.
  | "DELTA_GENERATED_COLUMNS_DEPENDENT_COLUMN_CHANGE" // A generated column uses the column to change.
  | "DELTA_OPERATION_NOT_ALLOWED" // An added column cannot be NOT NULL, be generated or have a default.
  | "DELTA_UNSUPPORTED_ALTER_TABLE_CHANGE_COL_OP" // The column cannot be changed in that way, or to that type.
  | "DELTA_UNSUPPORTED_DROP_CLUSTERING_COLUMN" // The table is clustered by the column to drop.
  | "DELTA_UNSUPPORTED_DROP_COLUMN" // Dropping a column needs column mapping.
  | "DELTA_UNSUPPORTED_DROP_PARTITION_COLUMN" // The table is partitioned by the column to drop.
  | "DELTA_UNSUPPORTED_RENAME_COLUMN" // Renaming a column needs column mapping.
  // Table properties and features
  | "DELTA_ADD_CONSTRAINTS" // A constraint was given as a table property.
  | "DELTA_ALTER_TABLE_SET_CLUSTERING_TABLE_FEATURE_NOT_ALLOWED" // Clustering needs clustering columns.
  | "DELTA_CANNOT_MODIFY_TABLE_PROPERTY" // The table maintains that property itself.
  | "DELTA_CLUSTERING_WITH_PARTITION_COLUMNS" // A table cannot be both clustered and partitioned.
  | "DELTA_COLUMN_DATA_SKIPPING_NOT_SUPPORTED_PARTITIONED_COLUMN" // A statistics column is a partition column.
  | "DELTA_COLUMN_DATA_SKIPPING_NOT_SUPPORTED_TYPE" // A statistics column has no minimum or maximum.
  | "DELTA_DUPLICATE_DATA_SKIPPING_COLUMNS" // `delta.dataSkippingStatsColumns` covers a column twice.
  | "DELTA_INVALID_PROTOCOL_VERSION" // The table needs a protocol version that deltalog does not support.
  | "DELTA_ROW_TRACKING_ILLEGAL_PROPERTY_COMBINATION" // Row tracking is both enabled and suspended.
  | "DELTA_UNKNOWN_CONFIGURATION" // A `delta.` table property is not known.
  | "DELTA_UNSET_NON_EXISTENT_PROPERTY" // The property to remove is not set.
  | "DELTA_UNSUPPORTED_COLUMN_MAPPING_MODE_CHANGE" // Column mapping can change only from `none` to `name`.
  | "DELTA_UNSUPPORTED_FEATURES_FOR_READ" // The table has a feature that deltalog cannot read.
  | "DELTA_UNSUPPORTED_FEATURES_FOR_WRITE" // The table has, or would get, a feature that deltalog cannot write.
  | "DELTA_UNSUPPORTED_FEATURES_IN_CONFIG" // The table feature to enable is not known.
  | "DELTA_UNSUPPORTED_FILE_FORMAT" // The table's data files are not Parquet.
  | "DELTA_UNSUPPORTED_TYPE_CHANGE_IN_SCHEMA" // The schema records a type change that type widening forbids.
  | "DELTA_VIOLATE_TABLE_PROPERTY_VALIDATION_FAILED" // Symlink manifests do not go with a feature of the table.
  | "INVALID_TABLE_PROPERTY" // A table property has a value that it does not take.
  // Optimize and vacuum
  | "DELTA_CLUSTERING_WITH_ZORDER_BY" // `zOrderBy` was given for a clustered table.
  | "DELTA_VACUUM_RETENTION_PERIOD_TOO_SHORT" // The retention is shorter than the table's, and is not forced.
  | "DELTA_ZORDERING_COLUMN_DOES_NOT_EXIST" // A column to order by is not in the schema.
  | "DELTA_ZORDERING_ON_COLUMN_WITHOUT_STATS" // The table keeps no statistics for a column to order by.
  | "DELTA_ZORDERING_ON_PARTITION_COLUMN" // A column to order by is a partition column.
  | "ORPHAN_RETENTION_TOO_SHORT" // So short an `orphanRetentionHours` could delete a running write's files.
  | "ROW_COUNT_MISMATCH" // Optimize wrote more or fewer rows than it read: a fault in deltalog.
  | "UNORDERABLE_COLUMN" // A column to order by has a type by which no file can be skipped.
  | "VACUUM_DELETED_COMMITTED_FILE" // Another writer committed a file that vacuum was deleting.
  // Undo, restore, clone and convert
  | "ALREADY_UNDONE" // A later undo has taken that commit back.
  | "DATA_FILES_MISSING" // Files that the version needs are gone, as after a vacuum.
  | "DELTA_CANNOT_RESTORE_TABLE_VERSION" // The version to restore is not earlier than the table's.
  | "DELTA_CLONE_AMBIGUOUS_TARGET" // The clone's folder would overlap the table's.
  | "DELTA_CONFLICTING_PARTITION_FOLDERS" // The files lie in folders of different partition columns.
  | "DELTA_CONVERT_NON_PARQUET_TABLE" // The folder holds ORC files, or the log of another table format.
  | "DELTA_EMPTY_DIRECTORY" // The folder holds no Parquet file to convert.
  | "DELTA_FAILED_TO_MERGE_FIELDS" // A column has different types in two files, or in a file and `partitionBy`.
  | "DELTA_INVALID_PARTITION_PATH" // A file lies in a folder that is not named `column=value`.
  | "DELTA_PARTITION_VALUE_MISMATCH" // A file stores partition values that differ from its folder's name.
  | "DELTA_UNEXPECTED_PARTITION_COLUMN_FROM_FILE_NAME" // The folders do not match `partitionBy`.
  | "DELTA_UNSUPPORTED_NON_EMPTY_CLONE" // The clone's folder is not empty.
  | "INCOMPATIBLE_RESTORE" // The files of the partitions to restore do not fit the table as it is.
  | "NOTHING_TO_UNDO" // The commit changed no rows, or created the table.
  | "UNDO_CONFLICT" // Later commits touched the same data as the commit to undo.
  // Conflicts with other writers
  | "DELTA_CONCURRENT_APPEND" // Another commit added files to a part of the table that this operation read.
  | "DELTA_CONCURRENT_DELETE_DELETE" // Another commit removed a file that this operation also removes.
  | "DELTA_CONCURRENT_DELETE_READ" // Another commit removed a file that this operation read.
  | "DELTA_CONCURRENT_TRANSACTION" // Another commit had the same application id, or wrote the same metadata domain.
  | "DELTA_CONCURRENT_WRITE" // Another commit came while this operation needed the table to itself.
  | "DELTA_MAX_COMMIT_RETRIES_EXCEEDED" // Other writers took the next version on every retry.
  | "DELTA_METADATA_CHANGED" // Another commit changed the schema, partitioning, clustering or properties.
  | "DELTA_PROTOCOL_CHANGED" // Another commit changed the protocol, or created the table first.
  | "READ_VERSION_EXPIRED" // Commits made since the operation began have expired, so conflicts cannot be checked.
  | "TABLE_REPLACED" // The table was deleted, or made again, after it was read.
  // Commits through deltalog/log
  | "DELTA_DUPLICATE_ACTIONS_FOUND" // The commit has two actions for the same thing, such as one file.
  | "DELTA_INVALID_PARTITIONING_SCHEMA" // A file's partition values are not for the table's partition columns.
  | "DELTA_METADATA_ABSENT" // The first commit of a table does not define it.
  | "DELTA_ROW_ID_ASSIGNMENT_WITHOUT_STATS" // A file has no row count, so it cannot be given row ids.
  | "FEATURE_NOT_ENABLED" // The commit needs a table feature that is not enabled.
  | "INVALID_ACTION" // An action to commit is malformed.
  | "TRANSACTION_FINISHED" // The transaction was used again after its commit.
  // Damaged tables
  | "CHECKSUM_MISMATCH" // The log disagrees with its checksum file.
  | "CORRUPT_CHECKPOINT" // A checkpoint cannot be read.
  | "CORRUPT_COMMIT" // A commit file cannot be read.
  | "CORRUPT_ROW_TRACKING" // The row tracking domain has no usable high-water mark.
  | "DATA_FILE_TRUNCATED" // A data file is shorter than the log says.
  | "DELTA_DELETION_VECTOR_CHECKSUM_MISMATCH" // A deletion vector does not match its checksum.
  | "DELTA_DELETION_VECTOR_INVALID" // A deletion vector cannot be read.
  | "DELTA_DELETION_VECTOR_OUT_OF_RANGE" // A deletion vector names a row that its file does not have.
  | "DELTA_DELETION_VECTOR_SIZE_MISMATCH" // A deletion vector's size differs from the log's.
  | "DELTA_FEATURES_PROTOCOL_METADATA_MISMATCH" // The metadata uses column mapping, but the protocol lacks it.
  | "DELTA_INVALID_PROTOCOL" // The protocol has writer version 7 but no list of writer features.
  | "DELTA_MATERIALIZED_ROW_TRACKING_COLUMN_NAME_MISSING" // The table does not name its row tracking columns.
  | "DELTA_MISSING_COMMIT_TIMESTAMP" // The table has in-commit timestamps, but a commit lacks one.
  | "DELTA_REMOVE_FILE_CDC_MISSING_EXTENDED_METADATA" // A commit removes a file that the table did not hold.
  | "DELTA_STATE_RECOVER_ERROR" // The log has no protocol action or no metadata action.
  | "DELTA_TRUNCATED_TRANSACTION_LOG" // The first commit is missing, and no checkpoint covers it.
  | "DELTA_UNRECOGNIZED_INVARIANT" // A column's invariant cannot be read.
  | "DELTA_VERSIONS_NOT_CONTIGUOUS" // A later commit is missing, and no checkpoint covers it.
  | "INVALID_DOMAIN_METADATA" // The clustering domain does not list its columns.
  | "WRONG_ROW_COUNT" // A data file holds more or fewer rows than the log says.
  // Parquet files
  | "CORRUPT_PARQUET_FILE" // A Parquet file is damaged.
  | "PARQUET_COLUMN_DATA_TYPE_MISMATCH" // A Parquet file's columns do not fit the table's schema.
  | "PARQUET_ENCODING_FAILED" // Rows could not be encoded as Parquet.
  | "PARQUET_SCHEMA_CHANGED" // The row groups for one Parquet file have different schemas.
  | "PARQUET_VALUE_OUT_OF_RANGE" // A value in a Parquet file is out of range for its type in the table.
  | "UNSUPPORTED_PARQUET_FILE" // A Parquet file uses a feature or type that deltalog cannot read.
  // Storage
  | "ACCESS_DENIED" // The disk, store or web server refused the credentials or the permission.
  | "ATOMIC_CREATE_UNSUPPORTED" // On this store, one commit could replace another.
  | "BUCKET_NOT_FOUND" // The bucket or container does not exist.
  | "COMMIT_STATE_UNKNOWN" // It is not known whether the commit landed. Look at the history before trying again.
  | "EXTERNAL_PATH_NOT_ALLOWED" // The log names a file outside the table that `allowExternalPaths` does not cover.
  | "FILE_NOT_FOUND" // A file of the table, or an input file, does not exist.
  | "INVALID_LOCATION" // A table's path or URL is malformed.
  | "INVALID_PATH" // A path within a store holds `.`, `..` or a NUL character.
  | "LISTING_NOT_SUPPORTED" // The store cannot list files, which converting needs.
  | "LISTING_UNSUPPORTED" // The store cannot list files or folders, which the operation needs.
  | "NO_CREDENTIALS" // No usable credentials were found for the store.
  | "NO_LOCAL_DISK" // A local path or `opfs://` address was given where there is no such disk.
  | "READ_ONLY_STORAGE" // The store can only be read.
  | "STORAGE_FAILED" // The disk or store failed in a way that has no code of its own.
  | "STORAGE_FULL" // The disk is full, or the store's quota or size limit is reached.
  | "STORAGE_UNAVAILABLE" // The store could not be reached, or was busy, on every retry.
  | "UNKNOWN_SCHEME" // No store serves the URL's scheme.
  | "UNSUPPORTED_BUCKET" // The bucket is an S3 Express directory bucket.
  // Input files
  | "AMBIGUOUS_DATE" // A date can be read with the day first or with the month first.
  | "AMBIGUOUS_HEADER" // It is not clear which line, if any, holds the column names.
  | "AMBIGUOUS_NUMBER" // A number can be read with a decimal point or with a decimal comma.
  | "AMBIGUOUS_QUOTES" // Quotes in tab-separated text would join what look like separate rows.
  | "AMBIGUOUS_SHEET" // The workbook has several sheets, and none was named.
  | "CANNOT_MERGE_SCHEMAS" // A column's types or units in two input files do not go together.
  | "EMPTY_INPUT" // The input is empty, without even a header.
  | "INPUT_ALREADY_READ" // A stream given as an input file was read a second time.
  | "INPUT_CHANGED" // An input file, or the columns of a scan, changed while in use.
  | "INPUT_IS_DELTA_TABLE" // The input files belong to a Delta table, which must be read through its log.
  | "INPUT_UNREADABLE" // An input file could not be read, or has a name that Spark skips.
  | "INVALID_ENCODING" // The bytes of a text file are not valid in its encoding.
  | "MALFORMED_FILE" // An input file is damaged or cut short.
  | "MALFORMED_RECORD" // A CSV or JSON record cannot be parsed, or has the wrong shape.
  | "RECORD_TOO_LARGE" // One record is longer than 256 MiB, as when a quote is never closed.
  | "SHEET_NOT_FOUND" // The workbook has no sheet of that name.
  | "UNSUPPORTED_INPUT_FORMAT" // The input's format cannot be told, or is one that deltalog does not read.
  // Parsing and resolving expressions
  | "AMBIGUOUS_REFERENCE" // A name could mean more than one column, or a side of a merge.
  | "DELTA_UNSUPPORTED_SUBQUERY" // An expression holds a subquery.
  | "EXPRESSION_TOO_COMPLEX" // An expression is too long, nests too deep or has too many operations.
  | "FIELD_NOT_FOUND" // A struct has no field of that name.
  | "INVALID_ESC" // The ESCAPE of a LIKE is not exactly one character.
  | "INVALID_EXPRESSION" // An expression is neither a string nor the result of the `sql` tag.
  | "INVALID_EXTRACT_BASE_FIELD_TYPE" // A field or element was asked of a value that has none.
  | "INVALID_EXTRACT_FIELD" // The date, time or interval has no such part to extract.
  | "INVALID_INTERVAL_FORMAT" // An interval literal is malformed.
  | "INVALID_LAMBDA_FUNCTION_CALL" // A lambda is misplaced, or has the wrong number of variables.
  | "INVALID_NUMERIC_LITERAL_RANGE" // A numeric literal does not fit its type.
  | "INVALID_SQL_ARG" // A value cannot be bound into an expression as it is.
  | "INVALID_TYPED_LITERAL" // A date, timestamp or binary literal is malformed.
  | "PARSE_SYNTAX_ERROR" // An expression, query, type or column path does not parse.
  | "UNCLOSED_BRACKETED_COMMENT" // A comment in an expression is never closed.
  | "UNRESOLVED_COLUMN" // There is no column of that name.
  | "UNRESOLVED_ROUTINE" // deltalog has no function of that name.
  | "UNSUPPORTED_EXPRESSION" // deltalog does not support this form of an expression or function.
  | "WRONG_NUM_ARGS" // A function was given the wrong number of arguments.
  // Evaluating expressions
  | "ARITHMETIC_OVERFLOW" // A result does not fit its type, or an identity column has run out of values.
  | "BINARY_ARITHMETIC_OVERFLOW" // Arithmetic on bytes or shorts overflowed.
  | "CANNOT_PARSE_TIMESTAMP" // Text does not fit the date or time pattern.
  | "COMPARATOR_RETURNS_NULL" // The lambda of `array_sort` gave null.
  | "CONVERSION_INVALID_INPUT" // The text given to `to_binary` is not in the stated format.
  | "DATETIME_FIELD_OUT_OF_BOUNDS" // The parts given make no real date or time.
  | "DATETIME_OVERFLOW" // Arithmetic went outside the range of a timestamp.
  | "DIVIDE_BY_ZERO" // A number was divided by zero.
  | "ILLEGAL_DAY_OF_WEEK" // Text does not name a day of the week.
  | "INTERVAL_ARITHMETIC_OVERFLOW" // Arithmetic on intervals overflowed.
  | "INTERVAL_DIVIDED_BY_ZERO" // An interval was divided by zero.
  | "INVALID_ARRAY_INDEX" // An index is outside the array, or outside the choices of `elt`.
  | "INVALID_ARRAY_INDEX_IN_ELEMENT_AT" // The index given to `element_at` is outside the array.
  | "INVALID_DATETIME_PATTERN" // A date or time pattern cannot be used.
  | "INVALID_FORMAT" // A number format or LIKE pattern is malformed, or text does not fit the format.
  | "INVALID_INDEX_OF_ZERO" // A function that counts from 1 was given the position 0.
  | "INVALID_INTERVAL_WITH_MICROSECONDS_ADDITION" // Hours, minutes or seconds were added to a date.
  | "INVALID_PARAMETER_VALUE" // A function was given a value that it does not take.
  | "INVALID_REGEXP_REPLACE" // A replacement refers to a group that the regular expression lacks.
  | "INVALID_URL" // The text given to `parse_url` is not a URL.
  | "INVALID_VARIANT_CAST" // A variant cannot be cast to the type that is wanted.
  | "INVALID_VARIANT_GET_PATH" // A path into a variant is malformed.
  | "MALFORMED_CHARACTER_CODING" // A value is not text in the named character set.
  | "MALFORMED_RECORD_IN_PARSING" // The text given to a JSON function is not valid JSON.
  | "NUMERIC_VALUE_OUT_OF_RANGE" // A result has more digits than its decimal type allows.
  | "REMAINDER_BY_ZERO" // A remainder was taken with a divisor of zero.
  | "RESULT_TOO_LARGE" // A computed string or array is too long.
  | "USER_RAISED_EXCEPTION" // The expression itself raised the error, as with `raise_error`.
  // SQL queries
  | "INVALID_QUERY" // DuckDB cannot resolve the query, or the query asks for something that is not permitted.
  | "NOT_A_QUERY" // The SQL is not a single query that only reads.
  | "QUERY_FAILED" // DuckDB failed in a way that has no code of its own.
  | "TEMPORARY_FILE_FAILED" // A query's rows could not be written to a temporary file.
  | "UNBOUND_SQL_PARAMETER" // A parameter of the query has no value.
  // SQL statements
  | "INSERT_COLUMN_ARITY_MISMATCH" // The query of an INSERT gives another number of columns than it is to fill.
  | "INVALID_INLINE_TABLE" // The rows of a VALUES differ in length, or a column's values have no common type.
  | "MISSING_AGGREGATION" // A query with groups uses a column that is neither grouped nor aggregated.
  | "NON_PARTITION_COLUMN" // A PARTITION clause names a column that is not a partition column.
  | "NUM_COLUMNS_MISMATCH" // The sides of a UNION, EXCEPT or INTERSECT differ in their number of columns.
  | "PARTITIONS_NOT_FOUND" // The table has no such partition to drop.
  | "SCALAR_SUBQUERY_TOO_MANY_ROWS" // A subquery that stands for one value gave several rows.
  | "SCHEMA_ALREADY_EXISTS" // There is already a database of that name.
  | "SCHEMA_NOT_EMPTY" // The database to drop holds tables, and the statement has no CASCADE.
  | "SCHEMA_NOT_FOUND" // There is no database or catalog of that name.
  | "TABLE_OR_VIEW_ALREADY_EXISTS" // There is already a table or temporary view of that name.
  | "UNSUPPORTED_STATEMENT" // Spark has this statement or clause, and deltalog does not.
  // Spark engine
  | "INVALID_ENGINE_URL" // The Spark Connect address is malformed.
  | "SPARK_ACCESS_DENIED" // The server refused the token, or wants one.
  | "SPARK_CANNOT_REACH_TABLE" // The cluster cannot open the table at its address.
  | "SPARK_FAILED" // Spark failed without a code of its own, or gave a result that deltalog cannot use.
  | "SPARK_FILE_MISSING" // A file that Spark wrote is missing or incomplete in the table's storage.
  | "SPARK_INPUT_TOO_LARGE" // More than 64 MiB of rows would go from this process to Spark.
  | "SPARK_TLS_REQUIRED" // A token or `ca` was given for a connection without TLS.
  | "SPARK_UNAVAILABLE" // The server cannot be reached, or is not a Spark Connect server.
  | "SPARK_UNSUPPORTED_INPUT" // Spark would treat this input differently from the embedded engine.
  | "SPARK_UNSUPPORTED_OPTION" // An option does not work on Spark.
  | "SPARK_UNSUPPORTED_TABLE" // Spark cannot do the operation correctly on this table.
  // Tasks
  | "IDENTITY_IN_TASKS" // Separate workers would hand out the same identity values.
  | "INVALID_TASK" // A plan, task or receipt is damaged, or belongs to another plan.
  | "MISSING_RECEIPTS" // A task of the plan has no receipt.
  | "STAGED_FILE_MISSING" // A file that a task staged is missing, or has the wrong size.
  | "UNSUPPORTED_TASK_FORMAT" // A plan or receipt comes from a release with another format.
  // Pipelines
  | "DELTA_SOURCE_TABLE_IGNORE_CHANGES" // A source table changed or deleted rows, and only appends are followed.
  | "DIFFERENT_DELTA_TABLE_READ_BY_STREAMING_SOURCE" // The source is not the table that earlier runs read.
  | "DUPLICATE_SNAPSHOT_KEY" // A snapshot has several rows for one key.
  | "EXPECTATION_FAILED" // A row breaks an expectation that fails the load.
  | "INVALID_PIPELINE_SPEC" // The pipeline's specification, or a setting of one of its tables, is not valid.
  | "NULL_SEQUENCE" // A row has null in its `sequence_by` column.
  | "PIPELINE_CONCURRENT_RUN" // Another run is loading the same table.
  | "PIPELINE_DIALECT_REQUIRED" // A quarantine rule may have deltalog's meaning or DLT-META's, and no dialect was given.
  | "PIPELINE_STATE_LOST" // The record of what a table has already loaded is missing.
  | "SOURCE_CHANGED" // A flow's source changed while it was read.
  | "UNSUPPORTED_PIPELINE_SINK" // A flow writes to a sink, such as Kafka.
  | "UNSUPPORTED_PIPELINE_SOURCE" // The source's format is not `cloudFiles`, `delta` or `snapshot`.
  // Command line and conformance suite
  | "ADAPTER_FAILED" // The conformance adapter did not give a valid answer.
  | "CONFORMANCE_CASE_INVALID" // A conformance case cannot be read.
  | "CONFORMANCE_NO_CASES" // No conformance case was found.
  | "OUTPUT_NOT_WRITABLE" // The conformance report could not be written.
  | "OUTPUT_UNWRITABLE" // A command's output file could not be written.
  | "PORT_UNAVAILABLE" // The inspector cannot listen on the port.
  | "UNSUPPORTED_DATA_TYPE"; // A type or value cannot be exported as ORC.

export type WarningCode =
  | "AMBIGUOUS_ENDPOINT" // The storage options are for several clouds, and one `endpoint` gets the requests of all.
  | "AUTO_COMPACTION_FAILED" // The write was committed, but its small files could not be compacted afterwards.
  | "CATALOG_NOT_UPDATED" // The commit stands, but the catalog's copy of the table's columns is out of date.
  | "CHAR_CONSTANT_NOT_PADDED" // A padded CHAR column is compared with an unpadded constant that it never equals.
  | "CLOCK_SKEW" // This machine's clock is minutes or more from the store's.
  | "DOUBTFUL_INPUT" // An input file was read in a way that may affect a value, and no `onNote` was given.
  | "GENERATED_COLUMN_READS_CLOCK" // A generated column depends on the time, so Spark may refuse to rewrite its rows.
  | "GENERATED_COLUMN_TYPE_MISMATCH" // A generated column's type differs from that of its expression.
  | "IGNORED_VARIABLE" // An environment variable for storage or a proxy is not supported, and is not used.
  | "LAST_DIGIT_MAY_DIFFER" // A stored or checked result of a math function may differ from Spark's in its last digit.
  | "MANIFESTS_NOT_UPDATED" // The commit landed, but the table's symlink manifests may be stale.
  | "MERGE_ERASES_ABSENT_KEY" // A source row lacks a column, so the merge or upsert sets it to null.
  | "MOST_ROWS_QUARANTINED" // More than half of a run's rows for a table went to its quarantine.
  | "OVERWRITE_OPTION_UNSET" // An option that would limit an overwrite is `undefined`, so every row is replaced.
  | "PIPELINE_SETTING_IGNORED" // In DLT-META's dialect, a field of a flow has no effect.
  | "SNAPSHOT_KEY_REPEATED" // In DLT-META's dialect, a bronze table that is taken as a snapshot has several rows for one key.
  | "SNAPSHOT_SKIPPED" // A snapshot file has no number, or came after one with a higher number, and is not applied.
  | "UNDONE_TXN_SKIPPED" // A buffered writer skipped a repeated `txn` whose rows an undo may have taken out.
  | "UNKNOWN_PROPERTY"; // A table property looks like a misspelt `deltalog.allowDroppingPartitions`, and has no effect.
