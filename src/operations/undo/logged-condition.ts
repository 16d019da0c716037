// Reads back the conditions that writers record in a commit's `operationParameters`.
//
// They are meant for people, and each writer spells them its own way. A part that cannot be read with certainty counts
// as true, so the result may match more rows than the writer's condition did, but not fewer.

import type { CommitInfo } from "../../../log/actions.js";
import { formatType } from "../../../log/schema/ddl.js";
import { isIntegral } from "../../../log/schema/type-families.js";
import { findField, type StructField, type StructType } from "../../../log/schema/types.js";
import { sql, stringLiteral } from "../../expressions/sql-tag.js";
import { isRecord } from "../../options.js";
import { TIME_ZONE_TAG } from "../change.js";

/** Spark prints a column with its id in the query plan, and values without quotes: `(name#12 = Ann)`. */
const IS_SPARK_PLAN = /^[^'"`]*#\d+/;
const PLAN_COLUMN = String.raw`(?:cast\()?([^#()]+)#\d+L?(?: as bigint\))?`;
const PLAN_COMPARISON = new RegExp(String.raw`^\(${PLAN_COLUMN} (=|<=>|<|<=|>|>=) (.*)\)$`, "s");
const PLAN_LIST = new RegExp(String.raw`^${PLAN_COLUMN} IN \((.*)\)$`, "s");
const PLAN_NULL_TEST = new RegExp(String.raw`^is(not)?null\(${PLAN_COLUMN}\)$`);
const ARROW_TIMESTAMP = /arrow_cast\('([\d:.T-]+)', 'Timestamp\(\w+, Some\("UTC"\)\)'\)/g;

/** The items of a parameter that holds a JSON array, or undefined if it holds something else. */
export function loggedList(parameter: unknown): unknown[] | undefined {
  try {
    const value: unknown = typeof parameter === "string" ? JSON.parse(parameter) : parameter;
    return Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The parts of the commit's `predicate`, all of which had to hold. */
export function loggedPredicates({ operationParameters }: CommitInfo): string[] {
  // Beside a merge's own condition, delta-rs records as `predicate` the one that it chose files by.
  const predicate = operationParameters?.mergePredicate ?? operationParameters?.predicate;
  return (loggedList(predicate) ?? [predicate]).filter(
    (part): part is string => typeof part === "string" && part !== "",
  );
}

/** The commit's `predicate` in Spark SQL. It is "true" if there is none. */
export function loggedCondition(commitInfo: CommitInfo, schema: StructType): string {
  const parts = loggedPredicates(commitInfo).map((text) => {
    if (isDeltaRs(commitInfo)) return fromStandardSql(text.replace(ARROW_TIMESTAMP, "TIMESTAMP '$1Z'"));
    return IS_SPARK_PLAN.test(text) ? fromSparkPlan(text, schema) : text;
  });
  return parts.map((part) => `(${part}\n)`).join(" AND ") || "true";
}

function isDeltaRs({ engineInfo, clientVersion }: CommitInfo): boolean {
  return [engineInfo, clientVersion].some((name) => /^delta-rs/.test(String(name)));
}

/** The time zone that the writer read its condition in, if that is known. Spark does not record its own. */
export function loggedTimeZone(commitInfo: CommitInfo): string | undefined {
  const zone = isRecord(commitInfo.tags) ? commitInfo.tags[TIME_ZONE_TAG] : undefined;
  return typeof zone === "string" ? zone : isDeltaRs(commitInfo) ? "UTC" : undefined;
}

/** In standard SQL, double quotes enclose a name and a backslash escapes nothing. */
function fromStandardSql(text: string): string {
  return text.replace(/'((?:[^']|'')*)'|"((?:[^"]|"")*)"/g, (_, value?: string, name?: string) =>
    name === undefined
      ? stringLiteral((value ?? "").replaceAll("''", "'"))
      : String(sql.identifier(name.replaceAll('""', '"'))),
  );
}

function fromSparkPlan(text: string, schema: StructType): string {
  for (const operator of ["AND", "OR"]) {
    const sides = splitAt(text, ` ${operator} `);
    if (sides) return `(${sides.map((side) => fromSparkPlan(side, schema)).join(` ${operator} `)})`;
  }
  const isNegated = text.startsWith("NOT ");
  const test = planTest(isNegated ? text.slice(4) : text, schema, isNegated);
  if (test === undefined) return "true";
  return isNegated ? `NOT (${test})` : test;
}

