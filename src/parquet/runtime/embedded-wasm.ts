import { fromCharacters } from "../../../common/bytes.js";
import type { ModuleName } from "./job-runner.js";

/** Unpacks the copy of a module that is embedded in the JavaScript, for browsers and bundles. */
export async function embeddedWasm(name: ModuleName): Promise<ArrayBuffer> {
  const { GZIPPED_WASM } = await (name === "zstd" ? import("./zstd-wasm.generated.js") : import("./wasm.generated.js"));
  const bytes = fromCharacters(atob(GZIPPED_WASM));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
}
