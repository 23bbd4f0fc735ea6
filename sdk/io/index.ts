export type { FileInfo, FileSystem } from "./file-systems/file-system.js";
export { type GcsOptions, gcsFileSystem } from "./file-systems/gcs.js";
export { type S3Options, s3FileSystem } from "./file-systems/s3.js";
export { type PeriodicOptions, periodic } from "./periodic.js";
export type { BadRecord } from "./reading/format.js";
export type { ReadOptions } from "./reading/read-files.js";
export type { WatchOptions } from "./reading/watch.js";
export { type ReadTextOptions, readText, type WriteTextOptions, writeText } from "./text/text-io.js";
export type { WriteOptions } from "./writing/write-files.js";
