// Finds the rows of some files in others, such as those that a compaction has since mixed them into.

import { firstAtLeast } from "../../../common/search.js";
import type { AddFile } from "../../../log/actions.js";
import { totalsOf } from "../../../log/files/file-set.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { filterBatch } from "../../columns/batch.js";
import { joinPositions, NO_POSITIONS } from "../../scan/positions.js";
import { FileReader } from "../../scan/read-file.js";
import { sourceOf } from "../../scan/table-source.js";
import type { Change } from "../change.js";
import { byPartition } from "./by-partition.js";
import { bagsOf } from "./row-bag.js";

/**
 * The positions in `holders` of one equal row for each row of `moved`, and whether each has one. Equal rows are
 * told apart only by their row ids, if they have any; otherwise it makes no difference which of them goes.
 */
export async function matchRows(
  change: Change,
  state: TableState,
  moved: readonly AddFile[],
  holders: readonly AddFile[],
): Promise<{ found: Map<AddFile, Uint32Array>; isComplete: boolean }> {
  const source = sourceOf(change.log, state);
  const request = { fields: state.schema.fields, signal: change.options.signal };
  const candidates = byPartition(state, holders);
  const found = new Map<AddFile, Uint32Array>();
  let isComplete = true;
  for (const [key, files] of byPartition(state, moved)) {
    const others = candidates.get(key);
    if (!others) {
      isComplete &&= totalsOf(files).rows === 0;
      continue;
    }
    const tracking = [...files, ...others].every((file) => file.baseRowId !== undefined);
    const reader = new FileReader(source, { ...request, tracking });
    for await (const bag of bagsOf(reader, files)) {
      for (const file of others) {
        if (bag.size === 0) break;
        const earlier = found.get(file) ?? NO_POSITIONS;
        const parts = [earlier];
        for await (const part of reader.read(file)) {
          const all = part.positions();
          const isFree = new Uint8Array(all.length).map((_, row) =>
            Number(earlier[firstAtLeast(earlier, all[row])] !== all[row]),
          );
          const free = all.filter((_, row) => isFree[row] === 1);
          parts.push(bag.take(filterBatch(part.batch, isFree)).map((row) => free[row]));
        }
        found.set(file, joinPositions(parts).sort());
      }
      if (bag.size > 0) isComplete = false;
    }
  }
  return { found, isComplete };
}
