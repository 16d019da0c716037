// Whether a change can follow a commit that won the race to the log. The rules, and their order, are Spark's.

import { ConflictError, type ErrorCode } from "../../common/errors.js";
import { getOwn, isJsonArray, isJsonObject, type JsonValue, parseJson, stringifyJson } from "../../common/json.js";
import { hasDataChange, type Metadata, type Protocol } from "../actions.js";
import { assertWritable, featuresOf, hasFeature } from "../features/check.js";
import { featuresUsedBy } from "../features/upgrade.js";
import type { TableFolder } from "../files/table-folder.js";
import { CLUSTERING_DOMAIN } from "../metadata/clustering.js";
import { tableConfig } from "../metadata/config.js";
import { definitionOf, type TableDefinition } from "../metadata/definition.js";
import { ENABLEMENT_TIMESTAMP, ENABLEMENT_VERSION } from "../metadata/property-formats.js";
import { parseSchema, serializeSchema } from "../schema/json.js";
import type { Commit } from "../segment/log-folder.js";
import type { TableState } from "../segment/table-state.js";
import type { Scalar } from "../values/column.js";
import { quoted } from "../values/text.js";
import { HIGH_WATER_MARK, withFurthestHighWaterMarks } from "./identity.js";
import type { CheckedProposal } from "./proposal.js";
import { ROW_TRACKING_DOMAIN } from "./row-ids.js";

/** What a transaction's change depends on. */
export interface ReadSet {
  readonly partitions: ((tuple: Scalar[], key: string) => boolean)[];
  /** The files read, as `TableFolder.identityOf` names them. */
  readonly paths: Set<string>;
  readonly applications: Set<string>;
  wholeTable: boolean;
}

export function isBlindAppend({ removes, changeFiles }: CheckedProposal, reads: ReadSet): boolean {
  return removes.length + changeFiles.length + reads.partitions.length + reads.paths.size === 0 && !reads.wholeTable;
}

/** A change that only rearranges files is not affected by rows that others add. */
export function isolationOf(change: CheckedProposal): string {
  const onlyFiles =
    !change.changesProtocol &&
    !change.changesMetadata &&
    change.transactions.length === 0 &&
    change.domains.every(({ domain }) => domain === ROW_TRACKING_DOMAIN);
  return onlyFiles && !hasDataChange(change) ? "SnapshotIsolation" : change.definition.config.isolationLevel;
}

/** Throws for the first of the commits since `read` that the change cannot follow. */
export class ConflictChecker {
  /** What the change makes of the table's definition, once it follows the commits checked so far. */
  definition: TableDefinition;
  private protocol: Protocol;
  private metadata: Metadata;

  constructor(
    private readonly folder: TableFolder,
    private readonly read: TableState,
    private readonly reads: ReadSet,
    private readonly change: CheckedProposal,
    private readonly isolation = isolationOf(change),
  ) {
    this.definition = change.definition;
    this.protocol = read.protocol;
    this.metadata = read.metadata;
  }

