// GROUP BY and windows. The evaluator computes the keys and operands, DuckDB combines them, and whatever the query does
// with the results is the evaluator's again.

import { formatType } from "../../../log/schema/ddl.js";
import {
  type DataType,
  decimalParts,
  decimalType,
  isDecimal,
  struct,
  type StructField,
} from "../../../log/schema/types.js";
import type { Expression } from "../../../log/skipping/expression-tree.js";
import { columnOf } from "../../../log/values/column-access.js";
import type { Batch } from "../../../log/values/column.js";
import { MAX_PRECISION } from "../../../log/values/decimal.js";
import { fail } from "../../expressions/call.js";
import { callSyntax, type Syntax } from "../../expressions/parser/syntax.js";
import { isOrdered } from "../../expressions/types.js";
import {
  type AggregateSyntax,
  type Grouping,
  isAggregate,
  mapOperands,
  type WindowSpec,
} from "../parser/query-tree.js";
import { AGGREGATE_FUNCTIONS } from "./aggregate-functions.js";
import { type DuckdbStep, orderedAsInSpark, passedOn, runOnDuckdb } from "./duckdb.js";
import { type Computed, computed, extended, idsOf, newField, type Relation } from "./relation.js";
import { fingerprint, idSyntax, type QueryBinder } from "./scope.js";

/** Gathers the calls in some expressions, and gives the expressions back with a column in the place of each call. */
abstract class CallCollector {
  /** What the evaluator adds to the input, by fingerprint. */
  protected readonly operands = new Map<string, Computed>();
  protected readonly outputs = new Map<string, DuckdbStep["outputs"][number]>();

  constructor(
    protected readonly input: Relation,
    protected readonly binder: QueryBinder,
  ) {}

  protected operand(syntax: Syntax, as?: DataType): Computed {
    const value = this.binder.bind(syntax, this.input.fields);
    const key = fingerprint(syntax) + formatType(as ?? value.type);
    const known = this.operands.get(key) ?? computed(as === undefined ? value : this.binder.converted(value, as));
    this.operands.set(key, known);
    return known;
  }

  protected orderedOperand(syntax: Syntax): StructField {
    const { field } = this.operand(syntax);
    if (isOrdered(field.type)) return field;
    return fail("DATATYPE_MISMATCH", `Rows cannot be grouped or ordered by a value of ${formatType(field.type)}.`);
  }

  protected result(syntax: AggregateSyntax, over: string): Syntax {
    const { name, operands, isDistinct } = syntax;
    const entry = AGGREGATE_FUNCTIONS.get(name);
    if (!entry || operands.length < entry.arity[0] || operands.length > entry.arity[1]) {
      return fail("WRONG_NUM_ARGS", `"${name}" cannot take ${operands.length} arguments.`);
    }
    if (entry.needsWindow && !over.includes("ORDER BY"))
      fail("INVALID_QUERY", `"${name}" needs OVER (... ORDER BY ...).`);
    if (syntax.ignoresNulls && entry.ignoresNullsAt === undefined)
      fail("INVALID_QUERY", `"${name}" takes no IGNORE NULLS.`);
    const given = operands.map((operand) => this.binder.bind(operand, this.input.fields));
    const givenTypes = given.map(({ type }) => type);
    if ((name === "avg" || name === "mean") && isDecimal(givenTypes[0])) {
      const { precision, scale } = decimalParts(givenTypes[0]);
      const type = decimalType(Math.min(MAX_PRECISION, precision + 4), Math.min(MAX_PRECISION, scale + 4));
      const parts = ["sum", "count"].map((part) => this.result({ ...syntax, name: part }, over));
      return { kind: "cast", operand: callSyntax("try_divide", parts), type, orNull: false };
    }
    const converted = operands.map((operand, i) => this.operand(operand, entry.converts?.(givenTypes, i)));
    const constant = (position: number): unknown => {
      const { value } = converted[position];
      return value.kind === "literal"
        ? value.value
        : fail("INVALID_QUERY", `Argument ${position + 1} of "${name}" must be a constant.`);
    };
    const filter = syntax.filter && this.operand(syntax.filter, "boolean").field.name;
    const types = converted.map(({ field }) => field.type);
    const flagAt = entry.ignoresNullsAt ?? Infinity;
    const sql = entry.sql({
      columns: converted.map(({ field }) => field.name),
      types,
      ignoresNulls: syntax.ignoresNulls || (flagAt < operands.length && constant(flagAt) === true),
      isWindow: over !== "",
      inOrder: over !== "" || isDistinct ? "" : " ORDER BY n",
      number: (position) => Number(constant(position)),
      apply(own, list, only) {
        const tests = [filter, only].filter((test) => test !== undefined);
        const where = tests.length > 0 ? ` FILTER (WHERE ${tests.join(" AND ")})` : "";
        return `${own}(${isDistinct ? "DISTINCT " : ""}${list})${where}${over}`;
      },
    });
    return this.output(sql, entry.type(types));
  }

