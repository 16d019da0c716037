// Loads large text files in one pass. Their types are guessed from a sample, and every value is still looked at as it
// is loaded. The guess holds only if that gives the very plan that a first pass would have given.

import { isDeepStrictEqual } from "node:util";
import { DeltaError } from "../../common/errors.js";
import type { StructType } from "../../log/schema/types.js";
import { WrongGuess } from "../columns/guess.js";
import type { InputBatch } from "../columns/input.js";
import { Loader } from "./load.js";
import { HeldNotes } from "./notes.js";
import type { OpenFiles } from "./open-files.js";
import { type LoadPlan, Survey } from "./plan.js";
import type { InputFile } from "./sources/input-file.js";
import type { Records } from "./text/cells.js";

/** Below this much text, a first pass costs little more than the sample. */
const MIN_BYTES = 16 << 20;
const USUAL_COMPRESSION = 4;
const SAMPLE_FILES = 8;
const SAMPLE_CHUNKS = 4;

export class SinglePass {
  /** Set from the guess until it is confirmed, or the files turn out to have a fault of their own. */
  isInDoubt = true;
  readonly schema: StructType;
  private readonly loader: Loader;
  private readonly survey: Survey;
  /** The notes on values, which depend on the guess, and come after those on types. */
  private readonly held = new HeldNotes();

  private constructor(
    private readonly files: OpenFiles,
    private readonly guess: LoadPlan,
    timeZone: string,
  ) {
    this.survey = new Survey(files);
    this.loader = new Loader(files, guess, timeZone, { notes: this.held, recordsOf: (file) => this.recordsOf(file) });
    this.schema = this.loader.schema;
  }

  /** Undefined if the files are better read twice. */
  static async start(files: OpenFiles, timeZone: string): Promise<SinglePass | undefined> {
    const sizes = files.all.map(({ size, compression }) => size * (compression ? USUAL_COMPRESSION : 1));
    if (!files.canReopen || files.typed.size > 0 || sizes.reduce((a, b) => a + b, 0) < MIN_BYTES) return undefined;
    const guess = await guessPlan(files.silent()).catch((error: unknown) => {
      // A full first pass settles the doubt, or else reports the first fault.
      if (error instanceof DeltaError) return undefined;
      throw error;
    });
    return guess && new SinglePass(files, guess, timeZone);
  }

  async *batches(): AsyncGenerator<InputBatch> {
    yield* this.loader.batches();
    // If the evidence settles no plan, that too is a fault of the files.
    this.isInDoubt = false;
    const plan = this.survey.plan();
    this.isInDoubt = !isDeepStrictEqual(plan, this.guess);
    if (this.isInDoubt) throw new WrongGuess();
    this.held.tell(this.files);
  }

  private async *recordsOf(file: InputFile): AsyncGenerator<Records> {
    try {
      yield* this.survey.add(file, this.files.recordsOf(file, "loading", this.held));
    } catch (error) {
      // A first pass would have failed in the same way.
      this.isInDoubt = false;
      throw error;
    }
    if (!this.survey.complete) throw new WrongGuess();
  }
}

/** From the tops of some files, evenly spread. Undefined if there is nothing to infer, or nothing to go by. */
async function guessPlan(files: OpenFiles): Promise<LoadPlan | undefined> {
  const step = Math.ceil(files.all.length / SAMPLE_FILES);
  const sample = files.all.filter((_, i) => i % step === 0);
  const survey = new Survey(files);
  for (const file of sample) {
    await survey.read(file, Math.ceil(SAMPLE_CHUNKS / sample.length));
    if (!survey.complete) return undefined;
  }
  return survey.lacksValues ? undefined : survey.plan();
}
