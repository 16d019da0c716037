/**
 * Tables in R2, from a Cloudflare Worker.
 * @module deltalog/cloudflare
 */

export type { R2Binding } from "./binding.js";
export { R2Storage } from "./r2.js";
