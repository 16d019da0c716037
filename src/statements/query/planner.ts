// From a parsed query to a plan: looks up what it reads, and puts its parts together.

import { allOf, conjuncts } from "../../../log/skipping/expression-tree.js";
import { fail } from "../../expressions/call.js";
import { parseColumnPath } from "../../expressions/parser/parse.js";
import { callSyntax, type Syntax } from "../../expressions/parser/syntax.js";
import type { Sql } from "../../expressions/sql-tag.js";
import { Timestamp } from "../../columns/timestamp.js";
import type { TableRead } from "../../scan/provenance.js";
import type { VersionOptions, VersionOrTime } from "../../scan/time-travel.js";
import { parseQuery } from "../parser/queries.js";
import {
  type AsOf,
  asQuery,
  type CommonTable,
  type DrawSyntax,
  findNodes,
  isAggregate,
  isDraw,
  type JoinSource,
  mapOperands,
} from "../parser/query-tree.js";
import {
  type Query,
  type QueryBody,
  type Select,
  selectAll,
  type Source,
  type TableName,
} from "../parser/query-tree.js";
import type { StatementTables, View } from "../tables.js";
import { markDraws, withDraws } from "./draws.js";
import { generated } from "./generators.js";
import { joined } from "./joins.js";
import {
  columnOfField,
  computed,
  constantRelation,
  extended,
  filtered,
  held,
  projected,
  type Relation,
} from "./relation.js";
import { type BinderOptions, isSameName, type NamedColumn, type NamedRelation, QueryBinder } from "./scope.js";
import { fieldOfColumn, resolveAmong, withAlias } from "./scope.js";
import { planSelect } from "./select.js";
import { combined } from "./set-operations.js";
import { ONE_ROW, rangeSource, scanSource, tableSource, valuesSource } from "./sources.js";
import { type SubqueryPlanner, SubqueryRemover } from "./subqueries.js";

interface PlannerOptions extends BinderOptions {
  readonly tables: StatementTables;
  /** What the subqueries that have already run have read. */
  readonly reads: TableRead[];
  /** The random calls that have been planned so far. */
  readonly draws: DrawSyntax[];
  /** The rows of each WITH table that has a random call, which all its uses share. */
  readonly drawnTables: Map<CommonTable, NamedRelation>;
  /** The WITH tables in scope, innermost last. */
  readonly commonTables: readonly { readonly table: CommonTable; readonly planner: Planner }[];
}

export class Planner implements SubqueryPlanner {
  readonly binder: QueryBinder;

  private constructor(private readonly options: PlannerOptions) {
    this.binder = new QueryBinder(options);
  }

  /** For the queries and expressions that were parsed from `sql`. */
  static over(sql: Sql, tables: StatementTables): Planner {
    const { timeZone, now, maxSortBytes, signal } = tables;
    return new Planner({
      tables,
      timeZone,
      now,
      maxSortBytes,
      signal,
      boundNumbers: sql.boundNumbers,
      reads: [],
      draws: [],
      drawnTables: new Map(),
      commonTables: [],
    });
  }

  /** A statement's whole query. */
  async plan(query: Query): Promise<NamedRelation> {
    const { relation, columns } = await this.query(query);
    return { relation: { ...relation, reads: [...relation.reads, ...this.options.reads] }, columns };
  }

  dependOn(reads: readonly TableRead[]): void {
    this.options.reads.push(...reads);
  }

  repeatable(relation: Relation): Relation {
    return this.options.draws.length > 0 ? held(relation) : relation;
  }

  async query(query: Query): Promise<NamedRelation> {
    const planner = query.with.reduce<Planner>(
      (outer, table) =>
        new Planner({ ...outer.options, commonTables: [...outer.options.commonTables, { table, planner: outer }] }),
      this,
    );
    const { body, orderBy, limit, offset } = query;
    if (body.kind === "select") return planner.select(body, query);
    if (orderBy.length === 0 && !limit && !offset) return planner.body(body);
    return planner.select(selectAll({ kind: "subquery", query: asQuery(body) }), query);
  }

  async versionOf(asOf: AsOf | undefined): Promise<VersionOptions> {
    if (!asOf) return {};
    const value = await this.withoutSubqueries(asOf.value);
    if (asOf.by === "version") return { version: Number(this.binder.constant(value, "long", "VERSION AS OF")) };
    // Text is left to the table, which refuses bare digits where a cast would take them for a year.
    if (value.kind === "literal" && typeof value.value === "string") return { timestamp: value.value };
    return { timestamp: new Timestamp(BigInt(String(this.binder.constant(value, "timestamp", "TIMESTAMP AS OF")))) };
  }

