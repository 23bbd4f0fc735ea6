import { randomBytes } from "node:crypto";
import { wholeNumber, wrongArgument } from "../../arguments.js";
import { rootOf } from "../../collection.js";
import { nodeOf } from "../../graph/handles.js";
import { type PCollection, type Transform, transform } from "../../pcollection.js";
import type { Duration } from "../../time.js";
import { type FileSystemOption, locator } from "../file-systems/location.js";
import { writeBounded } from "./bounded-write.js";
import { extend, type FileKey, keyPart } from "./file-names.js";
import type { WriteFormat } from "./format.js";
import type { Sink } from "./sink.js";
import { writeStream } from "./stream-write.js";

/** What every file sink takes. */
export interface WriteOptions<T> extends FileSystemOption {
  /**
   * How many files each name, window and pane is spread over. One shard's records must then fit in a worker's memory.
   * By default bounded input gives a file for each bundle, with no shuffle, and a stream gives one.
   */
  readonly shards?: number;
  /** What the names end in. One that ends in `.gz` compresses the files. By default, the format's extension. */
  readonly suffix?: string;
  /** Chooses each element's files: the key is added to the prefix. An array stands for folders and then a name. */
  readonly nameBy?: (element: T) => FileKey;
  /** For a stream in the global window: how long records gather before they are written. Default 1 minute. */
  readonly flushEvery?: Duration;
}

/** A file sink. Its result is the paths of the finished files. */
export type FileSink<T> = Transform<PCollection<T>, PCollection<string>>;

/** The sink called `name`, which writes files in `format` whose paths start with `prefix`. */
export function writeFiles<T>(
  name: string,
  prefix: string,
  format: WriteFormat<T>,
  options: WriteOptions<T>,
): FileSink<T> {
  const { nameBy, suffix = format.suffix } = options;
  if (typeof suffix !== "string" || suffix.includes("/")) throw wrongArgument(suffix, "suffix", "text with no slash");
  const shards = options.shards === undefined ? undefined : wholeNumber(options.shards, "shards", 1);
  return transform(name, (input: PCollection<T>) => {
    const root = rootOf(nodeOf(input).graph);
    const { path, fileSystem } = locator(root, options)(prefix);
    const sink: Sink<T> = {
      fileSystem,
      format,
      prefix: path,
      suffix,
      shards,
      keyedStem: nameBy && ((element) => extend(path, keyPart(nameBy(element)))),
      run: root.once("run", () => randomBytes(4).toString("hex")),
      submitted: root.once("submitted", () => Math.floor(Date.now() / 1000) * 1000),
    };
    return input.isBounded ? writeBounded(input, sink) : writeStream(input, sink, options.flushEvery);
  });
}
