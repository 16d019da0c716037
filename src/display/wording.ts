// How the commands spell counts, sizes and partitions for people.

export function formatCount(count: number | bigint): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** "1 row", "1,500 rows". */
export function counted(count: number | bigint, noun: string): string {
  return `${formatCount(count)} ${noun}${Number(count) === 1 ? "" : "s"}`;
}

/** "3 rows more", "1 row fewer". */
export function rowChangeText(change: number): string {
  return change === 0 ? "as many rows" : `${counted(Math.abs(change), "row")} ${change > 0 ? "more" : "fewer"}`;
}

export function formatBytes(bytes: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${power === 0 ? bytes : (bytes / 1024 ** power).toFixed(1)} ${units[power]}`;
}

/** A partition value as the library gives it, made fit for JSON: what JSON has no spelling for becomes text. */
export function plainValue(value: unknown): unknown {
  if (value instanceof Date) return value.toJSON();
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  return typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
}

export function plainValues(values: Readonly<Record<string, unknown>>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, plainValue(value)]));
}

/** Named lists of partitions, such as `{ added, dropped }`, made fit for JSON. */
export function plainPartitions<K extends string>(
  lists: Readonly<Record<K, readonly Readonly<Record<string, unknown>>[]>>,
): object {
  return Object.fromEntries(
    Object.entries<(typeof lists)[K]>(lists).map(([name, list]) => [name, list.map(plainValues)]),
  );
}

/** "year=2026/month=1". */
export function partitionLabel(values: Readonly<Record<string, unknown>>): string {
  return Object.entries(values)
    .map(([name, value]) => `${name}=${String(plainValue(value))}`)
    .join("/");
}

/** The first few partitions by name, and how many more there are. */
export function namePartitions(partitions: readonly Readonly<Record<string, unknown>>[], most = 5): string {
  const named = partitions.slice(0, most).map(partitionLabel).join(", ");
  return partitions.length > most ? `${named} and ${formatCount(partitions.length - most)} more` : named;
}
