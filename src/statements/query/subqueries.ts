// Subqueries inside expressions. One that stands alone runs first and leaves its values; one that names a column of the
// query around it becomes a join.

import { hasCode } from "../../../common/errors.js";
import { literal } from "../../../log/skipping/expression-tree.js";
import { valueAt } from "../../../log/values/column-access.js";
import type { Scalar } from "../../../log/values/column.js";
import { columnNamed } from "../../columns/batch.js";
import { fail } from "../../expressions/call.js";
import { callSyntax, type LiteralSyntax, type Syntax } from "../../expressions/parser/syntax.js";
import type { TableRead } from "../../scan/provenance.js";
import { findNodes, isAggregate, isSubquery, mapNames, mapOperands, type Query } from "../parser/query-tree.js";
import type { Select, Source, SubquerySyntax } from "../parser/query-tree.js";
import { onlyOnSpark } from "../parser/reading.js";
import { GroupCollector } from "./aggregates.js";
import { joined } from "./joins.js";
import { columnOfField, computed, distinct, extended, idsOf, projected, type Relation, sliced } from "./relation.js";
import {
  fieldOfColumn,
  idSyntax,
  lookUp,
  type NamedRelation,
  type QueryBinder,
  resolveAmong,
  resolveNames,
} from "./scope.js";

/** What subqueries need of the planner. */
export interface SubqueryPlanner {
  readonly binder: QueryBinder;
  query(query: Query): Promise<NamedRelation>;
  source(source: Source | undefined): Promise<NamedRelation>;
  /** Notes that the statement's result depends on these reads. */
  dependOn(reads: readonly TableRead[]): void;
  /** The same rows, for a step that reads them twice. */
  repeatable(relation: Relation): Relation;
}

const TRUE: LiteralSyntax = { kind: "literal", type: "boolean", value: true };

/** What stands in the place of a subquery that names no outer column: one value, or those of a list. */
export async function valuesOf({ use }: SubquerySyntax, rows: NamedRelation): Promise<LiteralSyntax[]> {
  if (use === "exists") {
    for await (const { length } of sliced(rows.relation, 0, 1).batches([])) if (length > 0) return [TRUE];
    return [{ ...TRUE, value: false }];
  }
  if (rows.columns.length !== 1)
    fail("INVALID_QUERY", `This subquery must give one column, not ${rows.columns.length}.`);
  const field = fieldOfColumn(rows, rows.columns[0]);
  const { name, type } = field;
  const column = projected(rows.relation, [{ field, value: columnOfField(field) }]);
  const values: LiteralSyntax[] = [];
  for await (const batch of (use === "list" ? distinct(column) : sliced(column, 0, 2)).batches([name])) {
    const cells = columnNamed(batch, name);
    // The binder passes a literal's value on unread, so it may also be a nested one.
    for (let row = 0; row < batch.length; row++)
      values.push({ kind: "literal", type, value: valueAt(cells, type, row) as Scalar });
  }
  if (use === "list") return values;
  if (values.length > 1)
    fail("SCALAR_SUBQUERY_TOO_MANY_ROWS", "A subquery that stands for one value gave more than one row.");
  return [values.at(0) ?? { kind: "literal", type, value: null }];
}

/** Takes the subqueries out of one SELECT's expressions. `from` gains a column for each that needs a join. */
export class SubqueryRemover {
  constructor(
    private readonly planner: SubqueryPlanner,
    public from: NamedRelation,
  ) {}

  async remove(syntax: Syntax): Promise<Syntax> {
    const subqueries = findNodes(syntax, isSubquery);
    if (subqueries.length === 0) return syntax;
    const replacements = new Map<Syntax, Syntax[]>();
    for (const subquery of subqueries) {
      const rows = await this.standalone(subquery.query);
      if (rows) this.planner.dependOn(rows.relation.reads);
      replacements.set(subquery, rows ? await valuesOf(subquery, rows) : [await this.correlated(subquery)]);
    }
    const replace = (node: Syntax): Syntax => {
      const list = node.kind === "call" && node.name === "IN" ? node.operands.at(1) : undefined;
      if (node.kind !== "call" || !list || !isSubquery(list))
        return replacements.get(node)?.[0] ?? mapOperands(node, replace);
      return callSyntax("IN", [replace(node.operands[0]), ...(replacements.get(list) ?? [])]);
    };
    return replace(syntax);
  }

  /** Applies a part of a WHERE that is `[NOT] EXISTS (...)` or `... IN (...)`, if it takes a join. */
  async applyAsJoin(condition: Syntax): Promise<boolean> {
    const isNegated = condition.kind === "call" && condition.name === "NOT";
    const test = isNegated ? condition.operands[0] : condition;
    const subquery = test.kind === "call" && test.name === "IN" ? test.operands.at(1) : test;
    if (test.kind !== "call" || !subquery || !isSubquery(subquery) || subquery.use === "value") return false;
    const standalone = await this.standalone(subquery.query);
    if (standalone && (subquery.use === "exists" || standalone.columns.length === 1)) return false;

    const inner = standalone
      ? { relation: standalone.relation, where: TRUE, values: standalone.columns.map(({ id }) => idSyntax(id)) }
      : await this.opened(subquery);
    if (inner.values.some((value) => findNodes(value, isAggregate).length > 0)) throw onlyOnSpark(CORRELATED);
    const tests = [inner.where];
    if (subquery.use === "list") {
      const [left] = test.operands;
      const own = left.kind === "call" && left.name === "struct" && inner.values.length > 1 ? left.operands : [left];
      if (own.length !== inner.values.length)
        fail("INVALID_QUERY", `IN compares ${own.length} values with ${inner.values.length}.`);
      for (const [i, value] of own.entries()) {
        const equal = callSyntax("=", [resolveAmong(await this.remove(value), this.from.columns), inner.values[i]]);
        // NOT IN keeps a row only if every comparison is false, and so not if one is null.
        tests.push(isNegated ? callSyntax("coalesce", [equal, TRUE]) : equal);
      }
    }
    const { binder } = this.planner;
    const { relation, columns } = this.from;
    const on = binder.predicate(callSyntax("AND", [TRUE, ...tests]), [...relation.fields, ...inner.relation.fields]);
    this.from = { relation: joined(isNegated ? "anti" : "semi", relation, inner.relation, on, binder.signal), columns };
    return true;
  }

