// Compiles the large WebAssembly modules, each once, when it is first needed.

import { wasmUnavailable } from "../../wasm/heap.js";
import { compileWasm } from "../platform.js";
import type { ModuleName } from "./job-runner.js";

const loading = new Map<ModuleName, Promise<WebAssembly.Module>>();

export function loadModule(name: ModuleName): Promise<WebAssembly.Module> {
  const module = loading.get(name) ?? compile(name);
  loading.set(name, module);
  return module;
}

async function compile(name: ModuleName): Promise<WebAssembly.Module> {
  try {
    return await compileWasm(name);
  } catch (error) {
    loading.delete(name);
    throw wasmUnavailable(error);
  }
}
