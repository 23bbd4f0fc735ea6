import { randomUUID } from "node:crypto";
import { PassThrough, type Transform } from "node:stream";
import { createGzip } from "node:zlib";
import { BeamlineError } from "../../errors.js";
import type { FileSystem } from "../file-systems/file-system.js";
import { folderOf } from "./file-names.js";
import type { Encoder } from "./format.js";
import type { Sink } from "./sink.js";

/** A finished file under a hidden name that no other attempt shares. Checkpoints hold it. */
export interface Draft {
  readonly path: string;
  readonly size: number;
}

/** What the names of a sink's drafts start with. They lie beside the output, since a rename cannot leave its disk. */
export function draftPrefix(sink: Pick<Sink<never>, "prefix" | "run">): string {
  return `${folderOf(sink.prefix)}.beamline-${sink.run}-`;
}

/** Writes one draft. */
export class DraftWriter<T> {
  readonly #fileSystem: FileSystem;
  readonly #encoder: Encoder<T>;
  readonly #path: string;
  readonly #stream: Transform;
  readonly #stored: Promise<void>;
  #size = 0;

  constructor(sink: Sink<T>, encoder: Encoder<T>) {
    this.#fileSystem = sink.fileSystem;
    this.#encoder = encoder;
    this.#path = `${draftPrefix(sink)}${randomUUID()}.tmp`;
    this.#stream = /\.gz$/i.test(sink.suffix) ? createGzip() : new PassThrough();
    this.#stored = sink.fileSystem.write(this.#path, this.#measured());
    // A failure surfaces at the next flush or at close.
    this.#stored.catch(() => {});
  }

  /** Returns a promise only when the caller has to wait for the file system. */
  add(record: T): Promise<void> | undefined {
    return this.#encoder.add(record) ? this.#flush() : undefined;
  }

  async close(): Promise<Draft> {
    this.#stream.end(await this.#encoder.take(true));
    await this.#stored;
    return { path: this.#path, size: this.#size };
  }

  /** Gives the file up. It is called because of another failure, which its own must not hide. */
  async discard(): Promise<void> {
    this.#stream.destroy();
    await Promise.allSettled([this.#stored]);
    await Promise.allSettled([this.#fileSystem.remove(this.#path)]);
  }

  async #flush(): Promise<void> {
    const bytes = await this.#encoder.take(false);
    await Promise.race([this.#stored, new Promise((accepted) => this.#stream.write(bytes, accepted))]);
  }

  async *#measured(): AsyncGenerator<Uint8Array> {
    for await (const chunk of this.#stream) {
      this.#size += chunk.length;
      yield chunk;
    }
  }
}

/** Writes `records` as one draft, or leaves nothing. */
export async function writeDraft<T>(sink: Sink<T>, records: Iterable<T>): Promise<Draft> {
  const writer = new DraftWriter(sink, (await sink.format.load())());
  try {
    for (const record of records) {
      const flushing = writer.add(record);
      if (flushing) await flushing;
    }
    return await writer.close();
  } catch (error) {
    await writer.discard();
    throw error;
  }
}

/** Gives `draft` its name. Doing so again, as a replay does, changes nothing. */
export async function publish(fileSystem: FileSystem, draft: Draft, path: string): Promise<void> {
  try {
    await fileSystem.rename(draft.path, path);
  } catch (cause) {
    if (await fileSystem.stat(draft.path)) throw cause;
    if ((await fileSystem.stat(path))?.size === draft.size) return;
    throw new BeamlineError(
      "unavailable",
      `Cannot finish ${path}, as neither it nor its draft ${draft.path} is there. All workers must share the ` +
        "output folder. If the finished file was moved away, put it back until the job has passed this point.",
      { cause },
    );
  }
}
