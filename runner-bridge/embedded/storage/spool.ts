import { randomUUID } from "node:crypto";
import { closeSync, ftruncateSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BeamlineError, messageOf } from "../../../sdk/errors.js";

/** Encoded elements that a job keeps in memory before it turns to disk. Small, as garbage adds as much again. */
const MEMORY_BYTES = 32 << 20;

/** Whole encoded elements, in memory or on disk. It starts with one holder, and is freed when none is left. */
export interface Block {
  readonly size: number;
  read(): Uint8Array;
  /** Adds a holder. */
  retain(): Block;
  release(): void;
}

/** Reads a block for the last time. */
export function consume(block: Block): Uint8Array {
  const bytes = block.read();
  block.release();
  return bytes;
}

/** Keeps a job's elements between stages, and spills what passes its share of memory to a temporary file. */
export class Spool {
  private inMemory = 0;
  private onDisk = 0;
  private file: number | undefined;
  private fileLength = 0;

  constructor(readonly memoryBytes: number = MEMORY_BYTES) {}

  /** Takes over `bytes`, which the caller must not change afterwards. */
  keep(bytes: Uint8Array): Block {
    return this.inMemory + bytes.length <= this.memoryBytes ? this.keepInMemory(bytes) : this.spill(bytes);
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private keepInMemory(bytes: Uint8Array): Block {
    const size = bytes.length;
    this.inMemory += size;
    return countedBlock(
      size,
      () => bytes,
      () => {
        this.inMemory -= size;
      },
    );
  }

  private spill(bytes: Uint8Array): Block {
    const size = bytes.length;
    const position = this.fileLength;
    this.write(bytes, position);
    this.fileLength += size;
    this.onDisk += size;

    return this.diskBlock(position, size);
  }

  // Apart from `spill`, so that the block's closures cannot keep the bytes alive.
  private diskBlock(position: number, size: number): Block {
    return countedBlock(
      size,
      () => this.readAt(position, size),
      () => {
        this.onDisk -= size;
        if (this.onDisk > 0 || this.file === undefined) return;
        ftruncateSync(this.file);
        this.fileLength = 0;
      },
    );
  }

  private write(bytes: Uint8Array, position: number): void {
    try {
      this.file ??= openNameless();
      for (let done = 0; done < bytes.length; ) {
        done += writeSync(this.file, bytes, done, bytes.length - done, position + done);
      }
    } catch (cause) {
      throw new BeamlineError(
        "unavailable",
        `The embedded runner cannot spill to ${tmpdir()}: ${messageOf(cause)}. Set TMPDIR to a folder with more room.`,
        { cause },
      );
    }
  }

  private readAt(position: number, size: number): Uint8Array {
    const bytes = Buffer.allocUnsafe(size);
    for (let done = 0; done < size; ) {
      const count = readSync(this.file as number, bytes, done, size - done, position + done);
      if (count === 0) throw new BeamlineError("job-failed", "The embedded runner's spill file was cut short.");
      done += count;
    }
    return bytes;
  }
}

/** A file that is unlinked at once, so that it goes however this process ends. */
function openNameless(): number {
  const path = join(tmpdir(), `beamline-spill-${randomUUID()}`);
  const file = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return file;
}

function countedBlock(size: number, read: () => Uint8Array, free: () => void): Block {
  let holders = 1;
  const block: Block = {
    size,
    read,
    retain() {
      holders++;
      return block;
    },
    release() {
      if (--holders === 0) free();
    },
  };
  return block;
}