  /** Undefined if the query has a name that only the outer query can give a meaning. */
  private async standalone(query: Query): Promise<NamedRelation | undefined> {
    try {
      return await this.planner.query(query);
    } catch (error) {
      if (hasCode(error, "UNRESOLVED_COLUMN") && this.from.columns.length > 0 && plainSelect(query)) return undefined;
      throw error;
    }
  }

  /** A correlated subquery's rows before its WHERE, and its expressions over those and the outer rows. */
  private async opened({
    query,
    use,
  }: SubquerySyntax): Promise<{ relation: Relation; where: Syntax; values: Syntax[] }> {
    const select = plainSelect(query);
    if (!select) throw onlyOnSpark(CORRELATED);
    const inner = new SubqueryRemover(this.planner, await this.planner.source(select.from));
    const resolve = async (syntax: Syntax): Promise<Syntax> => {
      const plain = await inner.remove(syntax);
      const [own, outer] = [inner.from.columns, this.from.columns];
      return resolveNames(plain, (parts) => lookUp(own, parts) ?? lookUp(outer, parts), [...own, ...outer]);
    };
    const values: Syntax[] = [];
    for (const column of select.columns) {
      if (column.kind === "value") values.push(await resolve(column.value));
      else if (use !== "exists") throw onlyOnSpark(CORRELATED);
    }
    const where = await resolve(select.where ?? TRUE);
    return { relation: inner.from.relation, where, values };
  }

  /** Aggregates the subquery once for each combination of the outer values that it uses, and joins that back on. */
  private async correlated(subquery: SubquerySyntax): Promise<Syntax> {
    const { binder } = this.planner;
    const inner = await this.opened(subquery);
    const hasAggregate = inner.values.some((value) => findNodes(value, isAggregate).length > 0);
    if (subquery.use === "list" || hasAggregate === (subquery.use === "exists")) throw onlyOnSpark(CORRELATED);
    if (subquery.use === "value" && inner.values.length > 1)
      fail("INVALID_QUERY", "This subquery must give one column.");
    const count = { ...callSyntax("count", [TRUE]), isDistinct: false, ignoresNulls: false };
    const value = hasAggregate
      ? inner.values[0]
      : callSyntax(">", [count, { kind: "literal", type: "long", value: 0n }]);

    const outer = this.planner.repeatable(this.from.relation);
    const used = [inner.where, value]
      .flatMap((own) => findNodes(own, (node) => node.kind === "name"))
      .map(({ parts }) => parts[0]);
    const originals = outer.fields.filter(({ name }) => used.includes(name));
    const copies = originals.map((field) => computed(columnOfField(field)));
    const copyIds = copies.map(({ field }) => field.name);
    const overCopies = (syntax: Syntax): Syntax =>
      mapNames(syntax, ({ parts: [id, ...rest] }) => ({
        kind: "name",
        parts: [copyIds[idsOf(originals).indexOf(id)] ?? id, ...rest],
      }));

    const isPresent = computed(literal("boolean", true));
    const [left, right] = [distinct(projected(outer, copies)), extended(inner.relation, [isPresent])];
    const on = binder.predicate(overCopies(inner.where), [...left.fields, ...right.fields]);
    const groups = new GroupCollector(
      joined("left", left, right, on, binder.signal),
      binder,
      copyIds.map(idSyntax),
      undefined,
    );
    const result = groups.collect(onlyWhere(overCopies(value), idSyntax(isPresent.field.name)));
    const same = copyIds.map((id, i) => callSyntax("<=>", [idSyntax(originals[i].name), groups.collect(idSyntax(id))]));
    const totals = groups.relation();
    const back = binder.predicate(callSyntax("AND", [TRUE, TRUE, ...same]), [...outer.fields, ...totals.fields]);
    const column = computed(binder.bind(result, totals.fields));
    const relation = joined("left", outer, extended(totals, [column]), back, binder.signal);
    const id = column.field.name;
    this.from = { relation, columns: [...this.from.columns, { name: "subquery", id, owner: [id], isHidden: true }] };
    return { kind: "name", parts: [id, "subquery"] };
  }
}

const CORRELATED = "This form of a subquery that names a column of the outer query";

function plainSelect({ body, limit, offset, with: tables }: Query): Select | undefined {
  if (body.kind !== "select" || tables.length > 0) return undefined;
  return (limit ?? offset ?? body.groupBy ?? body.having ?? body.qualify) ? undefined : body;
}

/** The expression, with each aggregate over only the rows that pass the test. */
function onlyWhere(syntax: Syntax, test: Syntax): Syntax {
  if (!isAggregate(syntax)) return mapOperands(syntax, (operand) => onlyWhere(operand, test));
  const limited = { ...syntax, filter: syntax.filter ? callSyntax("AND", [test, syntax.filter]) : test };
  return limited;
}
