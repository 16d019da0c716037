// The kernels: the inner loops of Parquet's common encodings and of copying rows, in AssemblyScript. They keep no state
// and allocate nothing. `../heap.ts` passes them addresses, and leaves 64 spare bytes after each block, which a loop
// may read or overwrite so as to move 16 bytes at a time. A "word" is a 32-bit integer.

export { compareDecimals, compareInts, compareLongs, compareStrings, findBytes } from "./compare";
export { compress } from "./compress";
export { decompress } from "./decompress";
export { joinStreams, joinSuffixes, sumOfWords, unpackDeltas } from "./delta";
export { indexBytes, indexFixed, sampleIndexes } from "./dictionary";
export { floatExtremes, stringExtremes, wholeExtremes } from "./extremes";
export { matchLike } from "./like";
export { countAtLeast, flagSlots, listOffsets, rowStart } from "./levels";
export { compact, spread, spreadEnds } from "./nulls";
export { ascends, evenOffsets, hidesContent, shift, sortByGroup } from "./offsets";
export { packIndexes, packLevels } from "./pack";
export { countPages, openPages, planPages } from "./pages";
export { pickIndexes, pickLevels, pickPlain } from "./pick";
export { narrowDecimals, packFlags, writeBigEndian } from "./plain";
export { markNumbers, markStrings, sortKeys } from "./ranks";
export { addListLevels, addOptionalLevel } from "./shred";
export { unpackBits, unpackIndexes, unpackLevels } from "./unpack";
export { isUtf8, splitsCharacter } from "./utf8";
export {
  gatherBytes,
  gatherEnds,
  gatherFixed,
  gatherShort,
  joinPlain,
  padShort,
  skipPlain,
  splitPlain,
} from "./values";
export { int96ToMicros, widenBigEndian, widenIntegers } from "./widen";

/** The first address that the kernels' own tables leave free. */
export function firstFree(): usize {
  return __heap_base;
}
