// One SELECT from its WHERE on: grouping, windows, the select list, DISTINCT, ORDER BY and LIMIT.

import { formatType } from "../../../log/schema/ddl.js";
import { asNullable } from "../../../log/schema/compare-types.js";
import { findField, struct } from "../../../log/schema/types.js";
import { fail } from "../../expressions/call.js";
import type { Syntax } from "../../expressions/parser/syntax.js";
import { isOrdered } from "../../expressions/types.js";
import {
  type AggregateSyntax,
  findNodes,
  isAggregate,
  mapOperands,
  type Query,
  type Select,
} from "../parser/query-tree.js";
import { GroupCollector, WindowCollector } from "./aggregates.js";
import { withDraws } from "./draws.js";
import { generated, isGenerator } from "./generators.js";
import { type Computed, distinct, filtered, newField, projected, type Relation, sliced, sorted } from "./relation.js";
import {
  fingerprint,
  idSyntax,
  lookUp,
  type NamedRelation,
  type QueryBinder,
  resolveNames,
  withAlias,
} from "./scope.js";
import { lookUpOutput, type OutputColumn, outputColumns } from "./select-list.js";
import { declaredTypeOf } from "./sources.js";

type Ending = Pick<Query, "orderBy" | "limit" | "offset">;

/** The resolved expressions that are evaluated after grouping. */
interface Clauses {
  readonly outputs: readonly OutputColumn[];
  readonly having: Syntax | undefined;
  readonly qualify: Syntax | undefined;
  readonly order: readonly Syntax[];
}

/** `from` has been filtered by the WHERE, and no subquery is left in the other clauses. */
export function planSelect(select: Select, ending: Ending, from: NamedRelation, binder: QueryBinder): NamedRelation {
  const outputs = outputColumns(select.columns, from, binder);
  const keys = groupKeys(select, outputs, from);
  let clauses = resolveClauses(select, ending, outputs, keys, from);
  let { relation } = from;

  const all = [...outputs.map(({ value }) => value), ...clauses.order, clauses.qualify];
  if (select.groupBy || select.having || all.some((value) => aggregatesIn(value).length > 0)) {
    relation = withDraws(relation, [...keys, ...[...all, clauses.having].flatMap(aggregatesIn)], binder);
    const groups = new GroupCollector(relation, binder, keys, select.groupBy?.sets);
    clauses = mapClauses(clauses, (value) => groups.collect(value));
    relation = groups.relation();
  }
  const windowCalls = [...clauses.outputs.map(({ value }) => value), ...clauses.order].flatMap((value) =>
    findNodes(value, isAggregate),
  );
  relation = withDraws(relation, [clauses.having, clauses.qualify, ...windowCalls], binder);
  if (clauses.having) relation = filtered(relation, binder.predicate(clauses.having, relation.fields));

  const windows = new WindowCollector(relation, binder);
  clauses = mapClauses(clauses, (value) => windows.collect(value));
  relation = windows.relation();
  if (clauses.qualify) relation = filtered(relation, binder.predicate(clauses.qualify, relation.fields));

  const columns: OutputColumn[] = [];
  const order = [...clauses.order];
  for (const output of clauses.outputs) {
    if (!isGenerator(output.value)) {
      columns.push(output);
      continue;
    }
    const alias = { columns: output.aliases.length > 0 ? output.aliases : undefined };
    const made = withAlias(generated(withDraws(relation, [output.value], binder), output.value, binder), alias);
    relation = made.relation;
    columns.push(...made.columns.map(({ name, id }) => ({ name, value: idSyntax(id), aliases: [] })));
    if (made.columns.length > 1) continue;
    for (const [i, key] of order.entries())
      if (fingerprint(key) === fingerprint(output.value)) order[i] = idSyntax(made.columns[0].id);
  }
  relation = withDraws(relation, [...columns.map(({ value }) => value), ...order], binder);
  return finish(relation, columns, order, { ...ending, isDistinct: select.isDistinct }, binder);
}

function aggregatesIn(syntax: Syntax | undefined): AggregateSyntax[] {
  const isGrouping = (node: Syntax): node is AggregateSyntax => isAggregate(node) && node.over === undefined;
  return syntax ? findNodes(syntax, isGrouping) : [];
}

function mapClauses({ outputs, having, qualify, order }: Clauses, change: (value: Syntax) => Syntax): Clauses {
  return {
    outputs: outputs.map((output) => ({ ...output, value: change(output.value) })),
    having: having && change(having),
    qualify: qualify && change(qualify),
    order: order.map(change),
  };
}

/** The output that a bare whole number stands for in GROUP BY or ORDER BY. */
function byPosition(syntax: Syntax, outputs: readonly OutputColumn[]): Syntax | undefined {
  if (syntax.kind !== "literal" || syntax.type !== "integer" || !syntax.span) return undefined;
  const position = Number(syntax.value);
  if (position >= 1 && position <= outputs.length) return outputs[position - 1].value;
  return fail("INVALID_QUERY", `The query has ${outputs.length} columns, so there is none at position ${position}.`);
}

