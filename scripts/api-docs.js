// Makes the API reference in reference/, from the doc comments. Any warning fails it, and so does a missing example.
import { join, relative } from "node:path";
import { Application, CommentTag, Converter, ReflectionKind } from "typedoc";
import { entryPoints } from "./api/entry-points.js";
import { root } from "./build/files.js";

/** The sections of the main entry point, in order. An export goes to the first whose pattern fits its file. */
const SECTIONS = {
  Tables: /^src\/(table|context|engine|operations\/(create|convert))\b/,
  Reading: /^src\/(snapshot|scan)\b/,
  Writing: /^src\/(operations\/(write|writer|change|partition-changes|files)|columns\/input|parquet)\b/,
  "Changing rows and columns": /^src\/operations\/(delete|update|merge|rules|alter)\b/,
  "History, undo and backups": /^src\/(history|operations\/(undo|restore|clone))\b/,
  Maintenance: /^src\/operations\/(optimize|vacuum|expire-log|verify)\b/,
  Warehouses: /^src\/warehouse\b/,
  "Schemas and values": /^(log\/schema|src\/(columns|expressions|operations\/schema-input))\b/,
  "Typed rows": /^src\/typed\b/,
  Storage: /^(log|src)\/storage\b/,
  "Errors and telemetry": /^common\b/,
  "The log": /^log\b/,
};

/** Their methods share the example on the type: they are used together, implemented by users, or typed repeats. */
const SHARED_EXAMPLE = [
  ...["MergeBuilder", "WarehouseWriter", "WarehouseConf", "ConformanceEngine"],
  ...["Storage", "Upload", "MemoryStorage", "FolderStorage", "R2Storage", "R2Binding"],
  ...["TypedTable", "TypedSnapshot", "TypedScan", "TypedMergeBuilder"],
];

/** Signatures name these, but they get no page: they only compute other types, and no program can import them. */
const TYPE_HELPERS = [
  ...[
    "ReadRow",
    "WrittenRow",
    "Reading",
    "ColumnShapes",
    "Projection",
    "AllNullable",
    "ChangeFields",
    "ValidationResult",
  ],
  ...["TableOf", "NewRowsOf", "TableDataOf", "MergeSourceOf", "Selection", "ColumnName", "ColumnPath"],
];

const app = await Application.bootstrap({
  name: "deltalog",
  includeVersion: true,
  entryPoints: entryPoints.map(({ source }) => source),
  tsconfig: join(root, "tsconfig.json"),
  readme: join(root, "scripts/api/front-page.md"),
  // `npm run typecheck` does that.
  skipErrorChecking: true,
  disableSources: true,
  excludeInternal: true,
  // Such as what Timestamp inherits from Date.
  excludeExternals: true,
  useFirstParagraphOfCommentAsSummary: true,
  sortEntryPoints: false,
  sort: ["kind", "source-order"],
  kindSortOrder: ["Module", "Function", "Class", "Variable", "Interface", "TypeAlias"],
  categoryOrder: [...Object.keys(SECTIONS), "*"],
  navigation: { includeCategories: true, includeFolders: false },
  validation: { notExported: true, invalidLink: true, notDocumented: true },
  intentionallyNotExported: TYPE_HELPERS,
  logLevel: "Warn",
});

const sections = new Map();
app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, reflection) => {
  if (reflection.parent?.name !== "deltalog" || !reflection.parent.kindOf(ReflectionKind.Module)) return;
  const [declaration] = context.getSymbolFromReflection(reflection).declarations;
  const path = relative(root, declaration.getSourceFile().fileName).replaceAll("\\", "/");
  const [section] = Object.entries(SECTIONS).find(([, pattern]) => pattern.test(path)) ?? [];
  if (section) sections.set(reflection, section);
  else app.logger.warn(`${reflection.name}, from ${path}, fits none of the sections in scripts/api-docs.js.`);
});
app.converter.on(Converter.EVENT_RESOLVE_BEGIN, () => {
  for (const [reflection, text] of sections) {
    commentsOf(reflection)[0]?.blockTags.push(new CommentTag("@category", [{ kind: "text", text }]));
  }
});

/** A function's comment is on its signatures. */
function commentsOf(reflection) {
  return [reflection, ...(reflection.signatures ?? [])].flatMap(({ comment }) => comment ?? []);
}

function checkExamples(project) {
  for (const member of project.getReflectionsByKind(ReflectionKind.FunctionOrMethod | ReflectionKind.Class)) {
    if (member.inheritedFrom || member.parent.kindOf(ReflectionKind.TypeLiteral)) continue;
    const holder = SHARED_EXAMPLE.includes(member.parent.name) ? member.parent : member;
    if (!commentsOf(holder).some((comment) => comment.getTag("@example"))) {
      app.logger.warn(`${holder.getFriendlyFullName()} has no @example.`);
    }
  }
}

const project = await app.convert();
if (project) {
  app.validate(project);
  checkExamples(project);
  await app.generateDocs(project, join(root, "reference"));
}
if (app.logger.hasErrors() || app.logger.hasWarnings()) process.exitCode = 1;
else console.log("Open reference/index.html in a browser.");
