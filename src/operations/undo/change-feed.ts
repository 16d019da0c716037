// The change feed of an undo: that of the commit, in reverse.

import type { Actions } from "../../../log/actions.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { filterBatch } from "../../columns/batch.js";
import { bindPredicate } from "../../expressions/bind.js";
import { matchMask } from "../../expressions/evaluate.js";
import { changeSources, type ChangeSource, type ChangeType } from "../../scan/change-sources.js";
import { CHANGE_TYPE } from "../../scan/changes.js";
import { FileReader } from "../../scan/read-file.js";
import { sourceOf } from "../../scan/table-source.js";
import type { Change } from "../change.js";
import { findMissingFiles } from "../restore/transfer.js";
import { RowEditor } from "../row-editor.js";
import type { UndoneCommit } from "./trace.js";

const OPPOSITES: Readonly<Record<ChangeType, ChangeType>> = {
  insert: "delete",
  delete: "insert",
  update_postimage: "update_preimage",
  update_preimage: "update_postimage",
};

/** Writes change files that reverse the changes of a commit. Without them, rows that it only copied would show as changed. */
export async function recordReversedChanges(
  change: Change,
  state: TableState,
  { version, written, returning, isRowByRow }: UndoneCommit,
  actions: Actions,
): Promise<void> {
  const source = sourceOf(change.log, state);
  const { fields } = state.schema;
  const { signal } = change.options;
  const dataFiles = new FileReader(source, { fields, signal });
  const changeFiles = new FileReader(source, { fields: [...fields, CHANGE_TYPE], signal });
  const scope = { schema: changeFiles.schema, timeZone: change.log.timeZone, now: change.now };
  const kinds = Object.entries(OPPOSITES).map(([type, opposite]) => ({
    opposite,
    test: bindPredicate(`${CHANGE_TYPE.name} = '${type}'`, scope),
  }));
  const editor = new RowEditor(change, state, { changeFiles: true });
  // A vacuum may have taken the commit's change files, and left its data files.
  const missing = await findMissingFiles(change, change.log.folder, actions.changeFiles);
  const usable = missing.length === 0 ? actions : { ...actions, changeFiles: [] };
  const sources: readonly Pick<ChangeSource, "file" | "type" | "positions">[] =
    isRowByRow && usable.changeFiles.length === 0
      ? [
          ...written.map((file) => ({ file, type: "insert" as const })),
          ...returning.map((file) => ({ file, type: "delete" as const })),
        ]
      : await changeSources(change.log, version, usable);
  for (const { file, type, positions } of sources) {
    const only = await positions?.();
    if (only?.length === 0) continue;
    for await (const { batch } of (type ? dataFiles : changeFiles).read(file, only)) {
      if (type) await editor.recordChanges(batch, OPPOSITES[type]);
      else
        for (const { test, opposite } of kinds)
          await editor.recordChanges(filterBatch(batch, matchMask(test, batch)), opposite);
    }
  }
  await editor.finish();
}
