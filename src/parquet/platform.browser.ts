// platform.ts for browsers.

import { embeddedWasm } from "./runtime/embedded-wasm.js";
import type { ModuleName } from "./runtime/job-runner.js";

export * from "./platform-threadless.js";

export async function compileWasm(name: ModuleName): Promise<WebAssembly.Module> {
  return WebAssembly.compile(await embeddedWasm(name));
}

export function runLater(ms: number, task: () => void): void {
  setTimeout(task, ms);
}
