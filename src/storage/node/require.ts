import Module from "node:module";

/**
 * Node's `require`, where bundlers cannot see it. They follow a plain call of `createRequire`, and then fail on a package
 * that is absent or native, or turn a resolved path into a number.
 */
export function runtimeRequire(): NodeJS.Require {
  const createRequire = Reflect.get(Module, "createRequire");
  try {
    return createRequire(import.meta.url);
  } catch {
    // A CommonJS bundle has no `import.meta`. It is most likely the script that was started.
    return createRequire(process.argv[1]);
  }
}
