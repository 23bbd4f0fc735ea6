import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import type { Elements } from "../../proto/messages.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";

/** A queue of messages on disk. Its file has no name, so it goes with the process however that ends. */
export class Backlog {
  #file: number | undefined;
  /** Where each message ends. */
  #ends: number[] = [];
  #next = 0;

  get isEmpty(): boolean {
    return this.#next === this.#ends.length;
  }

  put(message: Elements): void {
    const bytes = encodeMessage("Elements", message);
    const start = this.#ends.at(-1) ?? 0;
    try {
      this.#file ??= openNameless();
      for (let at = 0; at < bytes.length; ) at += writeSync(this.#file, bytes, at, bytes.length - at, start + at);
    } catch (cause) {
      const problem = `The runner is not reading output yet, and it cannot be kept in ${tmpdir()}: ${messageOf(cause)}.`;
      throw new BeamlineError("unavailable", `${problem} Make room there, or set the worker's TMPDIR.`, { cause });
    }
    this.#ends.push(start + bytes.length);
  }

  /** The oldest message, of which there must be one. */
  take(): { message: Elements; size: number } {
    const start = this.#ends[this.#next - 1] ?? 0;
    const bytes = Buffer.allocUnsafe((this.#ends[this.#next++] as number) - start);
    for (let at = 0; at < bytes.length; ) {
      const read = readSync(this.#file as number, bytes, at, bytes.length - at, start + at);
      if (read === 0) throw new BeamlineError("unavailable", "Output that was kept on disk has been cut short.");
      at += read;
    }
    if (this.isEmpty) this.clear();
    return { message: decodeMessage("Elements", bytes), size: bytes.length };
  }

  clear(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
    this.#ends = [];
    this.#next = 0;
  }
}

function openNameless(): number {
  const path = join(tmpdir(), `beamline-output-${randomUUID()}`);
  const file = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return file;
}
