// Keeps each application's writes in the order of their `txn` versions. The log records only the highest version, and a
// write at or below it is skipped as a repeat. So a write that overtook another would lose that one without a word.

import { UsageError } from "../../../common/errors.js";
import type { PendingWrite, Txn } from "./pending-write.js";

/** How many of an application's versions are remembered, to tell a repeat from a write that came too late. */
const REMEMBERED_VERSIONS = 65_536;

interface Application {
  /** The log's version, when this writer last looked or committed. */
  committed: bigint | undefined;
  /** Versions up to this are taken to be written, as `table.write` takes them. */
  assumed: bigint | undefined;
  /** The versions above `assumed` that this writer committed, lowest first. */
  readonly written: Set<bigint>;
  /** Versions that failed through no fault of their rows, and that later ones must wait for. */
  readonly failed: Set<bigint>;
}

/** An application's part in the commit being planned. */
interface Turn {
  readonly application: Application;
  readonly taken: Set<bigint>;
  highest: bigint | undefined;
  /** Its failed versions that have not come again, highest first. */
  readonly awaited: bigint[];
}

/** The calls of one commit, by what becomes of them. */
export interface SortedWrites {
  readonly fresh: PendingWrite[];
  readonly repeats: PendingWrite[];
  readonly refused: Map<PendingWrite, UsageError>;
}

const isAtMost = (version: bigint, limit: bigint | undefined): boolean => limit !== undefined && version <= limit;

export class TxnOrder {
  private readonly applications = new Map<string, Application>();

  /** Takes note of an application's version in the log. */
  observe(appId: string, logged: number | bigint | undefined): void {
    const application = this.application(appId);
    const version = logged === undefined ? undefined : BigInt(logged);
    if (version === application.committed) return;
    application.committed = application.assumed = version;
    application.written.clear();
    for (const failed of application.failed) if (isAtMost(failed, version)) application.failed.delete(failed);
  }

  /** It changes nothing, since the commit may not land. */
  sort(writes: readonly PendingWrite[]): SortedWrites {
    const sorted: SortedWrites = { fresh: [], repeats: [], refused: new Map() };
    const turns = new Map<string, Turn>();
    for (const write of writes) {
      const { txn } = write;
      if (txn && !turns.has(txn.appId)) turns.set(txn.appId, turnOf(this.application(txn.appId)));
      const turn = txn && turns.get(txn.appId);
      const verdict = txn && turn ? take(turn, txn) : "fresh";
      if (typeof verdict === "string") sorted[verdict].push(write);
      else sorted.refused.set(write, verdict);
    }
    return sorted;
  }

  committed({ appId, version }: Txn): void {
    const application = this.application(appId);
    application.committed = version;
    application.failed.delete(version);
    const { written } = application;
    if (written.add(version).size < 2 * REMEMBERED_VERSIONS) return;
    for (const oldest of [...written].slice(0, REMEMBERED_VERSIONS)) written.delete((application.assumed = oldest));
  }

  failed({ appId, version }: Txn): void {
    const application = this.application(appId);
    if (!isAtMost(version, application.committed)) application.failed.add(version);
  }

  /** The write's own rows were bad, so later ones need not wait for it. */
  dropped({ appId, version }: Txn): void {
    this.application(appId).failed.delete(version);
  }

  private application(appId: string): Application {
    let application = this.applications.get(appId);
    if (!application) {
      application = { committed: undefined, assumed: undefined, written: new Set(), failed: new Set() };
      this.applications.set(appId, application);
    }
    return application;
  }
}

function turnOf(application: Application): Turn {
  const awaited = [...application.failed].sort((a, b) => (a < b ? 1 : -1));
  return { application, taken: new Set(), highest: application.committed, awaited };
}

function take(turn: Turn, { appId, version }: Txn): "fresh" | "repeats" | UsageError {
  const { application, taken, awaited } = turn;
  if (isAtMost(version, application.assumed) || application.written.has(version) || taken.has(version))
    return "repeats";
  if (isAtMost(version, turn.highest)) {
    return new UsageError(
      "TXN_OUT_OF_ORDER",
      `Version ${version} of "${appId}" came after version ${turn.highest}, so its rows were not written. Give them a higher version.`,
    );
  }
  const first = awaited.at(-1);
  if (first !== undefined && first < version) {
    return new UsageError(
      "EARLIER_TXN_FAILED",
      `Version ${version} of "${appId}" was not written, because version ${first} failed. Send them again in order, or start a new writer.`,
    );
  }
  if (first === version) awaited.pop();
  taken.add((turn.highest = version));
  return "fresh";
}
