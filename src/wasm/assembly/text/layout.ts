// The memory of the text kernels. Every area has a fixed place, and room for the most that one chunk can need, so the
// memory never grows and views of it stay valid. Pages that are never touched cost nothing.

export const MAX_TEXT: u32 = 4 << 20;
/** Not a power of two, so that the areas do not compete for the same lines of the cache. */
export const MAX_CELLS: u32 = 1_200_400;
export const MAX_KEYS: u32 = 4096;
/** Loops may read or overwrite this much after an area, so as to move many bytes at a time. */
const SPARE: u32 = 64;

/** Words for what a kernel has to say besides the value that it returns. The kernels' own tables lie below. */
export const RESULTS: u32 = 4096;
/** What `keys.ts` knows of each key, and its hash table. */
export const KEYS: u32 = RESULTS + SPARE;
export const KEY_SLOTS: u32 = KEYS + 32 * (MAX_KEYS + 1);
/** The calendar of `dates.ts`. */
export const YEARS: u32 = KEY_SLOTS + 8 * MAX_KEYS;
/** The chunk. Positions in the text count from here. */
export const TEXT: u32 = YEARS + 4 * 10_000;
/** The arrays of `Cells`. */
export const KINDS: u32 = TEXT + MAX_TEXT + SPARE;
export const STARTS: u32 = KINDS + MAX_CELLS;
export const ENDS: u32 = STARTS + 4 * MAX_CELLS;
export const SIZES: u32 = ENDS + 4 * MAX_CELLS;
/** The cells that a kernel is to work on. */
export const LIST: u32 = SIZES + 4 * MAX_CELLS;
/** The cells or rows that a kernel has picked out. */
export const FOUND: u32 = LIST + 4 * MAX_CELLS;
/** A column. */
export const VALIDITY: u32 = FOUND + 4 * MAX_CELLS + SPARE;
export const VALUES: u32 = VALIDITY + MAX_CELLS;
export const MEMORY_BYTES: u32 = VALUES + 16 * MAX_CELLS + SPARE;
