// "deltalog/cloudflare": tables in R2, from a Cloudflare Worker.

export type { R2Binding } from "./binding.js";
export { R2Storage } from "./r2.js";