/** The two operands of `(left OPERATOR right)`. Each names a column, which tells it from the words of a value. */
function splitAt(text: string, operator: string): [string, string] | undefined {
  if (!text.startsWith("(") || !text.endsWith(")")) return undefined;
  const found: number[] = [];
  let depth = 0;
  for (let at = 1; at < text.length - 1 && depth >= 0; at++) {
    if (text[at] === "(") depth++;
    else if (text[at] === ")") depth--;
    else if (depth === 0 && text.startsWith(operator, at)) found.push(at);
  }
  if (depth !== 0 || found.length !== 1) return undefined;
  const sides: [string, string] = [text.slice(1, found[0]), text.slice(found[0] + operator.length, -1)];
  return sides.every((side) => /#\d/.test(side)) ? sides : undefined;
}

/** A test of one column against values, or undefined for anything else. */
function planTest(text: string, schema: StructType, isNegated: boolean): string | undefined {
  const [comparison, list, nullTest] = [PLAN_COMPARISON, PLAN_LIST, PLAN_NULL_TEST].map((form) => form.exec(text));
  const field = findField(schema, comparison?.[1] ?? list?.[1] ?? nullTest?.[2] ?? "");
  if (!field || (text.includes("cast(") && !isIntegral(field.type))) return undefined;
  const column = String(sql.identifier(field.name));
  if (nullTest) return `${column} IS ${nullTest[1] ? "NOT " : ""}NULL`;
  if (comparison) {
    const value = planValue(comparison[3], field);
    return value && `${column} ${comparison[2]} ${value}`;
  }
  const items = list?.[2].split(",") ?? [];
  const isText = field.type === "string";
  if (isText && (isNegated || items.length > 100)) return undefined;
  // A comma may be part of a text, so any run of items may be one value.
  const texts = isText
    ? items.flatMap((_, i) => items.slice(i).map((_, n) => items.slice(i, i + n + 1).join()))
    : items;
  const values = texts.map((item) => planValue(item, field));
  return values.includes(undefined) ? undefined : `${column} IN (${values.join(", ")})`;
}

function planValue(text: string, { type }: StructField): string | undefined {
  if (type === "string") {
    // These may be a null, a column, a call or a list that was cut short.
    return /^null$|#\d|[()]|more fields/.test(text) ? undefined : stringLiteral(text);
  }
  if (type === "date") return /^\d{4}-\d\d-\d\d$/.test(text) ? `DATE '${text}'` : undefined;
  if (type === "timestamp") return /^\d{4}-\d\d-\d\d [\d:.]+$/.test(text) ? `TIMESTAMP '${text}'` : undefined;
  if (type === "boolean") return /^(?:true|false)$/.test(text) ? text : undefined;
  const isExact = isIntegral(type) || type === "double" || formatType(type).startsWith("decimal");
  return isExact && /^-?\d+(?:\.\d+)?$/.test(text) ? text : undefined;
}

/** The columns that a merge's condition demands to be equal in source and target. There may be more. */
export function loggedMergeKeys(commitInfo: CommitInfo, schema: StructType): StructField[] {
  const condition = loggedPredicates(commitInfo).join(" AND ");
  if (/\b(?:OR|NOT|CASE)\b|\w\(|!/i.test(condition.replace(/\bAND\(|\bcast\(/gi, "("))) return [];
  const keys = condition.split(/\bAND\b/i).flatMap((part) => {
    const sides = part
      .replace(/cast\((\w+#\d+L?) as bigint\)/g, "$1")
      .replace(/[()`"]/g, "")
      .split(/<=>|==?/);
    const names = sides.map((side) => /^\s*(?:\w+\.(\w+)|(\w+)#\d+L?)\s*$/.exec(side)?.slice(1).join(""));
    if (names.length !== 2 || names.includes(undefined)) return [];
    const fields = new Set(names.flatMap((name) => findField(schema, name ?? "") ?? []));
    return fields.size === 1 ? [...fields] : [];
  });
  return [...new Set(keys)];
}
