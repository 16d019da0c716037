// A step's work on rows: select, filter, then sort them by the rules into kept, dropped and quarantined.

import { DataError } from "../../common/errors.js";
import {
  arrayOf,
  field,
  findField,
  isStruct,
  struct,
  type StructField,
  type StructType,
} from "../../log/schema/types.js";
import { referencedColumns, type Expression } from "../../log/skipping/expression-tree.js";
import { columnOf } from "../../log/values/column-access.js";
import type { Batch } from "../../log/values/column.js";
import { columnNamed, filterBatch, sliceBatch, takeBatch } from "../columns/batch.js";
import { constantColumn, nullColumn } from "../columns/constant.js";
import type { InputBatch } from "../columns/input.js";
import { takeOmissions } from "../columns/omissions.js";
import { toRows } from "../columns/rows.js";
import { rowsWhere } from "../columns/take.js";
import { bindExpression, bindPredicate, type Scope } from "../expressions/bind.js";
import { evaluate, matchMask } from "../expressions/evaluate.js";
import { parseSelectItem } from "../expressions/parser/parse.js";
import { sql } from "../expressions/sql-tag.js";
import { showAsJson } from "../operations/rules/constraints.js";
import { requireField } from "../scan/plan.js";
import { checkingSpec, invalidSpec } from "./onboarding/fields.js";
import type { ReportDraft } from "./report.js";
import type { Clause, LoadStep, Rule } from "./spec.js";

export const BATCH_COLUMN = "_batch";
const BATCH = field(BATCH_COLUMN, "long");
const FAILED_RULES = field("_failed_rules", arrayOf("string"));

const [KEPT, DROPPED, QUARANTINED] = [0, 1, 2];

export type RunClock = Omit<Scope, "schema">;

/** Rows with the results of the step's rules. */
interface ClassifiedRows {
  readonly rows: InputBatch;
  /** For each rule, 1 where the row passes it. */
  readonly masks: readonly Uint8Array[];
  /** What becomes of each row. */
  readonly outcomes: Uint8Array;
  /** 1 for each row that the quarantine gets. In DLT-META's dialect, it may be kept or dropped as well. */
  readonly isQuarantined: Uint8Array;
}

export class RowTransformer {
  /** The schema of the output rows. */
  readonly schema: StructType;
  private readonly select: readonly Expression[] | undefined;
  /** Columns that a condition may name although the output lacks them. */
  private readonly extra: readonly StructField[];
  private readonly before: Expression[] = [];
  private readonly after: Expression[] = [];
  private readonly rules: readonly (Expression | undefined)[];

  constructor(
    private readonly step: LoadStep,
    input: StructType,
    table: StructType | undefined,
    moment: RunClock,
  ) {
    const items = step.select?.flatMap((item) =>
      checkingSpec(item.origin, () => selected(item, { ...moment, schema: input })),
    );
    this.select = items?.map(({ value }) => value);
    this.schema = items ? struct(items.map(({ name, value }) => field(name, value.type))) : input;
    // In bronze, these are the columns that earlier files had and these lack.
    this.extra = (items ? input : (table ?? input)).fields.filter(({ name }) => !findField(this.schema, name));
    const scope = { ...moment, schema: struct([...this.schema.fields, ...this.extra]) };
    const bind = ({ sql: text, origin }: Clause): Expression => checkingSpec(origin, () => bindPredicate(text, scope));
    const isComputed = (name: string): boolean => items?.some((item) => item.name === name && !item.isCopy) ?? false;
    // Filtering first where we can spares the selected expressions the rows that would make them fail.
    for (const condition of step.where.map(bind)) {
      (referencedColumns(condition).some(isComputed) ? this.after : this.before).push(condition);
    }
    // Without a quarantine table, as for an append flow of DLT-META's, a quarantine rule has no say.
    const applies = ({ action }: Rule): boolean => action !== "expect_or_quarantine" || step.quarantine !== undefined;
    this.rules = step.rules.map((rule) => (applies(rule) ? bind(rule) : undefined));
  }

  get quarantineSchema(): StructType {
    const added = this.step.isDltMeta ? [BATCH] : [FAILED_RULES, BATCH];
    const clash = added.find(({ name }) => findField(this.schema, name));
    if (!clash) return struct([...this.schema.fields, ...added]);
    throw invalidSpec(
      `flow ${this.step.flow}`,
      `the rows have a column ${clash.name}, a name that the quarantine table needs.`,
    );
  }

