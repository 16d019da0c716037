// The sources of a flow: its own, from `source_format`, `source_details` and its reader options, and its append flows'.

import { UnsupportedError } from "../../../common/errors.js";
import { FILE_FORMATS } from "../../ingest/options.js";
import { isUrl } from "../../ingest/sources/find-files.js";
import { oneOf } from "../../options.js";
import { METADATA } from "../sources/file-metadata.js";
import type { AppendFlow, FileOrigin, MetadataColumn, TableOrigin } from "../spec.js";
import type { SpecObject } from "./fields.js";
import { READER_NOTES, readReaderOptions } from "./read-reader-options.js";
import { anAddressWithoutSecrets, tableName } from "./read-tables.js";

const PARTS = METADATA.fields.map(({ name }) => `_metadata.${name}`);

export async function readSourceSpec(flow: SpecObject, readerField: string): Promise<FileOrigin | TableOrigin> {
  const given = flow.required("source_format");
  const format = given.toLowerCase();
  const [details, reader] = [flow.child("source_details"), flow.child(readerField)];
  if (!["cloudfiles", "delta", "snapshot"].includes(format)) {
    throw new UnsupportedError(
      "UNSUPPORTED_PIPELINE_SOURCE",
      `${flow.origin("source_format")}: deltalog has no "${given}" source. It reads "cloudFiles", "delta" and "snapshot". ` +
        "To run the other flows, choose them with --group or --flow.",
    );
  }
  const snapshotFormat =
    format === "snapshot" ? details.required("snapshot_format", oneOf("delta", ...FILE_FORMATS)) : undefined;
  const source =
    (snapshotFormat ?? format) === "delta"
      ? tableOrigin(details, reader)
      : await fileOrigin(details, reader, snapshotFormat);
  details.finish(["source_database", "source_table"]);
  // Spark's reader of Delta tables passes over Auto Loader's options.
  const unused =
    source.kind === "table" && flow.isDltMeta ? reader.names.filter((name) => name.startsWith("cloudFiles.")) : [];
  reader.finishStrictly([...READER_NOTES, ...unused]);
  return snapshotFormat === undefined ? source : { ...source, isSnapshots: true };
}

export async function readAppendFlows(flow: SpecObject, layer: string): Promise<AppendFlow[] | undefined> {
  const appends: AppendFlow[] = [];
  for (const fields of flow.children(`${layer}_append_flows`)) {
    const name = fields.required("name");
    if (appends.some((other) => other.name === name)) fields.fail("name", "is used by two append flows.");
    const source = await readSourceSpec(fields, "reader_options");
    if (source.isSnapshots) fields.fail("source_format", "cannot be snapshot in an append flow.");
    appends.push({ name, source, once: fields.boolean("once") });
    fields.child("spark_conf").finish();
    fields.finish(["comment", "create_streaming_table"]);
  }
  return appends.length > 0 ? appends : undefined;
}

function tableOrigin(details: SpecObject, reader: SpecObject): TableOrigin {
  const path = details.text("source_path_{env}", anAddressWithoutSecrets);
  const catalog = details.text("source_catalog_{env}");
  // DLT-META reads a table by its name, whatever path is given beside it.
  const isNamed = path === undefined || (details.isDltMeta && details.text("source_table") !== undefined);
  return {
    kind: "table",
    table: isNamed
      ? tableName(details, catalog, details.text("source_database"), details.required("source_table"))
      : { name: path, path },
    skipChangeCommits: reader.boolean("skipChangeCommits") ?? false,
  };
}

async function fileOrigin(details: SpecObject, reader: SpecObject, snapshotFormat?: string): Promise<FileOrigin> {
  const path = details.required("source_path_{env}");
  if (/^\w{2,}:\//.test(path) && (!isUrl(path) || /^(?:https?|file):/i.test(path))) {
    details.fail("source_path_{env}", "must be a file, folder or glob, as a local path or in a store such as s3://.");
  }
  // A "?" that starts no query is a wildcard.
  const fault = anAddressWithoutSecrets(path.replace(/\?(?![^/]*=)/g, "*"));
  if (fault) details.fail("source_path_{env}", fault);
  // Like the source's database and table, it only says where the files came from.
  details.value("source_catalog_{env}");
  const { options, nameFilter } = await readReaderOptions(details, reader, snapshotFormat);
  const source: FileOrigin = { kind: "files", path, options, nameFilter };
  const metadata = metadataColumns(details.child("source_metadata"));
  if (metadata.length === 0) return source;
  if (options.fileNameColumn !== undefined) reader.fail("fileNameColumn", "cannot be used with source_metadata.");
  if (metadata.length === 1 && metadata[0].part === "file_path")
    return { ...source, options: { ...options, fileNameColumn: metadata[0].name } };
  details.markAsNewer("source_metadata");
  return { ...source, metadata };
}

function metadataColumns(metadata: SpecObject): MetadataColumn[] {
  const selected = metadata.child("select_metadata_cols");
  const parts = selected.names.map((name): MetadataColumn => {
    const [, part] = selected.required(name, oneOf("_metadata", ...PARTS)).split(".");
    return { name, part };
  });
  const includes = metadata.boolean("include_autoloader_metadata_column");
  const name = metadata.text("autoloader_metadata_col_name") ?? "source_metadata";
  metadata.finish();
  if (includes) return [{ name }, ...parts];
  // DLT-META drops the struct only if the setting is left out.
  return includes === false && metadata.isDltMeta ? [{ name: "_metadata" }, ...parts] : parts;
}
