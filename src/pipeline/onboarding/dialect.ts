// The two meanings of a pipeline's files, and when a file must say which it has.

import { UsageError } from "../../../common/errors.js";

/** What the files of one flow show about their dialect. Each is the origin of the first such field. */
export interface DialectSigns {
  quarantineRule?: string;
  /** A field or value that no release took before there were dialects. */
  newerField?: string;
}

const LAYER = "(?:bronze|silver|gold)";
const ENV = "(?:_.+)?";

/** The fields that releases without dialects took. A file of only these keeps deltalog's meaning unasked. */
const OLDER_FIELD = new RegExp(
  `^(?:${[
    "data_flow_(?:id|group)|source_(?:system|format|details)",
    `source_details\\.source_(?:path${ENV}|database|table|schema_path|metadata(?:\\.select_metadata_cols)?)`,
    "(?:bronze|silver)_reader_options(?:\\.skipChangeCommits)?",
    "bronze_reader_options\\.cloudFiles\\.(?:format|schemaHints|inferColumnTypes)",
    "bronze_reader_options\\.(?:header|delimiter|sep|encoding|sheet|nullValue|inferSchema|multi[lL]ine)",
    `${LAYER}_(?:database${ENV}|table(?:_path${ENV}|_properties|_comment)?|partition_columns)`,
    `${LAYER}_(?:quarantine_table(?:_path${ENV}|_properties|_partitions)?|data_quality_expectations_json${ENV})`,
    `silver_(?:transformation_json${ENV}|write_mode|cdc_apply_changes)|gold_sql${ENV}`,
    "silver_cdc_apply_changes\\.(?:keys|sequence_by|scd_type|apply_as_deletes|except_column_list|ignore_null_updates|flow_name)",
    "expect(?:_or_(?:drop|quarantine|fail))?|target_table|target_partition_cols|select_exp|where_clause",
  ].join("|")})$`,
);

/** `path` has the names of the objects around the field too, with dots between. */
export function isNewerField(path: string): boolean {
  return !OLDER_FIELD.test(path);
}

export function dialectRequired(quarantineRule: string, newerField: string): UsageError {
  return new UsageError(
    "PIPELINE_DIALECT_REQUIRED",
    `${quarantineRule} can be read in two ways, and the files may be DLT-META's (${newerField}). ` +
      "Give --dialect dlt-meta if the condition describes the rows to quarantine, " +
      "or --dialect deltalog if it describes the good rows. In a program, the option is dialect.",
  );
}
