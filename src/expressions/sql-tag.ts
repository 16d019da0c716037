// The `sql` tag. Each value is written out as a literal, so what deltalog evaluates, what the log records and what Spark
// is sent are one text. A value cannot become syntax: every stretch of the template must be whole tokens by itself.

import { hexOf } from "../../common/bytes.js";
import { ExpressionError } from "../../common/errors.js";
import { formatTimestamp } from "../../log/values/datetime.js";
import { formatDecimal, MAX_PRECISION, parseDecimal } from "../../log/values/decimal.js";
import { isWellFormed } from "../../log/values/text.js";
import { type Token, tokenize } from "./parser/tokens.js";

/**
 * An expression made by the `sql` tag. It goes wherever SQL text does, and into another `sql` template.
 * @example
 * const recent = sql`day >= ${"2026-01-02"}`;
 * console.log(await table.scan({ where: sql`${recent} AND price < ${25}` }).count()); // => 1
 */
export class Sql {
  /** @internal */
  constructor(
    /** @internal */
    readonly text: string,
    /** @internal Where in the text the bound numbers start that a float cannot hold exactly. */
    readonly boundNumbers: readonly number[] = [],
    /** @internal Whether it stands as one operand without parentheses. */
    readonly isName = false,
  ) {}

  /**
   * The expression as Spark SQL, with its values as literals.
   * @example
   * console.log(sql`id IN ${[1, 2]}`.toString()); // => id IN (1, 2)
   */
  toString(): string {
    return this.text;
  }
}

/** Spark SQL text, or the result of the `sql` tag. */
export type SqlExpression = string | Sql;

/** What the `sql` tag binds. */
export type SqlValue = null | boolean | number | bigint | string | Date | Uint8Array | Sql | readonly SqlValue[];

const MAX_ARRAY_DEPTH = 100;
/** What may touch a value, before and after. Anything else is kept off by a space, or r and 'text' would be one token. */
const BESIDE_VALUE = [/[\s([]/, /^(?:$|[\s),\]])/];
const BESIDE_NAME = [/[\s([.]/, /^(?:$|[\s),\].[])/];

/**
 * Makes a Spark SQL expression in which each interpolated value is a literal, never syntax.
 * @example
 * const [cutoff, ids] = ["2026-01-03", [1, 2]];
 * await table.delete({ where: sql`day < ${cutoff} AND id IN ${ids}` });
 */
export function sql(template: TemplateStringsArray, ...values: readonly SqlValue[]): Sql {
  const parts: unknown = template;
  if (!Array.isArray(parts) || parts.length !== values.length + 1 || parts.some((part) => typeof part !== "string")) {
    throw invalid("sql is a template tag: write sql`id = ${id}`, and double any backslash that is meant for SQL.");
  }
  const writer = new SqlWriter();
  values.forEach((value, index) => {
    const [beforeLast, last] = tokensBeforeValue(template[index]);
    writer.append(template[index]);
    const inList = beforeLast === "IN" && last === "(" && /^\s*\)/.test(template[index + 1]);
    const [opens, closes] = value instanceof Sql && value.isName ? BESIDE_NAME : BESIDE_VALUE;
    if (writer.text !== "" && !opens.test(template[index].slice(-1))) writer.append(" ");
    if (isList(value) && last === "IN") writer.list("(", value, ")", 0);
    else if (isList(value) && inList) writer.list("", value, "", 0);
    else if (last === "INTERVAL" && typeof value === "number" && Number.isSafeInteger(value)) writer.append(`${value}`);
    else writer.value(value, 0);
    if (!closes.test(template[index + 1])) writer.append(" ");
  });
  const tail = template[values.length];
  // A closing line comment must not swallow what follows when this expression is placed in another.
  writer.append(tokenize(`${tail} 0`).at(-2)?.start === tail.length + 1 ? tail : `${tail}\n`);
  return new Sql(writer.text, writer.boundNumbers);
}