  protected output(sql: string, type: DataType): Syntax {
    const known = this.outputs.get(sql) ?? { field: newField(type), sql };
    this.outputs.set(sql, known);
    return idSyntax(known.field.name);
  }

  protected run(outputs: DuckdbStep["outputs"], from: string): AsyncIterable<Batch> {
    const inputs = [extended(this.input, [...this.operands.values()])];
    const words = new Set([from, ...outputs.map(({ sql }) => sql)].join(" ").match(/\w+/g));
    const needed = idsOf(inputs[0].fields).filter((id) => words.has(id));
    return runOnDuckdb({ inputs, needed, outputs, from, signal: this.binder.signal });
  }
}

export class GroupCollector extends CallCollector {
  /** By fingerprint. */
  private readonly keys = new Map<string, Syntax>();
  private readonly groupBy: string;

  constructor(input: Relation, binder: QueryBinder, keys: readonly Syntax[], sets: Grouping["sets"]) {
    super(input, binder);
    const ids = keys.map((key) => {
      const { name, type } = this.orderedOperand(key);
      this.keys.set(fingerprint(key), this.output(name, type));
      return name;
    });
    const lists = (sets ?? [[...ids.keys()]]).map((set) => `(${[...new Set(set.map((i) => ids[i]))].join(", ")})`);
    // With no rows, Spark gives no total either.
    this.groupBy = `GROUP BY GROUPING SETS (${lists.join(", ")})${sets ? " HAVING count(*) > 0" : ""}`;
  }

  /** The expression over the groups. */
  collect(syntax: Syntax): Syntax {
    if (syntax.kind === "literal") return syntax;
    const key = this.keys.get(fingerprint(syntax));
    if (key) return key;
    if (isAggregate(syntax) && syntax.over === undefined) return this.result(syntax, "");
    if (syntax.kind !== "name" || !idsOf(this.input.fields).includes(syntax.parts[0])) {
      return mapOperands(syntax, (operand) => this.collect(operand));
    }
    if (syntax.parts.length === 1) {
      const name = this.binder.nameOf(syntax.parts[0]);
      fail("MISSING_AGGREGATION", `The column "${name}" is neither in GROUP BY nor inside an aggregate function.`);
    }
    const owner = this.collect({ kind: "name", parts: syntax.parts.slice(0, -1) });
    return owner.kind === "name" ? { kind: "name", parts: [...owner.parts, ...syntax.parts.slice(-1)] } : owner;
  }

  /** One row for each group. Call it once every expression has been collected. */
  relation(): Relation {
    const outputs = [...this.outputs.values()];
    const fields = outputs.map(({ field }) => field);
    const counts = [...this.operands.values()].filter(({ value }) => isNotNullConstant(value));
    const onlyCounts = outputs.every(({ sql }) => counts.some(({ field }) => sql === `count(${field.name})`));
    const batches = (): AsyncIterable<Batch> =>
      this.keys.size === 0 && onlyCounts
        ? countedRows(this.input, fields)
        : this.run(outputs, `FROM t0 ${this.groupBy}`);
    return { fields, reads: this.input.reads, batches };
  }
}

function isNotNullConstant(value: Expression): boolean {
  return value.kind === "literal" && value.value !== null;
}

/** A bare count(*) needs no DuckDB, and often no data file. */
async function* countedRows(input: Relation, fields: readonly StructField[]): AsyncGenerator<Batch, void> {
  const known = await input.count?.();
  let count = known ?? 0;
  if (known === undefined) for await (const { length } of input.batches([])) count += length;
  yield { schema: struct(fields), length: 1, columns: fields.map(() => columnOf("long", [BigInt(count)])) };
}

export class WindowCollector extends CallCollector {
  /** The expression over the rows with their windows' results. */
  collect(syntax: Syntax): Syntax {
    if (!isAggregate(syntax) || typeof syntax.over !== "object")
      return mapOperands(syntax, (operand) => this.collect(operand));
    return this.result(syntax, ` OVER (${this.window(syntax.over)})`);
  }

  private window({ partitionBy, orderBy, frame }: WindowSpec): string {
    const partitions = partitionBy.map((key) => this.orderedOperand(key).name);
    const order = orderBy.map(({ value, descending, nullsFirst }) => {
      const { name, type } = this.orderedOperand(value);
      return `${orderedAsInSpark(name, type)} ${descending ? "DESC" : "ASC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;
    });
    const clause = (words: string, items: string[]): string =>
      items.length > 0 ? `${words} ${items.join(", ")} ` : "";
    return clause("PARTITION BY", partitions) + clause("ORDER BY", order) + frame;
  }

  /** Call it once every expression has been collected. */
  relation(): Relation {
    const { input } = this;
    if (this.outputs.size === 0) return input;
    const outputs = [...this.outputs.values()];
    return {
      fields: [...input.fields, ...outputs.map(({ field }) => field)],
      reads: input.reads,
      batches: (wanted) => this.run([...passedOn(input.fields, wanted), ...outputs], "FROM t0"),
    };
  }
}
