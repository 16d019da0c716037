// The files of any version, read under the column names of the latest. One condition then serves the whole history.

import { ExpressionError } from "../../../common/errors.js";
import type { AddFile } from "../../../log/actions.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import { tableConfig } from "../../../log/metadata/config.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import { sameType } from "../../../log/schema/compare-types.js";
import { MAPPING_MODE, PHYSICAL_NAME, physicalName } from "../../../log/schema/mapping.js";
import { field, findField, isStruct, struct } from "../../../log/schema/types.js";
import type { DataType, StructField, StructType } from "../../../log/schema/types.js";
import { mapFields } from "../../../log/schema/walk.js";
import { type Expression, literal, referencedColumns } from "../../../log/skipping/expression-tree.js";
import type { BoundsSource } from "../../../log/skipping/may-match.js";
import { readStatistics } from "../../../log/statistics/index.js";
import { bindPredicate } from "../../expressions/bind.js";
import type { SqlExpression } from "../../expressions/sql-tag.js";
import { splitFilter } from "../../scan/bind-filter.js";
import { matchPartitions, mayHoldMatch } from "../../scan/prune.js";
import { sourceOf, type TableSource } from "../../scan/table-source.js";
import { earlierFields, modesOf, type Modes } from "../metadata-changes.js";

/** Starts the physical name of a field that a version lacks. No file has such a column, so it reads as null. */
const ABSENT = "\0absent ";

/** The rows that are traced. */
export interface BlameQuestion {
  readonly log: DeltaLog;
  /** The definition whose names the condition and the results use. */
  readonly latest: TableDefinition;
  readonly where: SqlExpression;
  /** What current_timestamp() gives. */
  readonly now: number;
}

/** One definition of the table, with the latest names for its columns and with those that it lacks as nulls. */
export class Layout {
  readonly source: TableSource;
  readonly schema: StructType;
  /** Undefined if it does not fit this version's types. */
  readonly condition: Expression | undefined;
  /** A column of the condition has another type today. */
  readonly isRetyped: boolean;

  constructor(
    { log, latest, where, now }: BlameQuestion,
    readonly definition: TableDefinition,
  ) {
    const { protocol, metadata, config } = definition;
    const schema = (this.schema = renamedFields(definition.schema, latest.schema, modesOf(definition, latest)));
    const mode = config.mappingMode === "id" ? "id" : "name";
    this.source = sourceOf(log, {
      protocol,
      metadata,
      schema,
      partitionColumns: definition.partitionColumns.map((name) => this.latestName(name) ?? name),
      // Given no protocol, the setting holds even if the table lacks the feature.
      config: tableConfig({ ...metadata.configuration, [MAPPING_MODE]: mode }),
    });
    try {
      this.condition = bindPredicate(where, { schema, timeZone: log.timeZone, now });
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
    }
    this.isRetyped = referencedColumns(this.condition ?? literal("boolean", true)).some((name) => {
      const [then, today] = [findField(schema, name), findField(latest.schema, name)];
      return !then || !today || !sameType(then.type, today.type);
    });
  }

  /** The name that a column of this version goes by. Undefined if the version has no such column. */
  latestName(ownName: string): string | undefined {
    const own = findField(this.definition.schema, ownName);
    const stored = own && physicalName(own, this.definition.config.mappingMode);
    return this.schema.fields.find(({ metadata }) => metadata[PHYSICAL_NAME] === stored)?.name;
  }

  /** The columns that this version has. */
  get ownColumns(): string[] {
    return this.schema.fields.filter((each) => !isAbsent(physicalName(each, "name"))).map(({ name }) => name);
  }

  /** The files whose partition and statistics do not rule a predicate out. */
  mayMatch<F extends AddFile>(files: readonly F[], predicate: Expression): F[] {
    const { source } = this;
    const filter = splitFilter(predicate, source.definition.partitionColumns);
    const mask = matchPartitions(
      source,
      filter,
      files.map((file) => source.partitioning.parse(file.partitionValues)),
    );
    return files.filter(
      (file, i) => mask[i] === 1 && (!filter.rows || mayHoldMatch(source, filter.rows, file, boundsOf(file))),
    );
  }
}

const isAbsent = (storedName: string): boolean => storedName.startsWith(ABSENT);

function boundsOf(file: AddFile): BoundsSource {
  const known = readStatistics(file.stats);
  const { numRecords } = known;
  return {
    numRecords,
    bounds: (path, type) => (path.some(isAbsent) ? { nullCount: numRecords } : known.bounds(path, type)),
  };
}

function storedAs(each: StructField, name: string): StructField {
  return { ...each, nullable: true, metadata: { ...each.metadata, [PHYSICAL_NAME]: name } };
}

/** The latest fields in their order, each with its type of the time; then the fields that have since been dropped. */
function renamedFields(own: StructType, latest: StructType, modes: Modes): StructType {
  const earlier = earlierFields(own, latest, modes);
  const kept = latest.fields.map(({ name, type }, i) => {
    const old = earlier[i];
    if (!old) return storedAs(field(name, type), ABSENT + name);
    return storedAs({ ...old, name, type: renamedType(old.type, type, modes) }, physicalName(old, modes[0]));
  });
  const dropped = mapFields(struct(own.fields.filter((old) => !earlier.includes(old))), (old) =>
    storedAs(old, physicalName(old, modes[0])),
  ).fields.map((old) => (findField(latest, old.name) ? { ...old, name: `${old.name} (dropped)` } : old));
  return struct([...kept, ...dropped]);
}

function renamedType(own: DataType, latest: DataType, modes: Modes): DataType {
  if (typeof own === "string") return own;
  if (own.type === "struct") return renamedFields(own, isStruct(latest) ? latest : struct([]), modes);
  const like = typeof latest === "object" ? latest : undefined;
  if (own.type === "array") {
    return {
      ...own,
      elementType: renamedType(own.elementType, like?.type === "array" ? like.elementType : "void", modes),
    };
  }
  const { keyType = "void", valueType = "void" } = like?.type === "map" ? like : {};
  return {
    ...own,
    keyType: renamedType(own.keyType, keyType, modes),
    valueType: renamedType(own.valueType, valueType, modes),
  };
}
