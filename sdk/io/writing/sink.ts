import type { FileSystem } from "../file-systems/file-system.js";
import type { WriteFormat } from "./format.js";

/** A file sink, with its options settled. */
export interface Sink<T> {
  readonly fileSystem: FileSystem;
  readonly format: WriteFormat<T>;
  readonly prefix: string;
  readonly suffix: string;
  readonly shards: number | undefined;
  /** The prefix with the element's key; undefined where files are not named by key. */
  readonly keyedStem: ((element: T) => string) | undefined;
  /** Tells this sink in this submission from every other. */
  readonly run: string;
  /** When the job was submitted. */
  readonly submitted: number;
}
