// Spark's aggregate and window functions, each with its type in Spark and its spelling in DuckDB.

import { isIntegral, isNumeric } from "../../../log/schema/type-families.js";
import { arrayOf, type DataType, decimalParts, decimalType, isDecimal } from "../../../log/schema/types.js";
import { MAX_PRECISION } from "../../../log/values/decimal.js";
import { orderedAsInSpark } from "./duckdb.js";

/** A call, with its operands as columns of DuckDB's input. */
export interface AggregateCall {
  readonly columns: readonly string[];
  readonly types: readonly DataType[];
  readonly ignoresNulls: boolean;
  readonly isWindow: boolean;
  /** The value of an operand that must be a constant number. */
  number(position: number): number;
  /** DuckDB's function, with the call's DISTINCT, FILTER and OVER. It sees only the rows that pass `only`. */
  apply(name: string, operands: string, only?: string): string;
  /** Goes after the operands, to take the rows in the order they came. Empty where DuckDB cannot be told to. */
  readonly inOrder: string;
}

export interface AggregateFunction {
  readonly arity: readonly [min: number, max: number];
  /** What an operand is converted to first. */
  readonly converts?: (types: readonly DataType[], position: number) => DataType;
  readonly type: (types: readonly DataType[]) => DataType;
  readonly sql: (call: AggregateCall) => string;
  /** It needs a window with an order. */
  readonly needsWindow?: boolean;
  /** It takes IGNORE NULLS, which a last operand of true may also say if it is at this position. */
  readonly ignoresNullsAt?: number;
}

const ofFirst = ([type]: readonly DataType[]): DataType => type;

/** A function that DuckDB has under this name, for operands of one type. */
function plain(name: string, operand: DataType, result = operand, count = 1): AggregateFunction {
  return {
    arity: [count, count],
    converts: () => operand,
    type: () => result,
    sql: (call) => call.apply(name, call.columns.join(", ")),
  };
}

function extreme(name: "min" | "max", isBy: boolean): AggregateFunction {
  const last = isBy ? 1 : 0;
  return {
    arity: [last + 1, last + 1],
    type: ofFirst,
    sql(call) {
      const [value, key] = [call.columns[0], orderedAsInSpark(call.columns[last], call.types[last])];
      return key === value ? call.apply(name, value) : call.apply(`arg_${name}_null`, `${value}, ${key}`);
    },
  };
}

function pick(name: "first" | "last"): AggregateFunction {
  return {
    arity: [1, 2],
    ignoresNullsAt: 1,
    type: ofFirst,
    sql({ columns: [value], ...call }) {
      if (call.isWindow) return call.apply(`${name}_value`, value + (call.ignoresNulls ? " IGNORE NULLS" : ""));
      return call.apply(name, value + call.inOrder, call.ignoresNulls ? `${value} IS NOT NULL` : undefined);
    },
  };
}

function ranking(name: string, type: DataType): AggregateFunction {
  return { arity: [0, 0], needsWindow: true, type: () => type, sql: (call) => call.apply(name, "") };
}

function neighbour(name: "lag" | "lead"): AggregateFunction {
  return {
    arity: [1, 3],
    needsWindow: true,
    ignoresNullsAt: Infinity,
    converts: (types, position) => (position === 1 ? "integer" : types[0]),
    type: ofFirst,
    sql(call) {
      const [value, distance = "1", fallback = "NULL"] = call.columns.map((own, i) =>
        i === 1 ? `${call.number(1)}` : own,
      );
      return call.apply(name, `${value}, ${distance}, ${fallback}${call.ignoresNulls ? " IGNORE NULLS" : ""}`);
    },
  };
}

function collected(call: AggregateCall): string {
  return `coalesce(${call.apply("list", call.columns[0] + call.inOrder, `${call.columns[0]} IS NOT NULL`)}, [])`;
}

function sumType([type]: readonly DataType[]): DataType {
  if (!isDecimal(type)) return isIntegral(type) ? "long" : "double";
  const { precision, scale } = decimalParts(type);
  return decimalType(Math.min(MAX_PRECISION, precision + 10), scale);
}

