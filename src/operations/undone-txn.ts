// The `txn` of a commit that has been undone. The log holds only an application's highest version, which later commits
// may have raised, so an undo marks the one version under an application name of its own.

import type { SetTransaction } from "../../log/actions.js";

const OWN_PREFIX = "deltalog.";
const MARK_PREFIX = `${OWN_PREFIX}undone.`;

/** The versions of a mark. */
export const UNDONE = 1;
export const WRITTEN_AGAIN = 0;

type Txn = Pick<SetTransaction, "appId" | "version">;
type Transactions = ReadonlyMap<string, SetTransaction>;

export function undoMarkOf({ appId, version }: Txn): string {
  return `${MARK_PREFIX}${version}.${appId}`;
}

export function isTxnUndone(transactions: Transactions, txn: Txn): boolean {
  return transactions.get(undoMarkOf(txn))?.version === UNDONE;
}

/** Whether the application has committed this `txn` or a later one, and no undo has taken this one back. */
export function isTxnWritten(transactions: Transactions, txn: Txn): boolean {
  const committed = transactions.get(txn.appId)?.version;
  return committed !== undefined && committed >= txn.version && !isTxnUndone(transactions, txn);
}

/** The `txn` that a mark stands for, or undefined if the application name is no mark. */
export function markedTxn(mark: string): Txn | undefined {
  const match = mark.startsWith(MARK_PREFIX) && /^(-?\d+)\.(.*)$/s.exec(mark.slice(MARK_PREFIX.length));
  return match ? { appId: match[2], version: BigInt(match[1]) } : undefined;
}

/** The marks that the undo of a commit with these actions sets. Pipelines and tasks keep their own accounts. */
export function marksOfUndo(actions: readonly SetTransaction[]): Map<string, number> {
  const marks = new Map<string, number>();
  for (const txn of actions) {
    if (markedTxn(txn.appId)) marks.set(txn.appId, txn.version === UNDONE ? WRITTEN_AGAIN : UNDONE);
    else if (!txn.appId.startsWith(OWN_PREFIX)) marks.set(undoMarkOf(txn), UNDONE);
  }
  return marks;
}