  /** For an expression that has no rows around it. */
  withoutSubqueries(syntax: Syntax): Promise<Syntax> {
    return new SubqueryRemover(this, { relation: constantRelation(ONE_ROW), columns: [] }).remove(syntax);
  }

  async source(source: Source | undefined): Promise<NamedRelation> {
    switch (source?.kind) {
      case undefined:
        return { relation: constantRelation(ONE_ROW), columns: [] };
      case "table":
        return this.table(source.name, source.asOf);
      case "subquery":
        return this.query(source.query);
      case "function":
        return this.tableFunction(source.name, source.operands);
      case "aliased":
        return withAlias(await this.source(source.source), source.alias);
      case "join":
        return this.join(source);
      case "lateral": {
        const { relation, columns } = await this.source(source.source);
        const call = callSyntax(
          source.call.name,
          source.call.operands.map((operand) => resolveAmong(operand, columns)),
        );
        const made = withAlias(generated(relation, call, this.binder), source.alias);
        return { relation: made.relation, columns: [...columns, ...made.columns] };
      }
    }
  }

  private async body(body: QueryBody): Promise<NamedRelation> {
    if (body.kind === "select" || body.kind === "query") return this.query(asQuery(body));
    if (body.kind !== "values")
      return combined(body, await this.body(body.left), await this.body(body.right), this.binder);
    const rows = [];
    for (const row of body.rows) {
      const cells = [];
      for (const cell of row) {
        const plain = cell.kind === "literal" ? cell : resolveAmong(await this.withoutSubqueries(cell), []);
        cells.push(this.binder.bind(plain, []));
      }
      rows.push(cells);
    }
    return valuesSource(rows, this.binder);
  }

  private async select(select: Select, ending: Query): Promise<NamedRelation> {
    const subqueries = new SubqueryRemover(this, await this.source(select.from));
    const { where } = select;
    const marked = (syntax: Syntax): Syntax => markDraws(syntax, this.options.draws);
    const applyCondition = (condition: Syntax): void => {
      const { columns } = subqueries.from;
      const resolved = resolveAmong(condition, columns);
      const relation = withDraws(subqueries.from.relation, [resolved], this.binder);
      const predicate = this.binder.predicate(resolved, relation.fields);
      subqueries.from = { relation: conjuncts(predicate).reduce(filtered, relation), columns };
    };
    // No condition can be pushed below a random one, so those come last.
    const random: Syntax[] = [];
    for (const part of where?.kind === "call" && where.name === "AND" ? where.operands : where ? [where] : []) {
      if (await subqueries.applyAsJoin(part)) continue;
      const plain = marked(await subqueries.remove(part));
      if (findNodes(plain, isDraw).length > 0) random.push(plain);
      else applyCondition(plain);
    }
    random.forEach(applyCondition);
    const prepare = async (syntax: Syntax): Promise<Syntax> =>
      marked(await subqueries.remove(withWindows(syntax, select)));
    const [columns, orderBy] = [[...select.columns], [...ending.orderBy]];
    for (const [i, item] of columns.entries())
      if (item.kind === "value") columns[i] = { ...item, value: await prepare(item.value) };
    for (const [i, item] of orderBy.entries()) orderBy[i] = { ...item, value: await prepare(item.value) };
    const having = select.having && (await prepare(select.having));
    const qualify = select.qualify && (await prepare(select.qualify));
    const { from } = subqueries;
    return planSelect(
      { ...select, columns, having, qualify },
      { ...ending, orderBy },
      from,
      new QueryBinder(this.options, from.columns),
    );
  }

  private async table(name: TableName, asOf: AsOf | undefined): Promise<NamedRelation> {
    const { tables, commonTables, signal } = this.options;
    const common =
      name.length === 1 ? commonTables.findLast(({ table }) => isSameName(table.name, name[0])) : undefined;
    const view = tables.view(name);
    if (asOf && (common ?? view)) fail("INVALID_QUERY", `"${name.join(".")}" is not a table, so it has no versions.`);
    if (common) return withAlias(await common.planner.commonTable(common.table), common.table);
    if (view) return this.view(view);
    if (name.length === 2 && /^(?:parquet|orc)$/i.test(name[0]) && /[/\\.]/.test(name[1])) {
      const { fileRows } = await import("../../ingest/read-files.js");
      const { storageOptions } = tables.openOptions;
      const files = fileRows(name[1], {
        format: isSameName(name[0], "orc") ? "orc" : "parquet",
        storageOptions,
        signal,
      });
      return scanSource(files, await files.schema());
    }
    return tableSource(await tables.snapshot(name, await this.versionOf(asOf)), tables.qualified(name), signal);
  }

