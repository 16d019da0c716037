// platform.ts for Cloudflare Workers, which compile no WebAssembly from bytes. The path is that of the file in dist/.

import kernels from "../../kernels.wasm";

export function kernelModule(): WebAssembly.Module {
  return kernels;
}
