// Finding which removed row became which added row. The log does not say, so each way here needs evidence of its own.

import { sameType } from "../../../log/schema/compare-types.js";
import { isAtomic } from "../../../log/schema/type-families.js";
import { findField, struct } from "../../../log/schema/types.js";
import { allOf, conjuncts, type Expression, referencedColumns } from "../../../log/skipping/expression-tree.js";
import type { Batch, Column } from "../../../log/values/column.js";
import { columnNamed, selectColumns, takeBatch } from "../../columns/batch.js";
import { groupRows } from "../../columns/group.js";
import { concat } from "../../columns/kernels.js";
import { amongValues } from "../../operations/merge/prune.js";
import { uniquePairs } from "../match-rows.js";
import { type CommitClaims, mergeKeyOf } from "./commit-claims.js";
import { type CandidateCommit, type CommitSide, recordedSides, type TouchedFile } from "./commits.js";
import type { Layout } from "./layout.js";
import { HeldRows, isTooMany } from "./held-rows.js";
import { type Both, CommitReader, mapBoth, type NetRows, type FileSelection } from "./net-rows.js";
import type { BlameChange } from "./types.js";

/** Row `i` of the first batch became row `i` of the second. */
export interface RowPairs extends Pick<BlameChange, "pairedBy" | "key"> {
  readonly rows: Both<Batch>;
}

/** The most that is read of a commit's files to pair its rows without a key. */
const MAX_UNFILTERED_BYTES = 64 * 2 ** 20;

/** Of a commit with more, the partitions that may hold a matching row are tried first. */
const CHEAP_BYTES = 2 ** 20;

/** This many rows of a side are enough to judge whether some columns are a key. */
const ROWS_TO_JUDGE_KEY = 1_000_000;

export class Pairing {
  /** Set if rows that may be the other halves of pairs could not be read. */
  obstacle: "vacuumed" | "too-large" | undefined;

