// Compares the package's public types with the reports in api/. With --update, it rewrites the reports instead.
// Either way, it fails if anything in them has no doc comment.
// It reads dist/, so `npm run build` comes first.
import { CompilerState, Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { entryPoints } from "./api/entry-points.js";
import { root } from "./build/files.js";

const update = process.argv.includes("--update");
const manifest = join(root, "package.json");
const files = entryPoints.map(({ types }) => types);
const quiet = { default: { logLevel: "none" } };
mkdirSync(join(root, "api"), { recursive: true });

const configs = entryPoints.map(({ name, types }) =>
  ExtractorConfig.prepare({
    packageJsonFullPath: manifest,
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: types,
      newlineKind: "lf",
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: "NodeNext", target: "ES2023", types: [], skipLibCheck: true },
          files,
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: name.replace("/", "-"),
        reportFolder: join(root, "api"),
        reportTempFolder: join(root, ".cache/api"),
        // A type that only appears in a signature is a part of the promise too.
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: quiet, tsdocMessageReporting: quiet },
    },
  }),
);

const compilerState = CompilerState.create(configs[0], { additionalEntryPoints: files });
const messageCallback = (message) => (message.handled = message.logLevel === "info");
const results = configs.map((config) =>
  Extractor.invoke(config, { localBuild: update, compilerState, messageCallback }),
);
if (!results.every(({ succeeded }) => succeeded)) {
  console.error(
    "The public API differs from api/. If that is meant, and breaks no caller, run: npm run api -- --update",
  );
  process.exitCode = 1;
}

for (const { reportTempFolder, reportConfigs } of configs) {
  const [{ fileName }] = reportConfigs;
  const report = readFileSync(join(reportTempFolder, fileName), "utf8");
  for (const [, declaration] of report.matchAll(/\(undocumented\)\n *(.*)/g)) {
    console.error(`api/${fileName}: this needs a doc comment: ${declaration}`);
    process.exitCode = 1;
  }
}