const FAMILIES: Readonly<Record<string, AggregateFunction>> = {
  count: {
    arity: [1, Infinity],
    type: () => "long",
    sql({ columns, ...call }) {
      if (columns.length === 1) return call.apply("count", columns[0]);
      return call.apply(
        "count",
        `row(${columns.join(", ")})`,
        columns.map((own) => `${own} IS NOT NULL`).join(" AND "),
      );
    },
  },
  count_if: { ...plain("count", "boolean", "long"), sql: (call) => call.apply("count", "1", call.columns[0]) },
  approx_count_distinct: {
    arity: [1, 2],
    type: () => "long",
    sql: (call) => call.apply("count", `DISTINCT ${call.columns[0]}`),
  },
  sum: {
    arity: [1, 1],
    converts: ([type]) => (isNumeric(type) && type !== "float" ? type : "double"),
    type: sumType,
    sql: (call) => call.apply("sum", call.columns[0]),
  },
  "avg mean": plain("avg", "double"),
  min: extreme("min", false),
  max: extreme("max", false),
  min_by: extreme("min", true),
  max_by: extreme("max", true),
  "first first_value any_value": pick("first"),
  "last last_value": pick("last"),
  "collect_list array_agg": { arity: [1, 1], type: ([type]) => arrayOf(type), sql: collected },
  collect_set: { arity: [1, 1], type: ([type]) => arrayOf(type), sql: (call) => `list_distinct(${collected(call)})` },
  "string_agg listagg": {
    arity: [1, 2],
    converts: () => "string",
    type: () => "string",
    sql({ columns: [value, separator = "''"], ...call }) {
      const values = call.apply("list", value + call.inOrder, `${value} IS NOT NULL`);
      return `list_reduce(${values}, lambda a, b: concat(a, ${separator === "''" ? separator : call.apply("min", separator)}, b))`;
    },
  },
  "bool_and every": plain("bool_and", "boolean"),
  "bool_or any some": plain("bool_or", "boolean"),
  "stddev stddev_samp std": plain("stddev_samp", "double"),
  stddev_pop: plain("stddev_pop", "double"),
  "variance var_samp": plain("var_samp", "double"),
  var_pop: plain("var_pop", "double"),
  covar_pop: plain("covar_pop", "double", "double", 2),
  covar_samp: plain("covar_samp", "double", "double", 2),
  mode: { arity: [1, 1], type: ofFirst, sql: (call) => call.apply("mode", call.columns[0]) },
  median: plain("median", "double"),
  percentile: {
    ...plain("quantile_cont", "double", "double", 2),
    sql: (call) => call.apply("quantile_cont", `${call.columns[0]}, ${call.number(1)}`),
  },
  "percentile_approx approx_percentile": {
    arity: [2, 3],
    converts: (types, position) => (position === 0 ? types[0] : "double"),
    type: ofFirst,
    sql: (call) => call.apply("quantile_disc", `${call.columns[0]}, ${call.number(1)}`),
  },
  grouping: { arity: [1, 1], type: () => "byte", sql: (call) => `grouping(${call.columns[0]})` },
  row_number: ranking("row_number", "integer"),
  rank: ranking("rank", "integer"),
  dense_rank: ranking("dense_rank", "integer"),
  percent_rank: ranking("percent_rank", "double"),
  cume_dist: ranking("cume_dist", "double"),
  ntile: { ...ranking("ntile", "integer"), arity: [1, 1], sql: (call) => call.apply("ntile", `${call.number(0)}`) },
  lag: neighbour("lag"),
  lead: neighbour("lead"),
  nth_value: {
    ...neighbour("lag"),
    arity: [2, 2],
    sql: (call) =>
      call.apply("nth_value", `${call.columns[0]}, ${call.number(1)}${call.ignoresNulls ? " IGNORE NULLS" : ""}`),
  },
};

export const AGGREGATE_FUNCTIONS: ReadonlyMap<string, AggregateFunction> = new Map(
  Object.entries(FAMILIES).flatMap(([names, entry]) => names.split(" ").map((name) => [name, entry] as const)),
);

export function isAggregateName(name: string): boolean {
  return AGGREGATE_FUNCTIONS.has(name);
}
