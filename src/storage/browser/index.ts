/**
 * Tables in a folder that a page can reach.
 * @module deltalog/browser
 */

export { type FolderHandle, FolderStorage, type FolderStorageOptions } from "./folder.js";