  classify(input: InputBatch): ClassifiedRows {
    const narrow = (batch: Batch, condition: Expression): Batch => filterBatch(batch, matchMask(condition, batch));
    const source = this.before.reduce(narrow, input);
    const { length } = source;
    const columns = [
      ...(this.select?.map((value) => evaluate(value, source)) ?? source.columns),
      ...this.extra.map(({ name, type }) => (this.select ? columnNamed(source, name) : nullColumn(type, length))),
    ];
    const wide = this.after.reduce(narrow, { schema: struct([...this.schema.fields, ...this.extra]), length, columns });
    const results = this.applyRules(wide);
    const rows = {
      schema: this.schema,
      length: wide.length,
      columns: wide.columns.slice(0, this.schema.fields.length),
      // Only files tell a missing key from a null, and only bronze, which neither selects nor filters, reads files.
      omitted: input.omitted,
    };
    return { rows, ...results };
  }

  private applyRules(rows: Batch): Omit<ClassifiedRows, "rows"> {
    const { rules, isDltMeta, quarantine } = this.step;
    // In DLT-META's dialect the quarantine gets the rows for which all its conditions are true, whatever else they meet.
    const selects = ({ action }: Rule): boolean => isDltMeta === true && action === "expect_or_quarantine";
    const masks = this.rules.map((rule, i) => {
      const isTrue = rule ? matchMask(rule, rows) : new Uint8Array(rows.length);
      return selects(rules[i]) ? isTrue.map((flag) => 1 - flag) : isTrue;
    });
    const outcomes = new Uint8Array(rows.length);
    const isSelected = new Uint8Array(rows.length).fill(Number(quarantine !== undefined));
    rules.forEach((rule, i) => {
      const outcome = rule.action === "expect" ? KEPT : rule.action === "expect_or_quarantine" ? QUARANTINED : DROPPED;
      if (selects(rule)) for (const row of rowsWhere(masks[i])) isSelected[row] = 0;
      else for (const row of rowsWhere(masks[i], 0)) outcomes[row] = Math.max(outcomes[row], outcome);
    });
    const isQuarantined = isDltMeta ? isSelected : outcomes.map((outcome) => Number(outcome === QUARANTINED));
    return { masks, outcomes, isQuarantined };
  }

  /** As `classify`, but throws for a row that breaks an expect_or_fail rule, which that only drops. */
  classifyOrFail(input: InputBatch): ClassifiedRows {
    const classified = this.classify(input);
    const { rows, masks } = classified;
    this.step.rules.forEach(({ action, origin, sql: text }, i) => {
      const row = action === "expect_or_fail" ? masks[i].indexOf(0) : -1;
      if (row < 0) return;
      const values = Object.entries(toRows(sliceBatch(rows, row, row + 1), {})[0]).slice(0, 20);
      throw new DataError(
        "EXPECTATION_FAILED",
        `${origin}: ${text} is not true for the row with ${values.map(([name, value]) => `${name} = ${showAsJson(value)}`).join(", ")}. ` +
          `Nothing of this batch went into ${this.step.target.name}. Mend the input or the rule, and run again.`,
      );
    });
    return classified;
  }

  kept({ rows, outcomes }: ClassifiedRows): InputBatch {
    const places = rowsWhere(outcomes, KEPT);
    return places.length === rows.length
      ? rows
      : { ...takeBatch(rows, places), omitted: takeOmissions(rows.omitted, places) };
  }

  quarantined({ rows, masks, isQuarantined }: ClassifiedRows, batch: number): InputBatch {
    const places = rowsWhere(isQuarantined);
    const { length } = places;
    const failed = Array.from(places, (row) =>
      this.step.rules.filter((_, i) => masks[i][row] === 0).map(({ name }) => name),
    );
    const names = this.step.isDltMeta ? [] : [columnOf(FAILED_RULES.type, failed)];
    const added = [...names, constantColumn("long", BigInt(batch), length)];
    const columns = [...takeBatch(rows, places).columns, ...added];
    return { schema: this.quarantineSchema, length, columns, omitted: takeOmissions(rows.omitted, places) };
  }
}

export function addToReport(report: ReportDraft, { rows, masks, outcomes, isQuarantined }: ClassifiedRows): void {
  report.passed += rowsWhere(outcomes, KEPT).length;
  report.dropped += rowsWhere(outcomes, DROPPED).length;
  report.quarantined += rowsWhere(isQuarantined).length;
  report.rules = report.rules.map((rule, i) => {
    const passed = rowsWhere(masks[i]).length;
    return { ...rule, passed: rule.passed + passed, failed: rule.failed + rows.length - passed };
  });
}

function selected({ sql: text }: Clause, scope: Scope): { name: string; value: Expression; isCopy: boolean }[] {
  const item = parseSelectItem(text);
  if (item.kind === "expression") {
    const value = bindExpression(item.expression, scope);
    const isCopy =
      value.kind === "column" &&
      referencedColumns(value)[0] === item.name &&
      !isStruct(findField(scope.schema, item.name)?.type ?? "void");
    return [{ name: item.name, value, isCopy }];
  }
  const except = item.except.map((name) => requireField(scope.schema, name));
  return scope.schema.fields
    .filter((column) => !except.includes(column))
    .map(({ name }) => ({ name, value: bindExpression(sql.identifier(name), scope), isCopy: true }));
}
