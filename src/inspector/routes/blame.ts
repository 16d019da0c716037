// The answer to "who changed these rows".

import { UsageError } from "../../../common/errors.js";
import { blameViewOf } from "../../display/blame-text.js";
import type { TrailView } from "../../display/blame-views.js";
import { splitAtCommas, withoutBackticks } from "../../display/comma-lists.js";
import { shortened } from "../../display/sheets.js";
import { findTrail } from "../../history/blame/index.js";
import { numberIn, textIn, type Query } from "../query.js";

const MAX_CHANGES = 200;

export async function rowTrail(query: Query): Promise<TrailView> {
  const { log } = query.inspection;
  const [where, key] = [textIn(query, "where"), textIn(query, "key")];
  if (where === undefined) throw new UsageError("INVALID_OPTION", '"where" must give a condition, such as id = 7.');
  const trail = await findTrail(log, {
    where,
    key: key ? splitAtCommas(key).map(withoutBackticks) : undefined,
    to: textIn(query, "to") === undefined ? undefined : numberIn(query, "to"),
    limit: MAX_CHANGES,
    signal: query.signal,
  });
  return blameViewOf(trail, log.timeZone, shortened);
}
