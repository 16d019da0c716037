// Where a step's rows come from. An input is one batch's share of a source, as JSON text for the ledger.

import type { StructType } from "../../../log/schema/types.js";
import type { Input } from "../../columns/input.js";

export interface StepSource {
  /** The input that is new since `taken`, if any. It extends past `empty`, an earlier input that had no rows. */
  next(taken: readonly string[], empty?: string): Promise<string | undefined>;
  /** Whether the last call of `next` left something for another batch. */
  hasHeldBack?(): boolean;
  /** Whether the input's files or table are unchanged since it was planned. */
  isIntact(input: string): Promise<boolean>;
  filesIn(input: string): string[];
  /** `target` has the types for values that are text. */
  open(input: string, target: StructType | undefined): Promise<Input>;
  /** The number of the snapshot that the input is, if its source numbers them. */
  snapshotNumber?(input: string): bigint;
  /** The rows of this input and of all before it. */
  openAll?(input: string): Promise<Input>;
}
