// Constants for nested values: a variant's two fields, and the limits on depth.

import { field, struct, type StructType } from "../../log/schema/types.js";

export const VARIANT_PARTS: StructType = struct([field("value", "binary", false), field("metadata", "binary", false)]);

/** How deep a JavaScript value or a variant may nest. It also stops a value that contains itself. */
export const MAX_VALUE_DEPTH = 500;

/** How many levels of types can be written, which is as many as parquet-wasm reads back, counting a column as the first. A map takes up two. */
export const MAX_WRITTEN_DEPTH = 61;
