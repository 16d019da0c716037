// Copies of a call's arguments. The work runs after the call returns, and the caller may reuse its options and its array.

/** Options that hold live objects, which are passed on as they are. */
const SHARED = ["storage", "storageOptions", "engine", "validator"];

/** The options as they are now. Anything that is not a plain object is returned as it is, for validation to refuse. */
export function copyOfOptions<T>(options: T): T {
  if (!isPlain(options)) return options;
  const entries = Object.entries(options).map(([name, value]) => [name, SHARED.includes(name) ? value : copyOf(value)]);
  // Each value keeps its name and its type.
  return Object.fromEntries(entries) as T;
}

/** An array's rows as they are now. The rows themselves, and any other kind of data, are not copied. */
export function copyOfRows<T>(data: T): T {
  // A slice is of its array's type.
  return Array.isArray(data) ? (data.slice() as T) : data;
}

function copyOf(value: unknown): unknown {
  if (value instanceof Date) return new Date(value.getTime());
  return isPlain(value) ? { ...value } : copyOfRows(value);
}

function isPlain(value: unknown): value is Readonly<Record<string, unknown>> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || prototype === Object.prototype;
}