function groupKeys({ groupBy }: Select, outputs: readonly OutputColumn[], { columns }: NamedRelation): Syntax[] {
  if (groupBy?.keys === "all") {
    const readsColumn = (value: Syntax): boolean => findNodes(value, (node) => node.kind === "name").length > 0;
    return outputs
      .map(({ value }) => value)
      .filter((value) => readsColumn(value) && findNodes(value, isAggregate).length === 0);
  }
  const resolve = (parts: readonly string[]): Syntax | undefined =>
    lookUp(columns, parts) ?? lookUpOutput(outputs, parts);
  return (groupBy?.keys ?? []).map((key) => byPosition(key, outputs) ?? resolveNames(key, resolve, columns));
}

/** Where an input and an output have one name, the clauses differ in which they mean. */
function resolveClauses(
  { having, qualify }: Select,
  { orderBy }: Ending,
  outputs: readonly OutputColumn[],
  keys: readonly Syntax[],
  { columns }: NamedRelation,
): Clauses {
  const resolve = (syntax: Syntax, prefersInput: (input: Syntax) => boolean): Syntax =>
    resolveNames(
      syntax,
      (parts, isInAggregate) => {
        const output = parts.length === 1 || !lookUp(columns, parts) ? lookUpOutput(outputs, parts) : undefined;
        if (!output) return lookUp(columns, parts);
        // An output's name is not ambiguous, even if two inputs have it.
        const inputs = columns.flatMap((column) => lookUp([column], parts) ?? []);
        return inputs.length === 1 && (isInAggregate || prefersInput(inputs[0])) ? inputs[0] : output;
      },
      columns,
    );
  const isKey = (input: Syntax): boolean => keys.some((key) => fingerprint(key) === fingerprint(input));
  return {
    outputs,
    having: having && resolve(having, isKey),
    qualify: qualify && resolve(qualify, () => true),
    order: orderBy.map(({ value }) => byPosition(value, outputs) ?? resolve(value, () => false)),
  };
}

function finish(
  input: Relation,
  outputs: readonly OutputColumn[],
  order: readonly Syntax[],
  { orderBy, limit, offset, isDistinct }: Ending & Pick<Select, "isDistinct">,
  binder: QueryBinder,
): NamedRelation {
  const compute = (syntax: Syntax): Computed => {
    const value = binder.bind(syntax, input.fields);
    const copied =
      syntax.kind === "name" && syntax.parts.length === 1 && findField(struct(input.fields), syntax.parts[0]);
    return { field: newField(asNullable(value.type), copied ? declaredTypeOf(copied) : {}), value };
  };
  const shown = outputs.map(({ value }) => compute(value));
  const shownIds = new Map(outputs.map(({ value }, i) => [fingerprint(value), shown[i].field.name]));
  const hidden: Computed[] = [];
  const overShown = (syntax: Syntax): Syntax => {
    const id = shownIds.get(fingerprint(syntax));
    if (id !== undefined) return idSyntax(id);
    if (!isDistinct) return idSyntax(hidden[hidden.push(compute(syntax)) - 1].field.name);
    if (syntax.kind !== "name") return mapOperands(syntax, overShown);
    return fail(
      "UNRESOLVED_COLUMN",
      `With DISTINCT, ORDER BY can use only the selected columns, and not "${binder.nameOf(syntax.parts[0])}".`,
    );
  };
  const keySyntaxes = order.map(overShown);
  let relation = projected(input, [...shown, ...hidden]);
  if (isDistinct) relation = distinct(relation);

  const keys = keySyntaxes.map((syntax, i) => ({ ...orderBy[i], expression: binder.bind(syntax, relation.fields) }));
  for (const { expression } of keys.filter((key) => !isOrdered(key.expression.type))) {
    fail("DATATYPE_MISMATCH", `Rows cannot be ordered by a value of ${formatType(expression.type)}.`);
  }
  const start = offset ? rowCount(offset, "OFFSET", binder) : 0;
  const end = limit && start + rowCount(limit, "LIMIT", binder);
  if (keys.length > 0)
    relation = sorted(relation, keys, { limit: end, maxBytes: binder.maxSortBytes, signal: binder.signal });
  if (limit ?? offset) relation = sliced(relation, start, end ?? Infinity);
  return { relation, columns: outputs.map(({ name }, i) => ({ name, id: shown[i].field.name, owner: [] })) };
}

function rowCount(syntax: Syntax, clause: string, binder: QueryBinder): number {
  const count = Number(binder.constant(syntax, "long", clause));
  return count >= 0 ? count : fail("INVALID_QUERY", `${clause} cannot be negative.`);
}
