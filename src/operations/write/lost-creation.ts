// The input for a second attempt at a write that set out to create its table, and lost to another writer.

import type { TableData } from "../../columns/input.js";
import { scanFiles } from "../../scan/plan.js";
import { FileReader } from "../../scan/read-file.js";
import { Scan } from "../../scan/scan.js";
import { sourceOf } from "../../scan/table-source.js";
import type { Change } from "../change.js";
import { IdentitySequence, isIdentity } from "../rules/identity.js";

/**
 * The winner's schema may differ from ours, so the rows are written afresh. Only an array can be read twice: for any
 * other input, the files that were staged stand in. Undefined if they cannot.
 */
export function inputAgain(
  { log, definition, adds, options, identities }: Change,
  data: TableData,
): TableData | undefined {
  if (Array.isArray(data) || !definition) return data;
  const fields = definition.schema.fields.filter(
    (field) => !isIdentity(field) || new IdentitySequence(field).allowsExplicit,
  );
  // The identity values that we handed out would pass for the caller's own, and repeat the winner's.
  if (identities?.isUsed && fields.some(isIdentity)) return undefined;
  const reader = new FileReader(sourceOf(log, definition), { fields, signal: options.signal });
  return new Scan(() => Promise.resolve({ schema: reader.schema, batches: () => scanFiles(reader, adds) }));
}
