// From a script's text to its statements: splits it, fills in variables and parameters, and parses each.

import { DeltaError, UsageError } from "../../../common/errors.js";
import { getOwn } from "../../../common/json.js";
import type { NameDefaults } from "../../catalog/catalog.js";
import { commentEnd, tokenize } from "../../expressions/parser/tokens.js";
import { Sql, sql, type SqlValue } from "../../expressions/sql-tag.js";
import { checkSetting, TIME_ZONE } from "../settings.js";
import { excerptOf, type Replacement, unsupportedStatement } from "./reading.js";
import type { Statement } from "./statement-tree.js";
import { parseStatement } from "./statements.js";

export interface ScriptStatement {
  readonly statement: Statement;
  /** Without comments, and with its variables and parameters filled in. */
  readonly sql: Sql;
  /** Where it starts in the script, from 1. */
  readonly line: number;
}

export interface ScriptOptions {
  /** By name for `:name`, or in order for `?`. */
  readonly values: Readonly<Record<string, SqlValue>> | readonly SqlValue[];
  /** What `${name}` stands for when the script starts. */
  readonly variables: ReadonlyMap<string, string>;
  /** An engine will parse the queries. */
  readonly skipsQueries: boolean;
  /** Those of the warehouse. */
  readonly defaults?: NameDefaults;
}

/** Quoted text, a line comment, the start of a block comment, or a semicolon. */
const LANDMARK = /(?<![\w`])[rR](?:'[^']*'|"[^"]*")|['"`;]|--[^\r\n]*|\/\*/g;
/** How a Databricks notebook that is saved as SQL parts its cells, and marks those in another language. */
const NEXT_CELL = /^-- COMMAND -{10}\s*$/;
const OTHER_LANGUAGE = /^-- MAGIC\s+(%(?!md\b)\w+)/;
const SQL_CELL = /^-- MAGIC +%sql\b.*(?:\r?\n-- MAGIC\b.*)*/gm;
const VARIABLE = /\$\{(?:(?:hivevar|hiveconf|sparkconf|spark):)?([^}\s]+)\}/g;

export function parseScript(script: string | Sql, options: ScriptOptions): ScriptStatement[] {
  const variables = new Map(options.variables);
  const inOrder = Array.isArray(options.values) ? [...(options.values as readonly SqlValue[])] : [];
  const statements = splitScript(typeof script === "string" ? new Sql(withSqlCells(script)) : script).map(
    ({ text, line }) => {
      try {
        // What the sql tag has bound is never looked into again.
        const filled = typeof script === "string" ? new Sql(withVariables(text.text, variables)) : text;
        const setting = parseSetting(filled.text);
        if (setting?.kind === "set") variables.set(setting.key, setting.value);
        if (setting) return { statement: setting, sql: filled, line };
        const bound = typeof script === "string" ? withParameters(filled.text, options.values, inOrder) : filled;
        return { statement: parseStatement(bound, options.skipsQueries, options.defaults), sql: bound, line };
      } catch (error) {
        if (error instanceof DeltaError) error.message = `Line ${line}: ${error.message}\nNo statement was run.`;
        throw error;
      }
    },
  );
  if (inOrder.length > 0)
    throw new UsageError("INVALID_SQL_ARG", `There are ${inOrder.length} more values than ? marks.`);
  if (statements.length === 0) throw new UsageError("INVALID_ARGUMENT", "There is no statement to run.");
  return statements;
}

/** A notebook's %sql cell is saved as comments. */
function withSqlCells(script: string): string {
  return script.replace(SQL_CELL, (cell) => cell.replace(/^-- MAGIC(?: +%sql| )?/gm, ""));
}

