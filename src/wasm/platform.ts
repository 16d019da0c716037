// Compiles the kernels from bytes that are inside the JavaScript. Cloudflare Workers get platform.workerd.ts instead.

import { fromCharacters } from "../../common/bytes.js";
import { KERNEL_BYTES } from "./kernels.generated.js";

export function kernelModule(): WebAssembly.Module {
  return new WebAssembly.Module(fromCharacters(KERNEL_BYTES));
}
