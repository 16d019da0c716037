// What one commit did to the matching rows.

import { ExpressionError } from "../../../common/errors.js";
import type { Batch } from "../../../log/values/column.js";
import { copyBatches, selectColumns, sliceBatch, takeBatch } from "../../columns/batch.js";
import { matchMask } from "../../expressions/evaluate.js";
import { groupSides, withoutRows } from "../match-rows.js";
import { claimsOf } from "./commit-claims.js";
import { type CandidateCommit, type CommitSide, recordedSides } from "./commits.js";
import { isTooMany } from "./held-rows.js";
import { type Both, CommitReader, mapBoth, type NetRows, SideColumns } from "./net-rows.js";
import { Pairing, type RowPairs } from "./pairing.js";
import type { BlameChange, BlameGap } from "./types.js";

/** Changes of one sort. With both batches, row `i` of `before` became row `i` of `after`. */
export interface ChangedRows extends Partial<Pick<BlameChange, "pairedBy" | "key">> {
  readonly type: BlameChange["type"];
  readonly length: number;
  readonly before?: Batch;
  readonly after?: Batch;
  /** For each pair. */
  readonly changedColumns?: readonly (readonly string[])[];
}

export interface CommitChanges {
  readonly changes: readonly ChangedRows[];
  /** Set if there may be others. */
  readonly gap?: { readonly reason: BlameGap["reason"]; readonly rows?: Batch };
}

export interface ChangeRequest {
  readonly key: readonly string[] | undefined;
  /** No more changes of a sort than this are needed. */
  readonly limit: number;
  readonly signal: AbortSignal | undefined;
}

/** Up to this many changed rows of a commit are paired all at once. Of more, only those that will be listed are. */
const ROWS_TO_PAIR = 50_000;

const CHANGE_TYPES = [
  ["delete", "update_preimage"],
  ["insert", "update_postimage"],
] as const;

/** Where the data files leave a gap, the commit's change files stand in for them, if it has any left. */
export async function commitChanges(commit: CandidateCommit, request: ChangeRequest): Promise<CommitChanges> {
  const found = await changesOrGap(commit, request);
  const sides = found.gap && found.gap.reason !== "type-changed" && recordedSides(commit, CHANGE_TYPES);
  if (!sides) return found;
  const recorded = await changesOrGap({ ...commit, sides }, request);
  return recorded.gap ? found : recorded;
}

async function changesOrGap(commit: CandidateCommit, request: ChangeRequest): Promise<CommitChanges> {
  try {
    return await findChanges(commit, request);
  } catch (error) {
    if (isTooMany(error)) return { changes: [], gap: { reason: "too-large" } };
    const isRetyped = commit.sides.some(({ layout }) => layout.isRetyped);
    if (error instanceof ExpressionError && isRetyped) return { changes: [], gap: { reason: "type-changed" } };
    throw error;
  }
}