  check({ version, actions: winner }: Commit): void {
    const { change, reads, folder } = this;
    const fail = (code: ErrorCode, what: string): never => {
      const operation = winner.commitInfo?.operation ?? "a concurrent commit";
      throw new ConflictError(
        code,
        `Version ${version} of ${folder.url} (${operation}) ${what}. Nothing was committed: run the operation again.`,
      );
    };
    if (change.exclusive)
      fail("DELTA_CONCURRENT_WRITE", "was committed while this operation needed the table to itself");

    if (winner.protocol) {
      assertWritable(winner.protocol, winner.metadata ?? this.metadata);
      if (change.changesProtocol || dropsFeature(this.protocol, winner.protocol)) {
        fail("DELTA_PROTOCOL_CHANGED", "changed the table's protocol");
      }
      const ignored = this.ignoredFeature(winner.protocol);
      if (ignored) fail("DELTA_PROTOCOL_CHANGED", `turned on ${ignored}, which this operation has not obeyed`);
      this.protocol = winner.protocol;
    }
    if (winner.metadata) {
      const columns = change.changesMetadata ? identitiesMoved(this.metadata, winner.metadata) : [];
      if (columns.length > 0 && change.identities?.siblings.has(version)) this.adoptHighWaterMarks(winner.metadata);
      else if (columns.length > 0) {
        const clash = change.identities
          ? "and this operation may have used the same"
          : "which this operation has not recorded";
        fail("DELTA_METADATA_CHANGED", `handed out values of the identity column ${columns.join(", ")}, ${clash}`);
      } else if (change.changesMetadata || !isHarmless(this.metadata, winner.metadata)) {
        fail("DELTA_METADATA_CHANGED", "changed the table's schema, partitioning or properties");
      } else if (
        change.adds.length > 0 &&
        change.removes.length > 0 &&
        startsRowTracking(this.metadata, winner.metadata)
      ) {
        fail("DELTA_METADATA_CHANGED", "turned on row tracking, and this operation has not kept the ids of its rows");
      }
      this.metadata = winner.metadata;
    }

    for (const { domain } of winner.domains) {
      if (domain !== ROW_TRACKING_DOMAIN && change.domains.some((ours) => ours.domain === domain)) {
        fail("DELTA_CONCURRENT_TRANSACTION", `also wrote the metadata domain ${domain}`);
      }
      // New files need statistics for the clustering columns, and a new schema must still have them.
      if (domain === CLUSTERING_DOMAIN && (change.adds.length > 0 || change.changesMetadata)) {
        fail("DELTA_METADATA_CHANGED", "changed the table's clustering columns");
      }
    }
    for (const { appId } of winner.transactions) {
      if (reads.applications.has(appId))
        fail("DELTA_CONCURRENT_TRANSACTION", `came from the same application, ${appId}`);
    }

    const added = this.addedWhereRead(winner);
    if (added !== undefined)
      fail("DELTA_CONCURRENT_APPEND", `added ${added} to a part of the table that this operation read`);

    const removed = winner.removes.map((file) => folder.identityOf(file.path));
    const wasRead = removed.find((path) => reads.wholeTable || reads.paths.has(path));
    if (wasRead !== undefined) fail("DELTA_CONCURRENT_DELETE_READ", `removed ${wasRead}, which this operation read`);
    const twice = removed.find((path) => change.removedPaths.has(path));
    if (twice !== undefined)
      fail("DELTA_CONCURRENT_DELETE_DELETE", `removed ${twice}, which this operation also removes`);
  }

  /** A newly enabled feature that the change has not obeyed: it governs new files, or activates a rule or property. */
  private ignoredFeature(after: Protocol): string | undefined {
    const { adds, removes, changesMetadata, definition } = this.change;
    if (adds.length + removes.length === 0 && !changesMetadata) return undefined;
    const binding = featuresUsedBy(definition.metadata).map(({ name }) => name);
    if (definition.partitionColumns.length > 0) binding.push("materializePartitionColumns", "clustering");
    return binding.find((name) => hasFeature(after, name) && !hasFeature(this.protocol, name));
  }

  private adoptHighWaterMarks(winner: Metadata): void {
    const { protocol, metadata } = this.definition;
    const schema = withFurthestHighWaterMarks(this.definition, definitionOf(this.protocol, winner));
    this.definition = definitionOf(protocol, { ...metadata, schemaString: serializeSchema(schema) });
  }