  /** `found` has the matching rows that the commit removed and added, which differ in the `compared` columns. */
  constructor(
    private readonly commit: CandidateCommit,
    private readonly claims: CommitClaims,
    private readonly reader: CommitReader,
    private readonly compared: readonly string[],
    private readonly found: NetRows,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** The pairs that each way finds, best way first. They may reach outside the condition, or be of other rows. */
  async *attempts(key: readonly string[] | undefined): AsyncGenerator<RowPairs, void> {
    for (const way of this.ways(key)) {
      if (this.found.undecided) this.obstacle = "vacuumed";
      try {
        const pairs = await way();
        if (pairs) yield pairs;
      } catch (error) {
        if (!isTooMany(error)) throw error;
        this.obstacle ??= "too-large";
      }
    }
  }

  private *ways(key: readonly string[] | undefined): Generator<() => Promise<RowPairs | undefined>> {
    const { commitInfo, sides, changeFiles } = this.commit;
    const { operation, editsRows, updatedRows, onlyUpdates } = this.claims;
    const { rowIdColumn } = this.reader;
    if (rowIdColumn !== undefined) {
      yield () => this.byRowId(rowIdColumn);
      if (editsRows) return;
    }
    if (key) yield () => this.byKey(key, "key");
    const hasImages = editsRows && (onlyUpdates || changeFiles.length > 0);
    if (updatedRows === 1 && hasImages) yield () => this.byImages();
    if ((key && !onlyUpdates) || updatedRows === 0) return;
    const mergeKey = operation === "MERGE" ? mergeKeyOf(commitInfo, sides[0].layout) : [];
    const suggested = suggestedKey(sides[1].layout);
    if (mergeKey.length > 0) yield () => this.byKey(mergeKey, "inferred-key");
    else if (suggested.length > 0) yield () => this.bySuggestedKey(suggested);
    if (updatedRows !== 1 && hasImages) yield () => this.byImages();
  }

  private async byRowId(column: string): Promise<RowPairs | undefined> {
    const [before, after] = this.found.rows;
    // A merge gives each row that it inserts an id beyond all earlier ones.
    const firstNewId = this.commit.sides[1].files.reduce(
      (least, file) => (file.counterpart ? least : Math.min(least, file.baseRowId ?? 0)),
      Infinity,
    );
    const ids = columnNamed(after, column);
    const areNew = ids.layout === "int64" && ids.values.subarray(0, ids.length).every((id) => id >= firstNewId);
    if (this.claims.operation === "MERGE" && before.length === 0 && areNew) return undefined;
    const pairs = await this.byKey([column], "row-id");
    return pairs && { ...pairs, key: undefined };
  }

  private async byKey(key: readonly string[], pairedBy: RowPairs["pairedBy"]): Promise<RowPairs | undefined> {
    const { found, commit } = this;
    if (!this.reader.columns.aligned(key)) return undefined;
    const decidesMatch = commit.sides.every(
      ({ layout: { condition } }) => condition && referencedColumns(condition).every((name) => key.includes(name)),
    );
    // Rows with the same key, or with the same row id if each row has found its own, are all at hand.
    const atHand = this.paired(key, found.rows, pairedBy);
    const isAllPaired = found.rows.every(({ length }) => length === atHand?.rows[0].length);
    if (pairedBy === "row-id" ? isAllPaired : decidesMatch && !found.isPartial && !found.undecided) return atHand;
    const predicate = this.havingKeys(key);
    const rows = await this.netRows(
      mapBoth(commit.sides, ({ layout, files }) => ({ predicate, files: layout.mayMatch(files, predicate) })),
    );
    return rows && this.paired(key, rows, pairedBy);
  }

  /** True for every row with the key of a row that was found. */
  private havingKeys(key: readonly string[]): Expression {
    const { rows } = this.found;
    return allOf(
      key.flatMap((name) => {
        const [before, after] = rows.map(({ schema }) => findField(schema, name)?.type);
        if (!before || !after || !isAtomic(after) || !sameType(before, after)) return [];
        const column = concat(rows.map((batch) => columnNamed(batch, name)));
        return amongValues({ target: { kind: "column", type: after, path: [name] }, column });
      }),
    );
  }

  /** The key is believed if no two rows of the files at hand, matching or not, share a value of it. */
  private async bySuggestedKey(key: readonly string[]): Promise<RowPairs | undefined> {
    const { found, commit, reader } = this;
    if (found.isPartial || found.undecided) return undefined;
    const pairs = this.paired(key, found.rows, "inferred-key");
    const count = pairs?.rows[0].length ?? 0;
    // An update leaves no row without its pair, so one left over shows that it changed these columns.
    if (count === 0 || (this.claims.onlyUpdates && found.rows.some(({ length }) => length > count))) return undefined;
    for (const side of [0, 1] as const) {
      const { layout, candidates } = commit.sides[side];
      const fields = key.flatMap((name) => findField(layout.schema, name) ?? []);
      const held = new HeldRows(struct(fields));
      const whole = candidates.map((file) => ({ ...file, counterpart: undefined }));
      for await (const batch of reader.read(reader.readerOf(side, undefined, fields), whole)) {
        if (batch) held.add(selectColumns(batch, key));
        if (held.length >= ROWS_TO_JUDGE_KEY || held.isLarge) break;
      }
      const { columns, length } = held.joined();
      if (groupRows(columns, length).firstRows.length < length) return undefined;
    }
    return pairs;
  }

  /** Among all the rows that the commit updated, the columns that it left alone tell one row from another. */
  private async byImages(): Promise<RowPairs | undefined> {
    const { found, claims, reader } = this;
    const isEach = (rows: Both<Batch>, count: number | undefined): boolean =>
      rows.every(({ length }) => length === count);
    const isAllFound = claims.onlyUpdates && !found.isPartial && isEach(found.rows, claims.updatedRows);
    const rows = isAllFound ? found.rows : ((await this.recordedImages()) ?? (await this.allNetRows()));
    if (!rows) return undefined;
    if (claims.updatedRows === 1 && isEach(rows, 1)) return { rows, pairedBy: "only-update", key: undefined };
    const untouched = reader.valueColumns.filter((name) => isEach(reader.columns.cancel([name], rows), 0));
    return untouched.length > 0 ? this.paired(untouched, rows, "inferred-key", { pairsNulls: true }) : undefined;
  }

  private async allNetRows(): Promise<Both<Batch> | undefined> {
    if (!this.claims.onlyUpdates) return undefined;
    const { sides } = this.commit;
    const bytes = bytesIn(sides);
    const near = partitionsOfCandidates(sides);
    if (bytes > CHEAP_BYTES && bytesIn(near) < bytes && bytesIn(near) <= MAX_UNFILTERED_BYTES) {
      // If these partitions gained as many rows as they lost, it is presumed that none moved in or out.
      const rows = await this.netRows(near);
      if (!rows || rows[0].length === rows[1].length) return rows;
    }
    return bytes <= MAX_UNFILTERED_BYTES ? this.netRows(sides) : undefined;
  }

  /** The updated rows in the commit's change files. Their order is the writer's choice, so it pairs nothing. */
  private async recordedImages(): Promise<Both<Batch> | undefined> {
    const { commit, signal } = this;
    const bytes = commit.changeFiles.reduce((sum, { size }) => sum + size, 0);
    const sides = recordedSides(commit, [["update_preimage"], ["update_postimage"]]);
    if (!sides || bytes > MAX_UNFILTERED_BYTES || commit.sides[0].layout !== commit.sides[1].layout) return undefined;
    const reader = new CommitReader(sides, false, signal);
    const { rows, undecided } = await reader.netRows(sides, reader.valueColumns);
    return undecided ? undefined : rows;
  }

  private async netRows(selections: Both<FileSelection>): Promise<Both<Batch> | undefined> {
    const { rows, undecided } = await this.reader.netRows(selections, this.compared);
    if (undecided) this.obstacle = "vacuumed";
    return undecided ? undefined : rows;
  }

  private paired(
    key: readonly string[],
    rows: Both<Batch>,
    pairedBy: RowPairs["pairedBy"],
    { pairsNulls = pairedBy === "key" } = {},
  ): RowPairs | undefined {
    const fields = this.reader.columns.aligned(key);
    if (!fields) return undefined;
    const [before, after] = rows;
    const keyColumns: Column[] = pairsNulls ? [] : fields.map((field) => field.after(after.columns, after.length));
    const places = uniquePairs(fields, before, after);
    const hasKey = (_: number, pair: number): boolean =>
      keyColumns.every(({ validity }) => validity?.[places[1][pair]] !== 0);
    return { rows: mapBoth(rows, (batch, side) => takeBatch(batch, places[side].filter(hasKey))), pairedBy, key };
  }
}

function bytesIn(selections: Both<FileSelection>): number {
  return selections.flatMap(({ files }) => files).reduce((sum, { size }) => sum + size, 0);
}

/** All the files of the partitions that may hold a matching row. */
function partitionsOfCandidates(sides: Both<CommitSide>): Both<FileSelection> {
  const keyOf = ({ layout }: CommitSide, file: TouchedFile): string =>
    layout.source.partitioning.keyOf(file.partitionValues);
  const keys = new Set(sides.flatMap((side) => side.candidates.map((file) => keyOf(side, file))));
  return mapBoth(sides, (side) => ({ files: side.files.filter((file) => keys.has(keyOf(side, file))) }));
}

/** A condition such as `id = 7` suggests a key. One on partitions alone does not. */
function suggestedKey({ condition, source }: Layout): string[] {
  const key = [...new Set((condition ? conjuncts(condition) : []).flatMap(pinnedColumn))];
  return key.every((name) => source.definition.partitionColumns.includes(name)) ? [] : key;
}

/** The column that a predicate holds to one value, or to one of a list. */
function pinnedColumn(predicate: Expression): string[] {
  const isEquality =
    predicate.kind === "compare" && predicate.operator === "=" && predicate.operands[1].kind === "literal";
  if (!isEquality && predicate.kind !== "in") return [];
  let [operand] = predicate.operands;
  while (operand.kind === "call" && operand.name === "cast") [operand] = operand.operands;
  return operand.kind === "column" && operand.path.length === 1 ? [operand.path[0]] : [];
}
