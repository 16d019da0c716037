import Module from "node:module";

/**
 * Node's `require`, where bundlers cannot see it. They follow a plain call of `createRequire`, and then fail on a package
 * that is absent or native, or turn a resolved path into a number. It throws in a bundle that has no `import.meta`.
 */
export function runtimeRequire(): NodeJS.Require {
  return Reflect.get(Module, "createRequire")(import.meta.url);
}
