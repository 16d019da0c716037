// "deltalog/browser": tables in a folder that a page can reach.

export { type FolderHandle, FolderStorage, type FolderStorageOptions } from "./folder.js";
