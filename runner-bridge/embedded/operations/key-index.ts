import type { ElementCursor } from "./channel.js";

/** Ends a chain of records. */
export const NO_RECORD = -1;

/** A hash of the key under `cursor`. Each `seed` gives an unrelated one. */
export function hashKey({ bytes, bodyStart, valueStart }: ElementCursor, seed: number): number {
  let hash = 0x811c9dc5 ^ Math.imul(seed, 0x9e3779b1);
  for (let at = bodyStart; at < valueStart; at++) hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return (hash ^ (hash >>> 13)) & 0x7fffffff;
}

/**
 * Chains together the records, in one run of bytes, that have the same key. Records and keys are numbered in the order
 * that they come. It lives in typed arrays, since a million strings in a `Map` cost several times the time and memory.
 */
export class KeyIndex {
  keyCount = 0;
  /** By record; one more than there are records, so that each ends where the next starts. */
  starts = new Int32Array();
  valueStarts = new Int32Array();
  /** By record, the next with the same key. */
  nexts = new Int32Array();
  /** By key. */
  firsts = new Int32Array();
  keyStarts = new Int32Array();
  private lasts = new Int32Array();
  private hashes = new Int32Array();
  /** Each holds a key's number plus one. */
  private slots = new Int32Array(64);

  /** Indexes the records under `cursor` in place of the earlier ones, and in the same memory if they fit. */
  build(cursor: ElementCursor): void {
    this.keyCount = 0;
    this.slots.fill(0);
    for (let record = 0; cursor.next(); record++) {
      if (record + 1 >= this.starts.length) this.lengthen();
      this.add(record, cursor);
    }
  }

  private lengthen(): void {
    for (const name of ["starts", "valueStarts", "nexts", "firsts", "keyStarts", "lasts", "hashes"] as const) {
      const longer = new Int32Array(Math.max(16, 2 * this[name].length));
      longer.set(this[name]);
      this[name] = longer;
    }
  }

  private add(record: number, cursor: ElementCursor): void {
    this.starts[record + 1] = cursor.end;
    this.valueStarts[record] = cursor.valueStart;
    this.nexts[record] = NO_RECORD;
    const { slots } = this;
    const hash = hashKey(cursor, 0);
    let slot = hash & (slots.length - 1);
    for (; slots[slot] !== 0; slot = (slot + 1) & (slots.length - 1)) {
      const key = (slots[slot] as number) - 1;
      if (this.hashes[key] !== hash || !this.isKey(key, cursor)) continue;
      this.nexts[this.lasts[key] as number] = record;
      this.lasts[key] = record;
      return;
    }
    const key = this.keyCount++;
    this.firsts[key] = record;
    this.lasts[key] = record;
    this.keyStarts[key] = cursor.bodyStart;
    this.hashes[key] = hash;
    slots[slot] = key + 1;
    if (this.keyCount * 2 > slots.length) this.grow();
  }

  /** No encoded key is the start of another, so the lengths need no comparing. */
  private isKey(key: number, { bytes, bodyStart, valueStart }: ElementCursor): boolean {
    const shift = (this.keyStarts[key] as number) - bodyStart;
    for (let at = bodyStart; at < valueStart; at++) if (bytes[at] !== bytes[at + shift]) return false;
    return true;
  }

  private grow(): void {
    const slots = new Int32Array(this.slots.length * 4);
    for (let key = 0; key < this.keyCount; key++) {
      let slot = (this.hashes[key] as number) & (slots.length - 1);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = key + 1;
    }
    this.slots = slots;
  }
}
