// The scratch space of one dry run.

import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Storage, StorageLocation } from "../../log/storage.js";
import type { Rehearsal } from "../catalog/rehearsal.js";
import { resolveLocation } from "../storage/resolve.js";
import { OverlayStorage } from "./overlay-storage.js";

export class DryRun implements Rehearsal {
  readonly tables: Rehearsal["tables"] = new Map();
  readonly schemas: Rehearsal["schemas"] = new Map();
  /** By the address of the store. */
  private readonly overlays = new Map<string, OverlayStorage>();

  private constructor(
    private readonly folder: string,
    private readonly scratch: StorageLocation,
  ) {}

  static async start(): Promise<DryRun> {
    const folder = await mkdtemp(join(tmpdir(), "deltalog-dry-run-"));
    return new DryRun(folder, await resolveLocation(folder, {}));
  }

  /** The store as the run has left it so far. Nothing that is done to it reaches the real one. */
  readonly shield = (storage: Storage): Storage => {
    const overlay = this.overlays.get(storage.url) ?? new OverlayStorage(storage, this.scratch);
    this.overlays.set(storage.url, overlay);
    // Two tables in one bucket may each come with credentials of their own.
    return overlay.over(storage);
  };

  get hasChanges(): boolean {
    return [...this.overlays.values()].some(({ hasChanges }) => hasChanges);
  }

  end(): Promise<void> {
    return rm(this.folder, { recursive: true, force: true });
  }
}
