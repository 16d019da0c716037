import { DeltaTable } from "deltalog";
import { FolderStorage } from "deltalog/browser";

export { entries } from "./entries.js";

export function open(folder: FileSystemDirectoryHandle, file: FileSystemFileHandle): Promise<DeltaTable> {
  // @ts-expect-error A file is no folder.
  new FolderStorage(file);
  return DeltaTable.open("sales", { storage: new FolderStorage(folder, { soleWriter: true }) });
}
