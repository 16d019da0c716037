// Tells the caller of the decisions that a load has made.

import { emitWarning } from "../../common/warnings.js";

export interface Notes {
  /** For a decision that a person may want to check. */
  readonly note: (text: string) => void;
  /** For one that may change a value or a sum. It reaches even a program that does not listen for notes. */
  readonly warn: (text: string) => void;
}

/** Notes and warnings are counted apart, so that many small notes cannot crowd out a warning. */
const MAX_NOTES = 30;

/** Each text is passed on once, however many passes come upon its cause. */
export function notesTo(onNote: ((text: string) => void) | undefined, onWarning = onNote): Notes {
  const once = (tell: typeof onNote): Notes["note"] => {
    const told = new Set<string>();
    return (text) => {
      if (told.has(text) || told.size > MAX_NOTES) return;
      told.add(text);
      tell?.(told.size > MAX_NOTES ? "Further notes are left out." : text);
    };
  };
  return { note: once(onNote), warn: once(onWarning ?? ((text) => emitWarning("DOUBTFUL_INPUT", text))) };
}

/** Keeps notes back, until it is known that they hold. */
export class HeldNotes implements Notes {
  private readonly held: { readonly kind: keyof Notes; readonly text: string }[] = [];
  readonly note = (text: string): void => void this.held.push({ kind: "note", text });
  readonly warn = (text: string): void => void this.held.push({ kind: "warn", text });

  tell(notes: Notes): void {
    for (const { kind, text } of this.held) notes[kind](text);
  }
}
