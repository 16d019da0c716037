// Records which input has been loaded into which table. A batch is written here first, and counts as loaded only once
// the table's own commit, the one with its rows, has the batch's number as a txn version. Each batch names the one
// before it, so that number identifies all that the table holds, whichever batches were abandoned on the way.

import { ConflictError, CorruptTableError, UsageError } from "../../common/errors.js";
import { sql } from "../expressions/sql-tag.js";
import type { Snapshot } from "../snapshot.js";
import { OWN_DATABASE, type Target } from "./spec.js";
import type { Tables } from "./tables.js";

const LEDGER = { name: `${OWN_DATABASE}.batches` };
const SCHEMA = "target STRING, batch BIGINT, follows BIGINT, planned TIMESTAMP, step_hash STRING, input STRING";

/** The txn application under which a target holds its latest batch. */
export const APP_ID = "deltalog.pipeline";

export interface LedgerRow {
  readonly target: string;
  /** From 1. */
  readonly batch: number;
  /** The target's latest batch when this one was planned, or 0. */
  readonly follows: number;
  readonly planned: Date;
  readonly step_hash: string;
  /** JSON that only the source understands. */
  readonly input: string;
}

export class LoadLedger {
  private constructor(
    private readonly tables: Tables,
    private readonly target: string,
    private readonly rows: LedgerRow[],
  ) {}

  static async open(tables: Tables, target: string): Promise<LoadLedger> {
    const scan = (await tables.open(LEDGER))?.scan({ where: sql`target = ${target}`, signal: tables.signal });
    const rows = (await scan?.toRows<LedgerRow>({ longs: "number" })) ?? [];
    rows.sort((a, b) => a.batch - b.batch);
    return new LoadLedger(tables, target, rows);
  }

  /** The batches of a table whose latest is this one, oldest first. */
  taken(latest: number): LedgerRow[] {
    const chain: LedgerRow[] = [];
    let wanted = latest;
    for (const row of this.rows.toReversed()) {
      if (row.batch !== wanted) continue;
      chain.push(row);
      wanted = row.follows;
    }
    if (wanted === 0) return chain.reverse();
    throw new CorruptTableError(
      "PIPELINE_STATE_LOST",
      `${this.target} holds batch ${wanted}, of which ${LEDGER.name} has no record, so there is no telling what is new. ` +
        `Restore ${LEDGER.name}, or drop ${this.target} to load it afresh.`,
    );
  }

  /** The batches that can no longer follow, since a later one has. */
  abandoned(latest: number): number[] {
    const taken = new Set(this.taken(latest));
    return this.rows.filter((row) => row.batch < latest && !taken.has(row)).map(({ batch }) => batch);
  }

  /** Those of the abandoned batches that were planned as a table's first, the first of a dropped table included. */
  abandonedStarts(latest: number): number[] {
    const abandoned = new Set(this.abandoned(latest));
    return this.rows.filter(({ batch, follows }) => follows === 0 && abandoned.has(batch)).map(({ batch }) => batch);
  }

  /** The batch that an earlier run left unfinished. */
  unfinished(latest: number): LedgerRow | undefined {
    const last = this.rows.at(-1);
    return last?.follows === latest ? last : undefined;
  }

  async record(entry: Pick<LedgerRow, "follows" | "step_hash" | "input">): Promise<LedgerRow> {
    const last = this.rows.at(-1);
    // The time numbers a snapshot, so it must rise even if the clock is set back.
    const planned = new Date(Math.max(Date.now(), (last?.planned.getTime() ?? 0) + 1));
    const row = { target: this.target, batch: (last?.batch ?? 0) + 1, planned, ...entry };
    const txn = { appId: this.target, version: row.batch };
    const { committed } = await this.tables.write(LEDGER, [row], { mode: "append", schema: SCHEMA, txn });
    if (!committed) throw concurrentRunError(this.target);
    this.rows.push(row);
    return row;
  }
}

/** The latest batch that a table holds, or 0. */
export async function latestBatch(snapshot: Snapshot | undefined, { name, properties }: Target): Promise<number> {
  const expiry = "delta.setTransactionRetentionDuration";
  if (expiry in { ...snapshot?.properties, ...properties }) {
    throw new UsageError(
      "INVALID_PIPELINE_SPEC",
      `With ${expiry}, ${name} would forget what it has taken in. Unset it.`,
    );
  }
  return Number((await snapshot?.txnVersion(APP_ID)) ?? 0);
}

export function concurrentRunError(target: string): ConflictError {
  return new ConflictError(
    "PIPELINE_CONCURRENT_RUN",
    `Another run is loading ${target}. Nothing was loaded twice; run again when it ends.`,
  );
}