  private async commonTable(table: CommonTable): Promise<NamedRelation> {
    const { draws, drawnTables } = this.options;
    let shared = drawnTables.get(table);
    if (!shared) {
      const before = draws.length;
      const rows = await this.query(table.query);
      if (draws.length === before) return rows;
      drawnTables.set(table, (shared = { ...rows, relation: held(rows.relation) }));
    }
    // Each use needs ids of its own, since one may be joined to another.
    const rows = shared;
    const copies = rows.columns.map((column) => computed(columnOfField(fieldOfColumn(rows, column))));
    const columns = rows.columns.map((column, i) => ({ ...column, id: copies[i].field.name }));
    return { relation: projected(rows.relation, copies), columns };
  }

  private async view(view: View): Promise<NamedRelation> {
    const tables = this.options.tables.inside(view);
    const planner = new Planner({ ...this.options, tables, boundNumbers: view.query.boundNumbers, commonTables: [] });
    return withAlias(await planner.query(parseQuery(view.query)), view);
  }

  private async tableFunction(name: string, given: readonly Syntax[]): Promise<NamedRelation> {
    const { binder } = this;
    const operands: Syntax[] = [];
    for (const operand of given) operands.push(resolveAmong(await this.withoutSubqueries(operand), []));
    if (name === "range") {
      const [first, end, step = 1n] = operands.map((operand) =>
        BigInt(String(binder.constant(operand, "long", "range"))),
      );
      return operands.length === 1 ? rangeSource(0n, first, 1n) : rangeSource(first, end, step);
    }
    if (name !== "table_changes" && name !== "table_changes_by_path") {
      return generated(constantRelation(ONE_ROW), callSyntax(name, operands), binder);
    }
    if (operands.length < 2 || operands.length > 3)
      fail("WRONG_NUM_ARGS", `${name} takes a table, a start and perhaps an end.`);
    const [table, ...range] = operands.map((operand) => String(binder.constant(operand, "string", name)));
    const [from, to] = range.map((text): VersionOrTime => (/^\d+$/.test(text) ? Number(text) : text));
    const opened = await this.options.tables.open(name === "table_changes" ? parseColumnPath(table) : ["delta", table]);
    const changes = opened.changes({ from, to, signal: binder.signal });
    return scanSource(changes, await changes.schema());
  }

  private async join({ type, on, using, ...sides }: JoinSource): Promise<NamedRelation> {
    const [left, right] = [await this.source(sides.left), await this.source(sides.right)];
    const { binder } = this;
    const both = [...left.columns, ...right.columns];
    const visible = ({ columns }: NamedRelation): string[] =>
      columns.filter(({ isHidden }) => !isHidden).map(({ name }) => name);
    const shared =
      using === "natural" ? visible(left).filter((a) => visible(right).some((b) => isSameName(a, b))) : (using ?? []);
    const pairs = shared.map((name) =>
      [left, right].map(({ columns }) => resolveAmong({ kind: "name", parts: [name] }, columns)),
    );
    const tests = on
      ? [resolveAmong(await this.withoutSubqueries(on), both)]
      : pairs.map((pair) => callSyntax("=", pair));
    const fields = [...left.relation.fields, ...right.relation.fields];
    const condition = allOf(tests.map((test) => binder.predicate(test, fields)));
    const [first, second] = [left, right].map((side) =>
      type === "full" ? this.repeatable(side.relation) : side.relation,
    );
    const relation = joined(type, first, second, condition, binder.signal);

    // A column of USING comes first, and once.
    const merged =
      type === "full" ? pairs.map((pair) => computed(binder.bind(callSyntax("coalesce", pair), fields))) : [];
    const idOf = (syntax: Syntax): string => (syntax.kind === "name" ? syntax.parts[0] : "");
    const leading = shared.map((name, i): NamedColumn => {
      return { name, id: merged.at(i)?.field.name ?? idOf(pairs[i][type === "right" ? 1 : 0]), owner: [] };
    });
    const hidden = pairs.flat().map(idOf);
    const rest = (type === "semi" || type === "anti" ? left.columns : both).map((column) =>
      hidden.includes(column.id) ? { ...column, isHidden: true } : column,
    );
    return { relation: merged.length > 0 ? extended(relation, merged) : relation, columns: [...leading, ...rest] };
  }
}

/** The expression with each window's name replaced by that window. */
function withWindows(syntax: Syntax, select: Select): Syntax {
  if (!isAggregate(syntax) || typeof syntax.over !== "string")
    return mapOperands(syntax, (operand) => withWindows(operand, select));
  const over = select.windows?.get(syntax.over) ?? fail("INVALID_QUERY", `There is no window "${syntax.over}".`);
  const written = { ...syntax, over };
  return written;
}
