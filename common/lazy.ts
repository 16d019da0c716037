// Loads code on first use, so that a program starts without parsing what it never calls.

/** Keeps what an `import()` gave. Each one costs a fraction of a millisecond, even of a module that is loaded. */
export function lazily<Module>(load: () => Promise<Module>): () => Promise<Module> {
  let loaded: Module | undefined;
  return async () => (loaded ??= await load());
}