/** What else can be bound in an `sql` template. */
// eslint-disable-next-line @typescript-eslint/no-namespace -- An assigned property loses its comment in the .d.ts.
export namespace sql {
  /**
   * One column or field name, whatever characters it holds.
   * @example
   * const chosen = "price";
   * const sorted = await table.scan({ orderBy: sql`${sql.identifier(chosen)} DESC` }).toRows();
   */
  export const identifier = (name: string): Sql => {
    if (typeof name !== "string" || name === "")
      throw invalid("sql.identifier takes a name: a string that is not empty.");
    return new Sql(`\`${name.replaceAll("`", "``")}\``, [], true);
  };
}

/** Self-contained Spark SQL. */
export function sqlText(expression: SqlExpression): string {
  if (typeof expression === "string") return expression;
  if (expression instanceof Sql) return expression.text;
  throw new ExpressionError("INVALID_EXPRESSION", "An expression is a string of SQL, or the result of the sql tag.");
}

function invalid(message: string): ExpressionError {
  return new ExpressionError("INVALID_SQL_ARG", message);
}

function isList(value: SqlValue): value is readonly SqlValue[] {
  return Array.isArray(value);
}

/** The keys of the last two tokens of a stretch that a value follows. */
function tokensBeforeValue(stretch: string): (string | undefined)[] {
  const misplaced = (): ExpressionError =>
    invalid(
      `The value after "${stretch.slice(-60)}" is inside quotes or a comment, where it cannot be bound. ` +
        "Leave the quotes out, as in sql`name = ${name}` or sql`name LIKE ${prefix + '%'}`.",
    );
  let tokens: Token[];
  try {
    tokens = tokenize(`${stretch} 0`);
  } catch (error) {
    throw error instanceof ExpressionError && error.message.includes("is never closed at") ? misplaced() : error;
  }
  if (tokens.at(-2)?.start !== stretch.length + 1) throw misplaced();
  return [tokens.at(-4)?.key, tokens.at(-3)?.key];
}

class SqlWriter {
  text = "";
  readonly boundNumbers: number[] = [];

  append(text: string): void {
    this.text += text;
  }

  list(open: string, values: readonly SqlValue[], close: string, depth: number): void {
    if (depth > MAX_ARRAY_DEPTH) throw invalid(`Bound arrays nest at most ${MAX_ARRAY_DEPTH} deep.`);
    this.append(open);
    for (let index = 0; index < values.length; index++) {
      if (index > 0) this.append(", ");
      this.value(values[index], depth + 1);
    }
    this.append(close);
  }

  value(value: SqlValue, depth: number): void {
    if (isList(value)) this.list("array(", value, ")", depth);
    else if (value instanceof Sql) {
      for (const offset of value.boundNumbers) this.boundNumbers.push(this.text.length + 1 + offset);
      this.append(value.isName ? value.text : `(${value.text})`);
    } else if (typeof value === "number" || typeof value === "bigint") {
      const text = typeof value === "number" ? numberLiteral(value) : bigintLiteral(value);
      const negative = text.startsWith("-");
      if (typeof value === "number" && Number.isFinite(value) && Math.fround(value) !== value) {
        this.boundNumbers.push(this.text.length + (negative ? 1 : 0));
      }
      this.append(negative ? `(${text})` : text);
    } else this.append(otherLiteral(value));
  }
}

/** The digits that JavaScript prints, as an exact literal where one can hold them: 0.1 then equals a decimal's 0.10. */
function numberLiteral(value: number): string {
  if (!Number.isFinite(value)) return `CAST('${value}' AS DOUBLE)`;
  if (Object.is(value, -0)) return "-0.0D";
  if (Number.isInteger(value) && Math.abs(value) <= 2 ** 63) return BigInt(value).toString();
  const parsed = Math.abs(value) < 1e38 ? parseDecimal(String(value)) : undefined;
  if (parsed === undefined || parsed.scale > MAX_PRECISION) return `${value.toExponential()}D`;
  return formatDecimal(parsed.unscaled, parsed.scale);
}

function bigintLiteral(value: bigint): string {
  return BigInt.asIntN(64, value) === value ? `${value}L` : `${value}BD`;
}

function otherLiteral(value: unknown): string {
  if (value === null) return "NULL";
  if (typeof value === "boolean") return value ? "TRUE" : "FALSE";
  if (typeof value === "string") return stringLiteral(value);
  if (value instanceof Uint8Array) return `X'${hexOf(value)}'`;
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw invalid("An invalid Date cannot be bound.");
    const micros =
      "micros" in value && typeof value.micros === "bigint" ? value.micros : BigInt(value.getTime()) * 1000n;
    return `TIMESTAMP '${formatTimestamp(micros)}'`;
  }
  throw invalid(
    `Cannot bind ${value === undefined ? "undefined" : `a value of type ${typeof value}`}. ` +
      "Bind null, a boolean, number, bigint, string, Date, Uint8Array, array or another sql expression.",
  );
}

/** A Spark SQL string literal. "${" is broken up, since Spark would put a variable's value there even inside quotes. */
export function stringLiteral(value: string): string {
  if (!isWellFormed(value)) throw invalid("A string with half a surrogate pair is not text and cannot be bound.");
  const escaped = value
    .replace(/[\\']|(?<=\$)\{/g, "\\$&")
    .replace(/\p{Cc}/gu, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return `'${escaped}'`;
}
