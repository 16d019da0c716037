import { builtinModules } from "node:module";
import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";
import { listedErrorCodes } from "./scripts/lint/error-code-rule.js";
import { oneWayImports } from "./scripts/lint/import-rules.js";

/** The parts that may use Node. All else must run in a browser. */
const NODE_PARTS = [
  "src/storage/platform*",
  "src/storage/{local,node}/**",
  "src/parquet/{platform,worker}*",
  "src/display/{command-text,value-text,wording}.ts",
  "src/{ingest,sql,statements,spark,conformance,pipeline,inspector,cli}/**",
];

export default defineConfig(
  { ignores: ["dist/", "testdata/", ".cache/", "reference/", "test/runtimes/project/**/*.ts", "**/*.generated.ts"] },
  js.configs.recommended,
  {
    files: ["**/*.{js,cjs,mjs}"],
    extends: [tseslint.configs.recommended],
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
  },
  { files: ["**/*.cjs"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  {
    files: ["**/*.{ts,tsx}"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { deltalog: { rules: { "one-way-imports": oneWayImports, "listed-error-codes": listedErrorCodes } } },
    rules: {
      "deltalog/one-way-imports": "error",
      "deltalog/listed-error-codes": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/switch-exhaustiveness-check": ["error", { considerDefaultExhaustiveForUnions: true }],
      "no-restricted-syntax": [
        "error",
        {
          selector: String.raw`TemplateElement[value.cooked=/\n +\x2f\*\*\s/]`,
          message: "The bundle for Node would drop this as a doc comment. Use a quoted string.",
        },
      ],
    },
  },
  // AssemblyScript's literals have 64 bits.
  { files: ["src/wasm/assembly/**"], rules: { "no-loss-of-precision": "off" } },
  {
    files: ["{common,log,src}/**/*.ts"],
    ignores: NODE_PARTS,
    rules: {
      "no-restricted-imports": ["error", { paths: builtinModules, patterns: ["node:*"] }],
      "no-restricted-globals": ["error", "Buffer", "process", "setImmediate", "require"],
    },
  },
  {
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
);