function splitScript(script: Sql): { text: Sql; line: number }[] {
  const { text } = script;
  const statements: { text: Sql; line: number }[] = [];
  let [start, line, counted] = [0, 1, 0];
  let comments: Replacement[] = [];
  const endStatement = (end: number, next: number): void => {
    const blanked = excerptOf(script, start, end, comments);
    const first = blanked.text.search(/\S/);
    if (first >= 0) {
      for (; counted < start + first; counted++) if (text[counted] === "\n") line++;
      statements.push({ text: excerptOf(blanked, first, blanked.text.trimEnd().length), line });
    }
    [start, comments] = [next, []];
  };
  const marks = new RegExp(LANDMARK);
  for (let match = marks.exec(text); match; match = marks.exec(text)) {
    const [mark, at] = [match[0], match.index];
    const language = OTHER_LANGUAGE.exec(mark)?.[1];
    if (language)
      throw unsupportedStatement(`A notebook's ${language} cell`, "Take it out of the script. No statement was run.");
    if (mark === ";" || NEXT_CELL.test(mark)) endStatement(at, marks.lastIndex);
    else if (mark.length === 1) marks.lastIndex = quoteEnd(text, at);
    else if (mark === "/*" || mark.startsWith("--")) {
      const end = mark === "/*" ? commentEnd(text, at) : marks.lastIndex;
      marks.lastIndex = end ?? text.length;
      // A hint is for Spark, and a comment that is never closed is for the tokenizer to report.
      if (end !== undefined && !text.startsWith("/*+", at))
        comments.push({ start: at, end, text: " ".repeat(end - at) });
    }
  }
  endStatement(text.length, text.length);
  return statements;
}

/** The end of the text, if the quote is never closed. */
function quoteEnd(text: string, open: number): number {
  for (let at = open + 1; at < text.length; at++) {
    if (text[at] === text[open]) return at + 1;
    if (text[at] === "\\" && text[open] !== "`") at++;
  }
  return text.length;
}

/** As in Spark, this is done to the text, even inside quotes. Unlike there, an unknown variable is not left empty. */
function withVariables(text: string, variables: ReadonlyMap<string, string>): string {
  return text.replace(VARIABLE, (whole, name: string) => {
    const value = variables.get(name) ?? variables.get(`hivevar:${name}`) ?? variables.get(`hiveconf:${name}`);
    if (value !== undefined) return value;
    throw new UsageError(
      "UNBOUND_SQL_PARAMETER",
      `The variable ${whole} has no value. SET it, or give it to the call.`,
    );
  });
}

/** Takes the values of `?` marks off `inOrder`. */
function withParameters(text: string, values: ScriptOptions["values"], inOrder: SqlValue[]): Sql {
  if (Object.keys(values).length === 0) return new Sql(text);
  const tokens = tokenize(text);
  const stretches: string[] = [];
  const bound: SqlValue[] = [];
  let from = 0;
  for (const [i, { key, start, end }] of tokens.entries()) {
    const [before, name] = [tokens.at(i - 1), tokens.at(i + 1)];
    // A colon straight after a name or bracket leads into a variant, or to the type of a field.
    const isPath = before?.end === start && (before.kind !== "symbol" || [")", "]"].includes(before.key));
    const isNamed = key === ":" && !isPath && name?.kind === "word" && name.start === end && !Array.isArray(values);
    const value =
      key === "?" ? inOrder.shift() : isNamed ? getOwn(values as Record<string, SqlValue>, name.text) : undefined;
    if (value === undefined) continue;
    stretches.push(text.slice(from, start));
    bound.push(value);
    from = isNamed ? name.end : end;
  }
  stretches.push(text.slice(from));
  return sql(Object.assign(stretches, { raw: stretches }), ...bound);
}

function parseSetting(text: string): Statement | undefined {
  const [, word, rest] = /^(SET|RESET)(?:\s+(.*))?$/is.exec(text) ?? [undefined, undefined, undefined];
  if (word === undefined) return undefined;
  const zone = /^TIME\s+ZONE\s+('[^']*'|"[^"]*")$/i.exec(rest ?? "");
  const parts = zone ? ["", TIME_ZONE, zone[1]] : /^(`[^`]+`|[\w.:-]*)\s*(?:=\s*(.*))?$/s.exec(rest ?? "");
  const [name, given] = [parts?.at(1), parts?.at(2)];
  if (name === undefined || (given !== undefined && (name === "" || word.toUpperCase() === "RESET"))) {
    throw unsupportedStatement(
      `This form of ${word.toUpperCase()}`,
      "Write SET key = value, SET TIME ZONE 'zone' or RESET key.",
    );
  }
  const key = name === "" || name === "-v" ? undefined : name.replace(/^`(.*)`$/s, "$1");
  if (key !== undefined) checkSetting(key, given);
  if (key !== undefined && given !== undefined) return { kind: "set", key, value: given };
  return { kind: word.toUpperCase() === "SET" ? "showSetting" : "reset", key };
}
