// platform.ts for Cloudflare Workers, which compile no WebAssembly from bytes. The paths are those of the files in dist/.

import parquet from "../../parquet.wasm";
import zstd from "../../zstd.wasm";
import type { ModuleName } from "./runtime/job-runner.js";

export * from "./platform-threadless.js";

export function compileWasm(name: ModuleName): Promise<WebAssembly.Module> {
  return Promise.resolve({ parquet, zstd }[name]);
}

/** A timer is dropped when its request ends, so the task runs at once. */
export function runLater(_ms: number, task: () => void): void {
  task();
}