  /** The path of a file that the winner added to a partition we read. Statistics play no part. */
  private addedWhereRead({ adds, commitInfo }: Commit["actions"]): string | undefined {
    const { reads, change, isolation, read } = this;
    if (isolation === "SnapshotIsolation") return undefined;
    if (isolation === "WriteSerializable" && commitInfo?.isBlindAppend && !change.changesMetadata) return undefined;
    if (reads.wholeTable) return adds.at(0)?.path;
    if (reads.partitions.length === 0) return undefined;
    const tested = new Set<string>();
    return adds.find(({ partitionValues }) => {
      const key = read.partitioning.keyOf(partitionValues);
      if (tested.has(key)) return false;
      tested.add(key);
      const tuple = read.partitioning.parse(partitionValues);
      return reads.partitions.some((test) => test(tuple, key));
    })?.path;
  }
}

function dropsFeature(before: Protocol, after: Protocol): boolean {
  return featuresOf(before).some((name) => !hasFeature(after, name));
}

function startsRowTracking(before: Metadata, after: Metadata): boolean {
  return tableConfig(after.configuration).rowTracking && !tableConfig(before.configuration).rowTracking;
}

/** The identity columns whose high-water marks the winner moved, in quotes; none if it changed anything else. */
function identitiesMoved(before: Metadata, after: Metadata): string[] {
  if (changedProperties(before, after).length > 0 || !isHarmless(before, after)) return [];
  const old = parseSchema(before.schemaString).fields;
  return parseSchema(after.schemaString)
    .fields.filter(({ metadata }, i) => metadata[HIGH_WATER_MARK] !== old[i].metadata[HIGH_WATER_MARK])
    .map(({ name }) => quoted(name));
}

function changedProperties(before: Metadata, after: Metadata): string[] {
  const keys = new Set([...Object.keys(before.configuration), ...Object.keys(after.configuration)]);
  return [...keys].filter((key) => getOwn(before.configuration, key) !== getOwn(after.configuration, key));
}

/** Properties that a winner may set, to the value given or to any, without affecting files already written. */
const HARMLESS_PROPERTIES = new Map<string, string | undefined>([
  ["delta.enableRowTracking", "true"],
  ["delta.rowTracking.materializedRowIdColumnName", undefined],
  ["delta.rowTracking.materializedRowCommitVersionColumnName", undefined],
  ["delta.columnMapping.mode", "name"],
  ["delta.columnMapping.maxColumnId", undefined],
  ["delta.enableDeletionVectors", "true"],
  ["delta.checkpointPolicy", "v2"],
  ["delta.enableInCommitTimestamps", "true"],
  [ENABLEMENT_VERSION, undefined],
  [ENABLEMENT_TIMESTAMP, undefined],
]);

/** True if the winner did no more than move identity high-water marks or turn on one of the features above. */
function isHarmless(before: Metadata, after: Metadata): boolean {
  const changed = changedProperties(before, after);
  const allowed = changed.every((key) => {
    const value = getOwn(after.configuration, key)?.toLowerCase();
    return value !== undefined && HARMLESS_PROPERTIES.has(key) && (HARMLESS_PROPERTIES.get(key) ?? value) === value;
  });
  const startsMapping = changed.includes("delta.columnMapping.mode");
  const fingerprint = ({ id, name, description, partitionColumns, schemaString }: Metadata): string =>
    stringifyJson([id, name, description, partitionColumns, comparable(parseJson(schemaString), startsMapping)]);
  const differs = changed.length > 0 || before.schemaString !== after.schemaString;
  return allowed && differs && fingerprint(before) === fingerprint(after);
}

/** A schema with its keys in order, and without what a harmless change may touch. */
function comparable(json: JsonValue, startsMapping: boolean, name?: JsonValue): unknown {
  if (isJsonArray(json)) return json.map((item) => comparable(item, startsMapping));
  if (!isJsonObject(json)) return json;
  const ignored = (key: string): boolean =>
    key === HIGH_WATER_MARK ||
    (startsMapping && key === "delta.columnMapping.id") ||
    (startsMapping && key === "delta.columnMapping.physicalName" && json[key] === name);
  const keys = Object.keys(json).filter((key) => !ignored(key));
  return keys.sort().map((key) => [key, comparable(json[key], startsMapping, json.name)]);
}
