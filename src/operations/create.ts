import { ConflictError, hasCode, UsageError } from "../../common/errors.js";
import type { Properties } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { aBoolean, aNameList, aString, aTextRecord, type OptionChecks } from "../options.js";
import { withRequiredProperties } from "./catalog-rules.js";
import { changeOrCreateTable, type ChangeResult } from "./change.js";
import { RowRules } from "./rules/row-rules.js";
import { aSchema, resolveSchema, type SchemaInput } from "./schema-input.js";
import { defineTable } from "./write/definition.js";

/** The options of `DeltaTable.create`. */
export interface CreateOptions {
  /** The columns. DDL text can also declare NOT NULL, defaults, and generated and identity columns. */
  readonly schema: SchemaInput;
  /** Open the table if there is one, or if another writer creates it first. It is left as it is. */
  readonly ifNotExists?: boolean;
  /** The columns whose values divide the table into partitions, in order. Default: none. */
  readonly partitionBy?: readonly string[];
  /** Table properties, such as `delta.enableChangeDataFeed`. An unknown `delta.*` key is an error. */
  readonly properties?: Properties;
  /** A name to keep in the table's metadata. It has no bearing on how the table is found. */
  readonly name?: string;
  /** The table's comment. */
  readonly description?: string;
  /** A note for the table's history. */
  readonly userMetadata?: string;
}

export const createChecks: OptionChecks<CreateOptions> = {
  schema: aSchema,
  ifNotExists: aBoolean,
  partitionBy: aNameList,
  properties: aTextRecord,
  name: aString,
  description: aString,
  userMetadata: aString,
};

/** Gives the log of the table. */
export async function create(log: DeltaLog, options: CreateOptions): Promise<DeltaLog> {
  if (options.ifNotExists && (await log.latest())) return log;
  try {
    await createNew(log, options);
    return log;
  } catch (error) {
    const lostRace = error instanceof ConflictError || hasCode(error, "DELTA_PATH_EXISTS");
    const winner = options.ifNotExists && lostRace ? await log.ofWinner() : undefined;
    if (winner && (await winner.latest())) return winner;
    throw error;
  }
}

function createNew(log: DeltaLog, options: CreateOptions): Promise<ChangeResult> {
  return changeOrCreateTable(log, { userMetadata: options.userMetadata }, async (change) => {
    if (change.state) {
      throw new UsageError(
        "DELTA_PATH_EXISTS",
        `There is already a table at ${log.address}. Open it instead, or give ifNotExists.`,
      );
    }
    const properties = withRequiredProperties(log, options.properties);
    const definition = defineTable(
      undefined,
      await resolveSchema(options.schema),
      { ...options, properties },
      change.now,
    );
    new RowRules(definition, log.timeZone, change.now).assertUsable();
    change.definition = definition;
    return {
      operation: "CREATE TABLE",
      parameters: {
        isManaged: String(log.context.log.isManaged),
        description: options.description ?? null,
        partitionBy: JSON.stringify(definition.partitionColumns),
        properties: JSON.stringify(definition.metadata.configuration),
      },
    };
  });
}
