// What to tell someone who wants a commit taken back: the command that undoes it, or why none can.

import { DeltaError, hasCode, StorageError, UndoConflictError } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import type { HistoryStep } from "../history/replay.js";
import { undo, type UndoResult } from "../operations/undo/index.js";
import { commandText } from "./command-text.js";
import { restoreAdvice } from "./restore-advice.js";
import type { Advice } from "./views.js";
import { counted, namePartitions, rowChangeText } from "./wording.js";

/** `storageOptionNames` are the settings that the table was opened with. Their values are never repeated. */
export async function adviceFor(
  log: DeltaLog,
  step: HistoryStep,
  { storageOptionNames = [], signal }: { storageOptionNames?: readonly string[]; signal?: AbortSignal },
): Promise<Advice> {
  const advice = await chooseAdvice(log, step, signal);
  if (advice.commands.length === 0 || storageOptionNames.length === 0) return advice;
  return {
    ...advice,
    details: [...advice.details, `Add your --storage-option for: ${storageOptionNames.join(", ")}.`],
  };
}

async function chooseAdvice(log: DeltaLog, step: HistoryStep, signal: AbortSignal | undefined): Promise<Advice> {
  const lostRows = step.warning !== undefined && !step.duplicates;
  const mend = step.aftermath?.mend;
  if (mend?.isUndo) return resolved(`Version ${mend.version} undid it.`);
  if (mend) {
    return lostRows ? restoreAdvice(log, step, signal) : resolved(`Version ${mend.version} took the extra rows out.`);
  }
  const advice = await undoAdvice(log, step, signal);
  if (advice.verdict !== "blocked" || !lostRows) return advice;
  // What is still missing may yet be restored, partition by partition.
  const rest = await restoreAdvice(log, step, signal);
  if (rest.commands.length === 0) return advice.obstacles ? advice : rest;
  const details = [...advice.details.slice(0, 1), "Instead, you can restore what is still missing.", ...rest.details];
  return { ...advice, verdict: rest.verdict, details, commands: rest.commands };
}

function resolved(headline: string, details: string[] = []): Advice {
  return { verdict: "resolved", headline, details, commands: [] };
}

/** How long a dry run may hold up the history. One that has to compare many rows takes longer. */
const CHECK_MS = 10_000;

/** A dry run makes every check that the undo would. */
async function undoAdvice(log: DeltaLog, step: HistoryStep, signal: AbortSignal | undefined): Promise<Advice> {
  const timeout = AbortSignal.timeout(CHECK_MS);
  try {
    const result = await undo(log, step.version, {
      dryRun: true,
      signal: AbortSignal.any([timeout, signal ?? timeout]),
    });
    return {
      verdict: "restorable",
      headline: "It can be undone.",
      details: [...effectOf(result, step), ...result.notes, ...cautionsOnDuplicates(step)],
      commands: [commandText(log, "undo", [String(step.version)])],
    };
  } catch (error) {
    if (timeout.aborted && !signal?.aborted && hasCode(error, "ABORTED")) {
      return {
        verdict: "restorable",
        headline: "It may be possible to undo it.",
        details: [
          "Checking takes a while on this table. The undo checks first, and changes nothing if it cannot be done.",
        ],
        commands: [commandText(log, "undo", [String(step.version)])],
      };
    }
    if (!(error instanceof DeltaError) || error instanceof StorageError || error.code === "ABORTED") throw error;
    const text = error.message.replace(/^Version \d+ cannot be undone: (.)/, (_, first: string) => first.toUpperCase());
    const [cause, ...wayOut] = text.split(" Nothing was changed. ");
    if (error.code === "ALREADY_UNDONE") return resolved("It has been undone.", [text]);
    const obstacles = error instanceof UndoConflictError ? error.versions : undefined;
    return {
      verdict: "blocked",
      headline: "It cannot be undone.",
      details: [cause, ...wayOut],
      commands: [],
      obstacles,
    };
  }
}

function cautionsOnDuplicates({ duplicates, amounts }: HistoryStep): string[] {
  if (!duplicates) return [];
  const fresh = duplicates.reduce((left, { rows }) => left - rows, amounts.addedRows ?? 0);
  return [
    ...(fresh > 0
      ? [`The append also held ${counted(fresh, "new row")}, which you must load again after the undo.`]
      : []),
    "Only its statistics were compared, so check that the rows are the same.",
  ];
}

function effectOf({ version, rowChange, partitions }: UndoResult, step: HistoryStep): string[] {
  const { added, replaced, dropped } = partitions;
  const effects = [
    added.length > 0 && `brings back ${counted(added.length, "partition")}`,
    replaced.length > 0 && `changes ${counted(replaced.length, "partition")}`,
    rowChange !== undefined && `leaves the table with ${rowChangeText(rowChange)}`,
  ].filter((effect) => effect !== false);
  const later = version - step.version;
  const wroteOwnRows = step.kind.endsWith("overwrite") && step.amounts.addedFiles > 0;
  const lost = dropped.length > 0 ? `, and with them ${namePartitions(dropped, 3)}` : "";
  return [
    effects.length > 0 && `The undo ${new Intl.ListFormat("en-GB").format(effects)}.`,
    later > 0 && (later === 1 ? "The later commit is kept." : `The ${counted(later, "later commit")} are kept.`),
    (wroteOwnRows || dropped.length > 0) &&
      `The rows that version ${step.version} wrote go${lost}${wroteOwnRows ? ": load them again afterwards" : ""}.`,
  ].filter((sentence) => sentence !== false);
}
