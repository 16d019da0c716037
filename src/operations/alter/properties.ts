// The table's properties after an alter. Constraints are stored among them.

import { UsageError } from "../../../common/errors.js";
import { getOwn } from "../../../common/json.js";
import { suggest } from "../../../common/suggest.js";
import type { Properties } from "../../../log/actions.js";
import { featureNamed } from "../../../log/features/upgrade.js";
import type { CheckConstraint } from "../../../log/metadata/config.js";
import { CONSTRAINT_PREFIX, FEATURE_PREFIX, validateProperties } from "../../../log/metadata/property-formats.js";
import { MAX_COLUMN_ID } from "../../../log/schema/mapping.js";
import { quoted } from "../../../log/values/text.js";
import { sqlText } from "../../expressions/sql-tag.js";
import { HISTORY_PROPERTIES, ROW_COLUMN_PROPERTIES } from "../restore/definition.js";
import type { AlterOptions, AlterStatement } from "./options.js";

const KEPT_BY_TABLE = [MAX_COLUMN_ID, ...HISTORY_PROPERTIES, ...ROW_COLUMN_PROPERTIES].map((key) => key.toLowerCase());

export interface PropertyChanges {
  /** The whole new set, without the new constraints. */
  readonly properties: Properties;
  readonly newConstraints: readonly CheckConstraint[];
  readonly steps: readonly AlterStatement[];
}

export function changeProperties(current: Properties, options: AlterOptions): PropertyChanges {
  const {
    setProperties = {},
    unsetProperties = [],
    dropConstraints = [],
    addConstraints = {},
    enableFeatures = [],
  } = options;
  const properties = new Map(Object.entries(current));
  const steps: AlterStatement[] = [];

  for (const name of dropConstraints) {
    const key = storedKey(properties, CONSTRAINT_PREFIX + name);
    if (key === undefined) {
      const names = [...properties.keys()].filter(isConstraint).map((known) => known.slice(CONSTRAINT_PREFIX.length));
      throw new UsageError(
        "DELTA_CONSTRAINT_DOES_NOT_EXIST",
        `The table has no constraint ${quoted(name)}. ${hint(name, names)}`.trim(),
      );
    }
    steps.push({ operation: "DROP CONSTRAINT", parameters: { name, expr: current[key], existed: "true" } });
    properties.delete(key);
  }

  for (const name of new Set(unsetProperties)) {
    assertSettable(name);
    const key = storedKey(properties, name);
    if (key === undefined) {
      throw new UsageError(
        "DELTA_UNSET_NON_EXISTENT_PROPERTY",
        `The table has no property ${quoted(name)}. ${hint(name, [...properties.keys()])}`.trim(),
      );
    }
    properties.delete(key);
  }
  if (unsetProperties.length > 0) {
    steps.push({
      operation: "UNSET TBLPROPERTIES",
      parameters: { properties: JSON.stringify(unsetProperties), ifExists: false },
    });
  }

  const features = enableFeatures.map((name): [string, string] => [FEATURE_PREFIX + name, "supported"]);
  const asked = { ...setProperties, ...Object.fromEntries(features) };
  for (const [key, value] of Object.entries(asked)) if (getOwn(current, key) !== value) assertSettable(key);
  const set = validateProperties(asked, current);
  for (const [key, value] of Object.entries(set)) {
    if (unsetProperties.some((name) => isSameKey(name, key)) || (isConstraint(key) && !properties.has(key))) {
      throw new UsageError("INVALID_OPTION", `alter: the property ${quoted(key)} is both set and removed. Choose one.`);
    }
    properties.delete(storedKey(properties, key) ?? key);
    properties.set(key, value);
  }
  if (Object.keys(set).length > 0)
    steps.push({ operation: "SET TBLPROPERTIES", parameters: { properties: JSON.stringify(set) } });

  const newConstraints: CheckConstraint[] = [];
  for (const [name, condition] of Object.entries(addConstraints)) {
    if (!/^\w+$/.test(name)) {
      throw new UsageError(
        "DELTA_INVALID_CONSTRAINT_NAME",
        `A constraint cannot be named ${quoted(name)}. Use letters, digits and underscores.`,
      );
    }
    const lower = name.toLowerCase();
    if (
      storedKey(properties, CONSTRAINT_PREFIX + name) !== undefined ||
      newConstraints.some((other) => other.name === lower)
    ) {
      throw new UsageError(
        "DELTA_CONSTRAINT_ALREADY_EXISTS",
        `The table already has a constraint ${lower}. Drop it first; one call can do both.`,
      );
    }
    const sql = sqlText(condition).trim();
    newConstraints.push({ name: lower, sql });
    steps.push({ operation: "ADD CONSTRAINT", parameters: { name, expr: sql } });
  }
  return { properties: Object.fromEntries(properties), newConstraints, steps };
}

function isConstraint(key: string): boolean {
  return key.toLowerCase().startsWith(CONSTRAINT_PREFIX);
}

/** Case matters only in a user's own keys. */
function isSameKey(a: string, b: string): boolean {
  return a === b || (/^delta\./i.test(a) && a.toLowerCase() === b.toLowerCase());
}

function storedKey(properties: ReadonlyMap<string, string>, name: string): string | undefined {
  return [...properties.keys()].find((key) => isSameKey(key, name));
}

function hint(name: string, known: readonly string[]): string {
  return known.length > 0 ? suggest(name, known) : "";
}

function assertSettable(key: string): void {
  const lower = key.toLowerCase();
  if (isConstraint(key)) {
    throw new UsageError(
      "DELTA_ADD_CONSTRAINTS",
      `${key} is a constraint, not a setting. Use addConstraints, which checks the table's rows, or dropConstraints.`,
    );
  }
  if (KEPT_BY_TABLE.includes(lower)) {
    throw new UsageError("DELTA_CANNOT_MODIFY_TABLE_PROPERTY", `The table keeps ${key} itself. Leave it as it is.`);
  }
  if (lower.startsWith(FEATURE_PREFIX) && featureNamed(key.slice(FEATURE_PREFIX.length)).name === "clustering") {
    throw new UsageError(
      "DELTA_ALTER_TABLE_SET_CLUSTERING_TABLE_FEATURE_NOT_ALLOWED",
      "The clustering feature cannot be enabled without clustering columns. Run ALTER TABLE ... CLUSTER BY.",
    );
  }
}
