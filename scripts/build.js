// Builds the JavaScript in dist/.
import { buildParquetAssets } from "./build/parquet.js";
import { bundleForNode } from "./build/bundle.js";
import { buildInspectorPage } from "./build/inspector.js";
import { buildKernels } from "./build/kernels.js";
import { transpile } from "./build/transpile.js";

await buildKernels();
await buildParquetAssets();
await transpile();
await bundleForNode();
await buildInspectorPage();