async function findChanges(commit: CandidateCommit, { key, limit, signal }: ChangeRequest): Promise<CommitChanges> {
  const { sides } = commit;
  const claims = claimsOf(commit.commitInfo);
  const { operation, editsRows, onlyUpdates } = claims;
  const mayPair = operation !== "DELETE" && sides.every(({ files }) => files.length > 0);
  const hasRowIds = !sides[0].files.at(0)?.changeTypes && (editsRows || (operation === "RESTORE" && !key));
  const reader = new CommitReader(sides, mayPair && hasRowIds, signal);
  const { rowIdColumn, valueColumns } = reader;
  // Ids tell apart two rows that swapped values. But a restore may bring back equal rows under their older ids.
  const compared = rowIdColumn !== undefined && editsRows ? [...valueColumns, rowIdColumn] : valueColumns;
  const wanted = mayPair ? Math.max(limit, ROWS_TO_PAIR) : limit;
  const matching = mapBoth(sides, ({ layout, candidates }) => ({ files: candidates, predicate: layout.condition }));
  const net = await reader.netRows(matching, compared, { needed: limit, wanted });
  const found = net.isPartial ? { ...net, rows: mapBoth(net.rows, (batch) => sliceBatch(batch, 0, limit)) } : net;

  const kept = (batch: Batch, side: 0 | 1): Batch => {
    const shown = selectColumns(sliceBatch(batch, 0, limit), sides[side].layout.ownColumns);
    return copyBatches(shown.schema, [shown]);
  };
  const changes: ChangedRows[] = [];
  let unpaired = found.rows;
  const pairing = new Pairing(commit, claims, reader, compared, found, signal);
  for await (const pairs of mayPair && unpaired.some(({ length }) => length > 0) ? pairing.attempts(key) : []) {
    const taken = takePairs(sides, compared, found, pairs);
    if (!taken) continue;
    const rows = mapBoth(taken.rows, kept);
    const [before, after] = rows;
    const evidence = { pairedBy: pairs.pairedBy, key: pairs.key, changedColumns: changedColumnsOf(rows) };
    changes.push({ type: "update", length: after.length, before, after, ...evidence });
    unpaired = taken.unpaired;
    break;
  }

  const [before, after] = mapBoth(unpaired, kept);
  // A row on its own may be half of an update whose other half could not be read.
  const doubt = onlyUpdates || before.length + after.length === 0 ? undefined : pairing.obstacle;
  if (!doubt) {
    changes.push({ type: onlyUpdates ? "update" : "delete", length: before.length, before });
    changes.push({ type: onlyUpdates ? "update" : "insert", length: after.length, after });
  }
  const reason = found.undecided ? "vacuumed" : doubt;
  const held = [...(doubt ? [after] : []), ...(found.undecided ? [kept(found.undecided, 1)] : [])];
  return {
    changes: changes.filter(({ length }) => length > 0),
    gap: reason && { reason, rows: copyBatches(after.schema, held) },
  };
}

/** The pairs that account for a row that was found, and the found rows that none does. Undefined if there are none. */
function takePairs(
  sides: Both<CommitSide>,
  compared: readonly string[],
  found: NetRows,
  { rows }: RowPairs,
): { rows: Both<Batch>; unpaired: Both<Batch> } | undefined {
  if (rows[0].length === 0) return undefined;
  const equals = mapBoth(rows, (batch, side) => equalRows(compared, batch, found.rows[side]));
  const matches = mapBoth(sides, ({ layout: { condition } }, side) => condition && matchMask(condition, rows[side]));
  const [chosen, used] = [[] as number[], [[], []] as Both<number[]>];
  for (let pair = 0; pair < rows[0].length; pair++) {
    const isFound = mapBoth(equals, (equal) => equal(pair).length > 0);
    // A matching row that was not found cancelled out, and so is no change.
    const isSound = isFound.every((is, side) => is || found.isPartial || matches[side]?.[pair] !== 1);
    if (!isSound || !isFound.includes(true)) continue;
    chosen.push(pair);
    equals.forEach((equal, side) => used[side].push(...equal(pair).splice(-1)));
  }
  if (chosen.length === 0) return undefined;
  return {
    rows: mapBoth(rows, (batch) => takeBatch(batch, Uint32Array.from(chosen))),
    unpaired: mapBoth(found.rows, (batch, side) => withoutRows(batch, used[side])),
  };
}

/** For a row of `wanted`, the rows of `among` that equal it. Equal rows share one list, which the caller may use up. */
function equalRows(compared: readonly string[], wanted: Batch, among: Batch): (row: number) => number[] {
  const names = compared.filter((name) => wanted.schema.fields.some((field) => field.name === name));
  const fields = new SideColumns([wanted.schema, among.schema]).aligned(names) ?? [];
  const [wantedGroups, groupOf, groups] = groupSides(fields, wanted, among);
  const lists = Array.from({ length: groups }, (): number[] => []);
  groupOf.forEach((group, row) => lists[group].push(row));
  return (row) => lists[wantedGroups[row]];
}

function changedColumnsOf(rows: Both<Batch>): string[][] {
  const columns = new SideColumns(mapBoth(rows, ({ schema }) => schema));
  const changed = Array.from({ length: rows[0].length }, (): string[] => []);
  for (const name of columns.names) {
    const fields = columns.aligned([name]);
    const groups = fields && groupSides(fields, ...rows);
    changed.forEach((names, row) => (!groups || groups[0][row] !== groups[1][row]) && names.push(name));
  }
  return changed;
}
